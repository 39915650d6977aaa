// The plot as a file. It is imported only when one is asked for, since its libraries are slow to load.
import { parseHTML } from "linkedom";
import { fitFigure } from "../plot/figure.ts";
import { bandLabel, shortText } from "../plot/labels.ts";
import type { Analysis } from "./analysis.ts";
import { bandSource } from "./report.ts";

const NAME_LENGTH = 36;

export function renderSvg(analysis: Analysis): string {
  const { fit, formula, band, mean, terms, sweeps } = analysis;
  const panels = (mean ? [mean] : terms).map(({ curves, ...axes }) => ({
    ...axes,
    series: curves.map(({ level, band, marks }) => ({ name: level, band, ...marks() })),
  }));
  const { family, link } = fit.summary();
  const source = bandSource(analysis);
  const notes = [
    ...(family === "gaussian" && link === "identity" ? [] : [`${family}, ${link} ${mean ? "link" : "scale"}`]),
    `${bandLabel(band)} band${source ? ` from ${source}` : ""}`,
    ...(!mean && panels.some(({ series }) => series[0].y) ? ["partial residuals"] : []),
  ];
  const title =
    formula ?? [panels[0].yName, panels[0].xName].map((name) => shortText(name, NAME_LENGTH)).join(" against ");
  const { document } = parseHTML("<!doctype html><html><body></body></html>");
  return `${fitFigure(document, { fit, title, notes, panels, sweeps }).outerHTML}\n`;
}
