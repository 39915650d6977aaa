// Curves and their bands, over their data or a rug.
import * as Plot from "@observablehq/plot";
import { MILLISECONDS_A_DAY } from "../data/column.ts";
import type { Band } from "../inference/band.ts";
import { concatenate, extent } from "../math/vector.ts";
import { AXIS, type Frame, leftMargin, MARGINS, numberTick, thinned, verticalAxis } from "./panel.ts";
import { append, classOf, type Role, SERIES_ROLES } from "./theme.ts";
import type { Marks } from "./views.ts";

export interface Series extends Marks {
  /** For the legend. */
  name?: string;
  band: Band;
}

export interface CurveContent {
  xName: string;
  yName: string;
  dates: boolean;
  series: Series[];
}

/** More rows than this are drawn as a density, whose size does not grow with them. */
const MOST_DOTS = 3000;
const CELL_PIXELS = 3;
const SHADES = 8;
const RUG_PIXELS = 7;

const toAxis = (x: number, dates: boolean): number | Date => (dates ? new Date(x * MILLISECONDS_A_DAY) : x);

function dots({ x, y }: Marks, dates: boolean, isSparse: boolean, role: Role): Plot.Markish {
  return Plot.dot(x, {
    x: (value: number) => toAxis(value, dates),
    y,
    r: isSparse ? 2.8 : 1.8,
    fill: "currentColor",
    fillOpacity: isSparse ? 0.7 : 0.4,
    className: classOf(role),
  });
}

/** A tick for each pixel that has a row. `tier` counts up from the axis. */
function rug({ x }: Marks, dates: boolean, tier: number, role: Role): Plot.RenderFunction {
  return (_index, scales, _values, { height, marginBottom }, { ownerSVGElement }) => {
    const pixels = new Set(x.map((value) => Math.round(scales.x?.(toAxis(value, dates)))));
    const foot = height - marginBottom - tier * RUG_PIXELS;
    const d = Array.from(pixels, (pixel) => `M${pixel} ${foot}v${1 - RUG_PIXELS}`).join("");
    const group = append(ownerSVGElement, "g", { class: classOf(role), "aria-label": "rug", stroke: "currentColor" });
    append(group, "path", { d, "stroke-opacity": 0.7 });
    return group as SVGElement;
  };
}

/** Shades each small square by the rows in it. A lone outlier still shows. */
function density(x: Float64Array, y: Float64Array, dates: boolean): Plot.RenderFunction {
  return (_index, scales, _values, { width, height }, { ownerSVGElement }) => {
    const across = Math.ceil(width / CELL_PIXELS);
    const counts = new Uint32Array(across * Math.ceil(height / CELL_PIXELS));
    const cellOf = (pixel: number): number => Math.floor(pixel / CELL_PIXELS);
    for (let i = 0; i < x.length; i++)
      counts[cellOf(scales.y?.(y[i])) * across + cellOf(scales.x?.(toAxis(x[i], dates)))]++;
    const most = counts.reduce((a, b) => Math.max(a, b), SHADES);
    const shades = counts.map((count) => Math.ceil(SHADES * Math.sqrt(count / most)));
    const paths = Array.from({ length: SHADES + 1 }, () => "");
    for (let start = 0, end = 1; start < shades.length; start = end++) {
      while (end % across !== 0 && shades[end] === shades[start]) end++;
      paths[shades[start]] += `M${start % across} ${Math.floor(start / across)}.5h${end - start}`;
    }
    const group = append(ownerSVGElement, "g", {
      class: classOf("muted"),
      stroke: "currentColor",
      transform: `scale(${CELL_PIXELS})`,
    });
    paths.forEach((d, shade) => {
      if (shade > 0 && d) append(group, "path", { d, "stroke-opacity": (0.15 + (0.55 * shade) / SHADES).toFixed(2) });
    });
    return group as SVGElement;
  };
}

export function curvePanel(frame: Frame, { series, dates }: CurveContent): Element {
  const x = concatenate(series.map((own) => own.x));
  const y = concatenate(series.flatMap((own) => (own.y ? [own.y] : [])));
  const isDense = y.length > MOST_DOTS;
  const range = extent(x);
  const ends = [y, ...series.flatMap(({ band }) => [band.estimate, band.lower, band.upper])]
    .flatMap((values) => extent(values.filter(Number.isFinite)))
    .filter(Number.isFinite);
  let [low, high] = [Math.min(...ends), Math.max(...ends)];
  // A constant response would otherwise fill the panel with its rounding errors.
  if (high - low <= 1e-11 * Math.abs(high))
    [low, high] = [low, high].map((end, i) => end + (i - 0.5) * (Math.abs(end) || 1));
  const tickWidth = dates ? 100 : Math.max(...range.map((end) => numberTick(Math.round(end)).length)) > 8 ? 165 : 90;
  const ticks = Math.floor(frame.width / tickWidth);
  const lines = series.map(({ band }, i) => ({ rows: thinned([...band]), className: classOf(SERIES_ROLES[i]) }));
  const data = series.map((own, i) => {
    const role = own.name === undefined ? "muted" : SERIES_ROLES[i];
    if (!own.y) return rug(own, dates, i, role);
    return isDense ? null : dots(own, dates, y.length <= frame.width / 2, role);
  });
  return Plot.plot({
    ...frame,
    ...MARGINS,
    marginLeft: leftMargin(low, high),
    x: { type: dates ? "utc" : "linear", domain: range.map((end) => toAxis(end, dates)), inset: 8 },
    y: { domain: [low, high], insetTop: 8, insetBottom: 8 + (y.length > 0 ? 0 : series.length * RUG_PIXELS) },
    marks: [
      verticalAxis(Math.round(frame.height / 55)),
      Plot.axisX({ ...AXIS, tickSize: 4, tickPadding: 4, ticks, ...(!dates && { tickFormat: numberTick }) }),
      Plot.frame({ anchor: "bottom", strokeOpacity: 0.3 }),
      isDense ? density(x, y, dates) : null,
      lines.map(({ rows, className }) =>
        Plot.areaY(rows, { x: "at", y1: "lower", y2: "upper", fillOpacity: 0.2, className }),
      ),
      data,
      lines.map(({ rows, className }) => Plot.line(rows, { x: "at", y: "estimate", strokeWidth: 2.25, className })),
    ],
  });
}
