// The data, the curve and its band.
import * as Plot from "@observablehq/plot";
import { type Column, MILLISECONDS_A_DAY } from "../data/column.ts";
import { type Observations, readObservations } from "../data/observations.ts";
import type { Band } from "../inference/band.ts";
import { extent } from "../math/vector.ts";
import { AXIS, type Frame, leftMargin, MARGINS, numberTick, thinned, verticalAxis } from "./panel.ts";
import { append, classOf } from "./theme.ts";

/** More rows than this are drawn as a density, whose size does not grow with them. */
const MOST_DOTS = 3000;
const CELL_PIXELS = 3;
const SHADES = 8;

const toAxis = (x: number, dates: boolean): number | Date => (dates ? new Date(x * MILLISECONDS_A_DAY) : x);

function dots({ x, y, dates }: Observations): Plot.Markish {
  const isSparse = x.length <= 400;
  return Plot.dot(x, {
    x: (value: number) => toAxis(value, dates),
    y,
    r: isSparse ? 2.8 : 1.8,
    fill: "currentColor",
    fillOpacity: isSparse ? 0.7 : 0.4,
    className: classOf("muted"),
  });
}

/** Shades each small square by the rows in it. A lone outlier still shows. */
function density({ x, y, dates }: Observations): Plot.RenderFunction {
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

export function curvePanel(frame: Frame, x: Column, y: Column, band: Band): Element {
  const data = readObservations({ x: "x", y: "y" }, x, y, undefined);
  const rows = thinned([...band]);
  const ends = [data.y, band.lower, band.upper].flatMap((values) => extent(values)).filter(Number.isFinite);
  let [low, high] = [Math.min(...ends), Math.max(...ends)];
  // A constant response would otherwise fill the panel with its rounding errors.
  if (high - low <= 1e-11 * Math.abs(high))
    [low, high] = [low, high].map((end, i) => end + (i - 0.5) * (Math.abs(end) || 1));
  const ticks = Math.max(...data.range.map((end) => numberTick(Math.round(end)).length)) > 8 ? 5 : 9;
  return Plot.plot({
    ...frame,
    ...MARGINS,
    marginLeft: leftMargin(low, high),
    x: { type: data.dates ? "utc" : "linear", domain: data.range.map((end) => toAxis(end, data.dates)), inset: 8 },
    y: { domain: [low, high], inset: 8 },
    marks: [
      verticalAxis(7),
      Plot.axisX({
        ...AXIS,
        tickSize: 4,
        tickPadding: 4,
        ...(data.dates ? { ticks: 8 } : { ticks, tickFormat: numberTick }),
      }),
      Plot.frame({ anchor: "bottom", strokeOpacity: 0.3 }),
      data.x.length > MOST_DOTS ? density(data) : null,
      Plot.areaY(rows, { x: "at", y1: "lower", y2: "upper", fillOpacity: 0.2, className: classOf("curve") }),
      data.x.length > MOST_DOTS ? null : dots(data),
      Plot.line(rows, { x: "at", y: "estimate", strokeWidth: 2.25, className: classOf("curve") }),
    ],
  });
}
