// Rows of the data as dots, a density or a rug. The last two do not grow with the rows.
import * as Plot from "@observablehq/plot";
import { MILLISECONDS_A_DAY } from "../data/column.ts";
import { extent } from "../math/vector.ts";
import { tinted, toAxis } from "./panel.ts";
import { append, type Paint, paint } from "./theme.ts";

export interface Cloud {
  x: Float64Array;
  y: Float64Array;
  /** Whether x, and y, count days. */
  dates?: boolean;
  yDates?: boolean;
}

/** More rows than this are drawn as a density. */
export const MOST_DOTS = 3000;
export const RUG_PIXELS = 7;
const FEW_DOTS = 400;
const CELL_PIXELS = 3;
const SHADES = 8;

const unitOf = (dates?: boolean): number => (dates ? MILLISECONDS_A_DAY : 1);
const endsOf = (values: Float64Array, dates = false): (number | Date)[] =>
  extent(values).map((end) => toAxis(end, dates));

/** A tick for each pixel that has a row. `tier` counts up from the axis. */
export function rug(x: Float64Array, dates: boolean, tier: number, colour: Paint): Plot.Markish {
  const render: Plot.RenderFunction = (_index, scales, _values, { height, marginBottom }, { ownerSVGElement }) => {
    const pixels = new Set<number>();
    for (const value of x) pixels.add(Math.round(scales.x?.(value * unitOf(dates))));
    const foot = height - marginBottom - tier * RUG_PIXELS;
    const d = Array.from(pixels, (pixel) => `M${pixel} ${foot}v${1 - RUG_PIXELS}`).join("");
    const group = append(ownerSVGElement, "g", { "aria-label": "rug", stroke: "currentColor" });
    append(group, "path", { d, "stroke-opacity": 0.7 });
    return paint(group as SVGElement, colour);
  };
  // The two ends are there for the scale's domain.
  return x.length > 0 ? Plot.ruleX(endsOf(x, dates), { render }) : null;
}

/** Shades each small square by the rows in it. A lone outlier still shows. */
function density({ x, y, dates, yDates }: Cloud, colour: Paint): Plot.Markish {
  const render: Plot.RenderFunction = (_index, scales, _values, { width, height }, { ownerSVGElement }) => {
    const across = Math.ceil(width / CELL_PIXELS);
    const counts = new Uint32Array(across * Math.ceil(height / CELL_PIXELS));
    for (let i = 0; i < x.length; i++) {
      const column = Math.floor(scales.x?.(x[i] * unitOf(dates)) / CELL_PIXELS);
      const line = Math.floor(scales.y?.(y[i] * unitOf(yDates)) / CELL_PIXELS);
      if (column >= 0 && column < across && line >= 0) counts[line * across + column]++;
    }
    const most = counts.reduce((a, b) => Math.max(a, b), SHADES);
    const shades = counts.map((count) => Math.ceil(SHADES * Math.sqrt(count / most)));
    const paths = Array.from({ length: SHADES + 1 }, () => "");
    for (let start = 0, end = 1; start < shades.length; start = end++) {
      while (end % across !== 0 && shades[end] === shades[start]) end++;
      paths[shades[start]] += `M${start % across} ${Math.floor(start / across)}.5h${end - start}`;
    }
    const group = append(ownerSVGElement, "g", {
      "aria-label": "density",
      stroke: "currentColor",
      transform: `scale(${CELL_PIXELS})`,
    });
    paths.forEach((d, shade) => {
      if (shade > 0 && d) append(group, "path", { d, "stroke-opacity": (0.15 + (0.55 * shade) / SHADES).toFixed(2) });
    });
    return paint(group as SVGElement, colour);
  };
  return Plot.dot([0, 1], { x: endsOf(x, dates), y: endsOf(y, yDates), render });
}

/** `crowd` is the count of dots in the whole panel. */
export function cloud(
  rows: Cloud,
  colour: Paint,
  crowd: number = rows.x.length,
  style: Plot.DotOptions = {},
): Plot.Markish {
  const { x, y, dates = false, yDates = false } = rows;
  if (crowd > MOST_DOTS) return density(rows, colour);
  return Plot.dot(x, {
    x: Array.from(x, (value) => toAxis(value, dates)),
    y: Array.from(y, (value) => toAxis(value, yDates)),
    r: crowd <= FEW_DOTS ? 2.6 : 1.8,
    fill: "currentColor",
    fillOpacity: crowd <= FEW_DOTS ? 0.6 : 0.4,
    ...style,
    ...tinted(colour),
  });
}
