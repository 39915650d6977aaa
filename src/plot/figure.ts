// One SVG that stands alone: panels of curves, and below them the criterion against each λ.
import type { Fit } from "../api/fit.ts";
import type { Sweep } from "../api/sweep.ts";
import { criterionPanel } from "./criterion-panel.ts";
import { type CurveContent, curvePanel, type Series } from "./curve-panel.ts";
import { count, penaltyNames, plainText, shortText } from "./labels.ts";
import { type Frame, MARGINS } from "./panel.ts";
import { append, applyTheme, classOf, SERIES_ROLES } from "./theme.ts";

export interface FigureContent {
  fit: Fit;
  title: string;
  /** For the caption, after the rows and the edf. */
  notes: string[];
  panels: CurveContent[];
  /** One along each penalty's λ, or none. */
  sweeps: Sweep[];
}

const SVG = "http://www.w3.org/2000/svg";
const WIDTH = 840;
const PADDING = 24;
const HEADING_HEIGHT = 72;
const CURVE_HEIGHT = 380;
const SMALL_CURVE_HEIGHT = 280;
const LEGEND_LINE = 17;
const CRITERION_HEIGHT = 180;
const GAP = 44;
const NAME_LENGTH = 36;
/** A generous width of a character, as a share of the font size. Nothing here can measure text. */
const CHARACTER = 0.6;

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
  append(
    group,
    "text",
    { x: (marginLeft + width - marginRight) / 2, y: height - 2, "font-size": 13 },
    shortText(xName, NAME_LENGTH),
  );
  const middle = (marginTop + height - marginBottom) / 2;
  append(
    group,
    "text",
    { transform: `translate(${PADDING + 8},${middle}) rotate(-90)`, "font-size": 13 },
    shortText(yName, NAME_LENGTH),
  );
}

function heading(parent: Element, y: number, title: string, size: number): void {
  append(parent, "text", { x: PADDING, y, "font-size": size, "font-weight": 600 }, title);
}

/** Where each name goes, in as many lines as `width` asks for. */
function layOutLegend(series: Series[], width: number): { text: string; x: number; line: number }[] {
  let [next, line] = [0, 0];
  return series.flatMap(({ name }) => {
    if (name === undefined) return [];
    const text = shortText(name, NAME_LENGTH);
    const length = 20 + 12 * CHARACTER * text.length;
    if (next > 0 && next + length > width) [next, line] = [0, line + 1];
    next += length;
    return [{ text, x: next - length, line }];
  });
}

function legend(parent: Element, entries: ReturnType<typeof layOutLegend>, left: number, bottom: number): void {
  entries.forEach(({ text, x, line }, i) => {
    const y = bottom - LEGEND_LINE * (entries[entries.length - 1].line - line);
    const entry = append(parent, "g", { class: classOf(SERIES_ROLES[i]), fill: "currentColor" });
    append(entry, "circle", { cx: left + x + 4, cy: y - 4, r: 4 });
    append(entry, "text", { x: left + x + 12, y }, text);
  });
}

/** Levels past the number of colours go on in another panel. */
function splitByColours(panel: CurveContent): CurveContent[] {
  const parts = Math.ceil(panel.series.length / SERIES_ROLES.length);
  const edge = (part: number): number => Math.ceil((part * panel.series.length) / parts);
  return Array.from({ length: parts }, (_, i) => ({ ...panel, series: panel.series.slice(edge(i), edge(i + 1)) }));
}

/** One panel has the whole width, and more go two to a row. */
const widthAmong = (panels: number): number => (panels > 1 ? WIDTH / 2 : WIDTH);

function grid(panels: number, top: number, rowHeight: number) {
  const width = widthAmong(panels);
  const across = WIDTH / width;
  const corner = (i: number): [number, number] => [(i % across) * width, top + Math.floor(i / across) * rowHeight];
  return { width, corner, bottom: top + Math.ceil(panels / across) * rowHeight };
}

export function fitFigure(document: Document, { fit, title, notes, sweeps, ...content }: FigureContent): Element {
  const caption = [`${count(fit.n)} rows`, `edf ${fit.edf.toFixed(1)}`, ...notes].join(" · ");
  const panels = content.panels.flatMap(splitByColours);
  const curveHeight = panels.length > 1 ? SMALL_CURVE_HEIGHT : CURVE_HEIGHT;
  const legends = panels.map(({ series }) => layOutLegend(series, widthAmong(panels.length) - MARGINS.marginLeft));
  const legendLines = Math.max(0, ...legends.flat().map(({ line }) => line + 1));
  const above = LEGEND_LINE * (legendLines + +(panels.length > 1));
  const upper = grid(panels.length, HEADING_HEIGHT, above + curveHeight);
  const lower = grid(sweeps.length, upper.bottom + GAP, CRITERION_HEIGHT + PADDING);
  const height = sweeps.length > 0 ? lower.bottom : upper.bottom + PADDING;

  const svg = document.createElementNS(SVG, "svg");
  const attributes = { xmlns: SVG, width: WIDTH, height, viewBox: `0 0 ${WIDTH} ${height}`, role: "img" };
  for (const [name, value] of Object.entries(attributes)) svg.setAttribute(name, String(value));
  append(svg, "desc", {}, `${plainText(title)}: ${caption}`);
  // Its own background keeps it legible on a page whose theme is not the reader's.
  append(svg, "rect", { class: classOf("paper"), width: WIDTH, height, rx: 10, fill: "currentColor" });
  const body = append(svg, "g", {
    class: classOf("ink"),
    fill: "currentColor",
    "font-family": "system-ui, -apple-system, Segoe UI, Helvetica, Arial, sans-serif",
    "font-size": 12,
  });
  const letters = (size: number): number => Math.floor((WIDTH - 2 * PADDING) / (size * CHARACTER));
  const titleSize = title.length > letters(18) ? 14 : 18;
  heading(body, 36, shortText(title, letters(titleSize)), titleSize);
  append(body, "text", { class: classOf("muted"), fill: "currentColor", x: PADDING, y: 56, "font-size": 13 }, caption);

  panels.forEach((panel, i) => {
    const frame = { document, width: upper.width, height: curveHeight };
    const [left, top] = upper.corner(i);
    legend(body, legends[i], left + MARGINS.marginLeft, top + above - 4);
    place(body, curvePanel(frame, panel), frame, [left, top + above], panel.xName, panel.yName);
  });

  const criterion = fit.criterion.name.toUpperCase().replace("AICC", "AICc");
  if (sweeps.length > 0) {
    const scope = sweeps.length > 1 ? "each λ, the rest held" : "λ";
    heading(body, upper.bottom + GAP - 10, `${criterion} at ${count(sweeps[0].length)} values of ${scope}`, 14);
  }
  sweeps.forEach((sweep, penalty) => {
    const frame = { document, width: lower.width, height: CRITERION_HEIGHT };
    const plot = criterionPanel(frame, fit, sweep, penalty);
    place(body, plot, frame, lower.corner(penalty), penaltyNames(fit)[penalty], criterion);
  });
  applyTheme(svg);
  return svg;
}
