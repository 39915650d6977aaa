// Curves and their bands, over their data or a rug.
import * as Plot from "@observablehq/plot";
import type { Fit } from "../api/fit.ts";
import { type Band, createBand } from "../inference/band.ts";
import type { BandOptions } from "../inference/covariance-band.ts";
import { concatenate } from "../math/vector.ts";
import { type Panel, rangeOver, thinned, tinted, toAxis } from "./panel.ts";
import { cloud, MOST_DOTS, RUG_PIXELS, rug } from "./row-marks.ts";
import { type Paint, SERIES_ROLES } from "./theme.ts";
import type { Curve, Marks, View } from "./views.ts";

export interface Series extends Marks {
  /** For the legend. */
  name?: string;
  band: Band;
  /** Faint curves at the band's points. */
  draws?: Float64Array[];
}

export interface CurveContent {
  xName: string;
  yName: string;
  dates: boolean;
  series: Series[];
  /** Whether a curve holds its value until the next point. */
  step?: boolean;
}

export interface CurveOptions extends Pick<BandOptions, "level" | "kind" | "frequentist" | "seed"> {
  /** Whether to draw the rows. @default true */
  data?: boolean;
}

export const CURVE_OPTIONS = ["level", "kind", "frequentist", "seed", "data"] as const;

/** `band` may run along a column of which the curve's x is a function. */
export function seriesOf({ level, x, marks }: Curve, band: Band, dates: boolean, data: boolean = true): Series {
  return {
    name: level,
    band: createBand({ ...band, at: x }, { dates }),
    ...(data ? marks() : { x: x.subarray(0, 0) }),
  };
}

export function bandedView(fit: Fit, { curves, ...axes }: View, options: CurveOptions): CurveContent {
  const { level, kind, frequentist, seed, data } = options;
  const bandOf = (curve: Curve): Band => fit.band(curve.at, { ...curve.options, level, kind, frequentist, seed });
  return { ...axes, series: curves.map((curve) => seriesOf(curve, bandOf(curve), axes.dates, data)) };
}

export function faintCurves(x: Float64Array, curves: Float64Array[], dates: boolean, colour: Paint): Plot.Markish {
  const places = thinned([...x.keys()], 100);
  const rows = curves.flatMap((curve, draw) => places.map((i) => ({ at: toAxis(x[i], dates), value: curve[i], draw })));
  const strokeOpacity = Math.min(0.5, Math.max(0.04, 1.3 / Math.sqrt(curves.length)));
  return Plot.line(rows, { x: "at", y: "value", z: "draw", strokeWidth: 0.75, strokeOpacity, ...tinted(colour) });
}

/** Bands lie under all the rows, and curves over them. */
export function curveMarks({ series, dates, step, xName, yName }: CurveContent, color?: string): Plot.Markish[] {
  const colourOf = (i: number): Paint => (color === undefined ? SERIES_ROLES[i % SERIES_ROLES.length] : { color });
  const heights = series.flatMap(({ y }) => (y ? [y] : []));
  const crowd = heights.reduce((total, { length }) => total + length, 0);
  const isDense = crowd > MOST_DOTS;
  const lines = series.map(({ band }) =>
    thinned([...band].filter(({ at }) => !Number.isNaN(+at)).sort((a, b) => +a.at - +b.at)),
  );
  const labelled = (value: string, label: string): Plot.ChannelValueSpec => ({ value, label });
  const along = { x: labelled("at", xName), curve: step ? "step-after" : "linear" } as const;
  const rows = series.map(({ x, y, name }, i) => {
    const colour = name === undefined ? "muted" : colourOf(i);
    if (!y) return rug(x, dates, i, colour);
    return isDense ? null : cloud({ x, y, dates }, colour, crowd);
  });
  return [
    isDense ? cloud({ x: concatenate(series.map(({ x }) => x)), y: concatenate(heights), dates }, "muted") : null,
    lines.map((own, i) =>
      Plot.areaY(own, {
        ...along,
        y1: labelled("lower", yName),
        y2: labelled("upper", yName),
        fillOpacity: series[i].draws?.length ? 0.12 : 0.2,
        ...tinted(colourOf(i)),
      }),
    ),
    series.map(({ band, draws }, i) => (draws?.length ? faintCurves(band.at, draws, dates, colourOf(i)) : null)),
    rows,
    lines.map((own, i) =>
      Plot.line(own, { ...along, y: labelled("estimate", yName), strokeWidth: 2.25, ...tinted(colourOf(i)) }),
    ),
  ];
}

function curvePanel(content: CurveContent): Panel {
  const { series, dates, xName, yName } = content;
  const heights = series.flatMap(({ y, band, draws = [] }) => [
    ...(y ? [y] : []),
    ...[band.estimate, band.lower, band.upper],
    ...draws,
  ]);
  const tiers = 1 + series.findLastIndex(({ x, y }) => !y && x.length > 0);
  return {
    x: {
      name: xName,
      kind: dates ? "date" : "number",
      range: rangeOver(...series.flatMap(({ x, band }) => [x, band.at])),
    },
    y: { name: yName, range: rangeOver(...heights), insets: [8 + tiers * RUG_PIXELS, 8] },
    marks: curveMarks(content),
    legend: series.flatMap(({ name }) => name ?? []),
  };
}

/** Levels past the number of colours go on in another panel. */
export function curvePanels(content: CurveContent): Panel[] {
  const { series } = content;
  const parts = Math.ceil(series.length / SERIES_ROLES.length);
  const edge = (part: number): number => Math.ceil((part * series.length) / parts);
  return Array.from({ length: parts }, (_, i) =>
    curvePanel({ ...content, series: series.slice(edge(i), edge(i + 1)) }),
  );
}
