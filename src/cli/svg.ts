// The plot as a file. It is imported only when one is asked for, since its libraries are slow to load.
import { parseHTML } from "linkedom";
import { type FigureContent, fitFigure } from "../plot/figure.ts";

export function renderSvg(content: FigureContent): string {
  const { document } = parseHTML("<!doctype html><html><body></body></html>");
  return `${fitFigure(document, content).outerHTML}\n`;
}
