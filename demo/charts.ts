// The charts: Observable Plot, with the marks of splinery/plot.
import * as Plot from "@observablehq/plot";
import type { Fit, Sweep } from "splinery";
import { bandMark, criterionMark } from "splinery/plot";
import { type CurveContent, type Series, seriesOf } from "../src/plot/curve-panel.ts";
import {
  bandLabel,
  count,
  criterionName,
  numberTick,
  penaltyNames,
  powerOfTen,
  shortText,
} from "../src/plot/labels.ts";
import { drawSheet } from "../src/plot/layout.ts";
import { type Panel, rangeOver, toAxis } from "../src/plot/panel.ts";
import { surfacePanel } from "../src/plot/surface-panel.ts";
import { gridOfView } from "../src/plot/surface-views.ts";
import { COLOURS, SERIES_ROLES } from "../src/plot/theme.ts";
import type { Analysis } from "./analysis.ts";
import { create } from "./page.ts";

const FRAME = { marginLeft: 60, marginRight: 16, marginTop: 26, marginBottom: 38, style: { fontSize: "12px" } };
const NAME_LENGTH = 32;

const colourOf = (series: number): string => `light-dark(${COLOURS[SERIES_ROLES[series % SERIES_ROLES.length]]})`;

/** On this thread a fit's stand-in is a fit without its rows. */
export const asFit = ({ fit }: Analysis): Fit => fit as unknown as Fit;

export function bandNote({ shapes, replicates }: Analysis): string {
  const band = shapes[0]?.[0]?.band;
  return band
    ? `${bandLabel(band)} band${replicates > 0 ? ` from ${count(replicates)} bootstrap replicates` : ""}`
    : "";
}

export function contentOf({ panels, shapes }: Analysis, p: number): CurveContent {
  const { curves, xName, yName, dates } = panels[p];
  const series = curves.map((curve, c) => ({
    ...seriesOf({ ...curve, marks: () => curve.marks }, shapes[p][c].band, dates),
    draws: shapes[p][c].replicates,
  }));
  return { xName, yName, dates, series };
}

function seriesMarks({ band, draws = [], x, y, name }: Series, color: string, dates: boolean): Plot.Markish[] {
  const along = (values: Float64Array) => Array.from(values, (value) => toAxis(value, dates));
  const ink = name === undefined ? "currentColor" : color;
  const at = along(band.at);
  return [
    draws.map((curve) => Plot.line(at, { x: at, y: curve, stroke: color, strokeWidth: 0.7, strokeOpacity: 0.22 })),
    y
      ? Plot.dot(x, { x: along(x), y, r: x.length > 200 ? 1.9 : 2.8, fill: ink, fillOpacity: 0.5 })
      : Plot.text(x, { x: along(x), text: () => "|", frameAnchor: "bottom", fill: ink, fontSize: 8 }),
    bandMark(band, { color }),
  ];
}

/** None, unless the panel is of a surface. */
export function heatMaps(analysis: Analysis, p: number): Panel[] {
  const view = analysis.panels[p];
  if (!view.second) return [];
  return view.curves.map((curve, c) =>
    surfacePanel(gridOfView(view, curve, analysis.shapes[p][c].band.estimate, curve.marks)),
  );
}

export function curveChart(analysis: Analysis, p: number, width: number): Element[] {
  if (analysis.panels[p].second)
    return [drawSheet(document, { width: Math.max(200, width), sections: [{ panels: heatMaps(analysis, p) }] })];
  const { series, xName, yName, dates } = contentOf(analysis, p);
  // The rows set the scale where there are any, so that it holds still while λ moves.
  const heights = series.flatMap(({ y, band }) => (y ? [y, band.estimate] : [band.lower, band.upper]));
  const [low, high] = rangeOver(...heights);
  // The first band, or a bootstrap's, may ask for more room, but one that flies off must not flatten the curve.
  const banded = analysis.replicates > 0 ? series : analysis.firstShapes[p];
  const [lowest, highest] = rangeOver(...heights, ...banded.flatMap(({ band }) => [band.lower, band.upper]));
  const room = high - low;
  const domain = [Math.max(lowest, low - room), Math.min(highest, high + room)];
  const chart = Plot.plot({
    ...FRAME,
    width,
    clip: true,
    height: Math.max(240, Math.min(360, 0.7 * width)),
    ariaLabel: `${yName} against ${xName}`,
    x: { label: shortText(xName, NAME_LENGTH), ticks: width / 90, inset: 8, ...(!dates && { tickFormat: numberTick }) },
    y: {
      label: shortText(yName, NAME_LENGTH),
      domain,
      inset: 14,
      ticks: 6,
      tickFormat: numberTick,
      grid: true,
    },
    marks: series.map((own, i) => seriesMarks(own, colourOf(i), dates)),
  });
  const legend = create("p", { className: "legend" });
  series.forEach(({ name }, i) => {
    if (name !== undefined) legend.appendChild(create("span", { textContent: `● ${name}` })).style.color = colourOf(i);
  });
  return [chart, legend];
}

/** `left` and `right` are the pixels of the lowest and the highest λ. */
export function criterionChart(analysis: Analysis, p: number, width: number) {
  const { axes, profiles } = analysis;
  const fit = asFit(analysis);
  const [low, high] = [axes[p][0], axes[p][axes[p].length - 1]].map(Math.log10);
  const stride = Math.ceil((60 * (high - low)) / width);
  const powers = Array.from({ length: Math.floor(high) - Math.ceil(low) + 1 }, (_, i) => Math.ceil(low) + i);
  const [name, criterion] = [shortText(penaltyNames(fit)[p], Math.floor(width / 8)), criterionName(fit.criterion.name)];
  const chart = Plot.plot({
    ...FRAME,
    width,
    height: 170,
    ariaLabel: `${criterion} against ${name}`,
    x: {
      label: name,
      domain: [low, high],
      ticks: powers.filter((power) => power % stride === 0),
      tickFormat: powerOfTen,
    },
    y: { label: criterion, insetTop: 14, insetBottom: 10, ticks: 3, tickFormat: numberTick, grid: true },
    marks: [criterionMark(fit, profiles[p] as unknown as Sweep)],
  });
  return { chart, left: FRAME.marginLeft, right: width - FRAME.marginRight };
}
