// How far apart two answers are. A check is { what, gap, limit }. A NaN or a missing value makes the gap NaN, which fails.
import { tabulate } from "./data.mjs";

export const check = (what, gap, limit) => ({ what, gap, limit });

export const passes = ({ gap, limit }) => gap <= limit;

/** `unit` is one number, or one for each value. */
function differences(a, b, unit) {
  if (!(a?.length > 0 && a.length === b?.length)) return [Number.NaN];
  return tabulate(a.length, (i) => (a[i] - b[i]) / (typeof unit === "number" ? unit : unit[i]));
}

export function largestGap(a, b, unit = 1) {
  return differences(a, b, unit).reduce((worst, value) => Math.max(worst, Math.abs(value)), 0);
}

export function rmsGap(a, b, unit = 1) {
  const values = differences(a, b, unit);
  return Math.sqrt(values.reduce((sum, value) => sum + value * value, 0) / values.length);
}

export function median(values) {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
