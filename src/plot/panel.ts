// What the figure's panels share: their margins, and axes that stay legible at any magnitude.
import * as Plot from "@observablehq/plot";
import { classOf } from "./theme.ts";

export interface Frame {
  document: Document;
  width: number;
  height: number;
}

export const MARGINS = { marginLeft: 84, marginRight: 32, marginTop: 8, marginBottom: 46 } as const;

/** A line needs no more points than this to look exact. */
const LINE_POINTS = 800;

/** Every so many, and the last. */
export function thinned<T>(items: T[]): T[] {
  const stride = Math.ceil(items.length / LINE_POINTS);
  return items.filter((_, i) => i % stride === 0 || i === items.length - 1);
}

/** Years get no comma, and very large or small numbers an exponent. */
export function numberTick(value: number): string {
  const rounded = +value.toPrecision(14);
  const size = Math.abs(rounded);
  const text = size !== 0 && (size < 1e-4 || size >= 1e6) ? rounded.toExponential().replace("+", "") : String(rounded);
  return text.replaceAll("-", "−");
}

export const AXIS = { className: classOf("muted"), tickSize: 0, tickPadding: 8, label: null } as const;

export function verticalAxis(ticks: number): Plot.Markish[] {
  return [Plot.gridY({ ticks, strokeOpacity: 0.09 }), Plot.axisY({ ...AXIS, ticks, tickFormat: numberTick })];
}

/** Room for the longest label of an axis over these values. */
export function leftMargin(low: number, high: number): number {
  const step = 10 ** Math.floor(Math.log10((high - low) / 4));
  const ticks = step > 0 ? [low, high].flatMap((end) => [0, 1].map((i) => (Math.floor(end / step) + i) * step)) : [low];
  return Math.max(MARGINS.marginLeft, 52 + 8 * Math.max(...ticks.map((tick) => numberTick(tick).length)));
}
