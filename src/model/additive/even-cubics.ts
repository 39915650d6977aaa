// The rows of the default smooth, cubic B-splines on even knots, in one loop with no table of pieces.
import { areEven, type BasisSpec } from "../../basis/basis.ts";
import type { Target } from "./parts.ts";

export function isEvenCubic({ type, degree, breaks, outerKnots }: BasisSpec): boolean {
  return type === "pspline" && degree === 3 && !outerKnots && areEven(breaks);
}

/** False if some x lies outside the knots, where the curve is straight. */
export function writeEvenCubics(breaks: Float64Array, x: Float64Array, rows: Uint32Array, target: Target): boolean {
  const { starts, values } = target;
  const last = breaks.length - 2;
  const low = breaks[0];
  const high = breaks[last + 1];
  const density = (last + 1) / (high - low);
  const first = target.first | 0;
  const width = target.width | 0;
  const segments = target.segments | 0;
  for (let i = 0, at = target.slot | 0, to = target.segment | 0; i < rows.length; i++, at += width, to += segments) {
    const value = x[rows[i]];
    if (!(value >= low && value <= high)) return false;
    const place = (value - low) * density;
    const interval = Math.min(place | 0, last);
    const t = place - interval;
    const rest = 1 - t;
    starts[to] = first + interval;
    values[at] = rest * rest * rest * (1 / 6);
    values[at + 1] = 2 / 3 - t * t * (1 - 0.5 * t);
    values[at + 2] = 2 / 3 - rest * rest * (1 - 0.5 * rest);
    values[at + 3] = t * t * t * (1 / 6);
  }
  return true;
}
