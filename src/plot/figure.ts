// One SVG that stands alone: a fit over its data, and below it the criterion against each λ.
import type { Fit } from "../api/fit.ts";
import type { Sweep } from "../api/sweep.ts";
import type { Column } from "../data/column.ts";
import type { Band } from "../inference/band.ts";
import { criterionPanel } from "./criterion-panel.ts";
import { curvePanel } from "./curve-panel.ts";
import { bandLabel, count, shortText } from "./labels.ts";
import { type Frame, MARGINS } from "./panel.ts";
import { append, applyTheme, classOf } from "./theme.ts";

export interface FigureContent {
  fit: Fit;
  names: { x: string; y: string };
  x: Column;
  y: Column;
  band: Band;
  /** What the band was made from, if not the fit's covariance. */
  bandSource?: string;
  /** One along each penalty's λ, or none. */
  sweeps: Sweep[];
}

const SVG = "http://www.w3.org/2000/svg";
const WIDTH = 840;
const PADDING = 24;
const HEADING_HEIGHT = 72;
const CURVE_HEIGHT = 380;
const CRITERION_HEIGHT = 180;
const GAP = 44;
const NAME_LENGTH = 36;

/** Moves a plot's marks into the figure, and names its axes. Users' text goes only into text nodes. */
function place(
  parent: Element,
  plot: Element,
  { width, height }: Frame,
  at: [number, number],
  xName: string,
  yName: string,
): void {
  const group = append(parent, "g", { transform: `translate(${at})`, "text-anchor": "middle" });
  for (const mark of Array.from(plot.children)) if (mark.localName !== "style") group.appendChild(mark);
  const { marginLeft, marginRight, marginTop, marginBottom } = MARGINS;
  append(group, "text", { x: (marginLeft + width - marginRight) / 2, y: height - 2, "font-size": 13 }, xName);
  const middle = (marginTop + height - marginBottom) / 2;
  append(group, "text", { transform: `translate(${PADDING + 8},${middle}) rotate(-90)`, "font-size": 13 }, yName);
}

function heading(parent: Element, y: number, title: string, size: number): void {
  append(parent, "text", { x: PADDING, y, "font-size": size, "font-weight": 600 }, title);
}

export function fitFigure(document: Document, { fit, names, x, y, band, bandSource, sweeps }: FigureContent): Element {
  const [xName, yName] = [shortText(names.x, NAME_LENGTH), shortText(names.y, NAME_LENGTH)];
  const title = `${yName} against ${xName}`;
  const source = bandSource ? ` from ${bandSource}` : "";
  const caption = `${count(fit.n)} rows · edf ${fit.edf.toFixed(1)} · ${bandLabel(band)} band${source}`;
  const criterionTop = HEADING_HEIGHT + CURVE_HEIGHT + GAP;
  const height = (sweeps.length > 0 ? criterionTop + CRITERION_HEIGHT : criterionTop - GAP) + PADDING;

  const svg = document.createElementNS(SVG, "svg");
  const attributes = { xmlns: SVG, width: WIDTH, height, viewBox: `0 0 ${WIDTH} ${height}`, role: "img" };
  for (const [name, value] of Object.entries(attributes)) svg.setAttribute(name, String(value));
  append(svg, "desc", {}, `${title}: ${caption}`);
  // Its own background keeps it legible on a page whose theme is not the reader's.
  append(svg, "rect", { class: classOf("paper"), width: WIDTH, height, rx: 10, fill: "currentColor" });
  const body = append(svg, "g", {
    class: classOf("ink"),
    fill: "currentColor",
    "font-family": "system-ui, -apple-system, Segoe UI, Helvetica, Arial, sans-serif",
    "font-size": 12,
  });
  heading(body, 36, title, 18);
  append(body, "text", { class: classOf("muted"), fill: "currentColor", x: PADDING, y: 56, "font-size": 13 }, caption);

  const upper = { document, width: WIDTH, height: CURVE_HEIGHT };
  place(body, curvePanel(upper, x, y, band), upper, [0, HEADING_HEIGHT], xName, yName);

  const criterion = fit.criterion.name.toUpperCase().replace("AICC", "AICc");
  if (sweeps.length > 0) {
    const scope = sweeps.length > 1 ? "each λ, the other held" : "λ";
    heading(body, criterionTop - 10, `${criterion} at ${count(sweeps[0].length)} values of ${scope}`, 14);
  }
  sweeps.forEach((sweep, penalty) => {
    const lower = { document, width: WIDTH / sweeps.length, height: CRITERION_HEIGHT };
    const name = sweeps.length > 1 ? `λ of penalty ${penalty + 1}` : "λ";
    place(
      body,
      criterionPanel(lower, fit, sweep, penalty),
      lower,
      [penalty * lower.width, criterionTop],
      name,
      criterion,
    );
  });
  applyTheme(svg);
  return svg;
}
