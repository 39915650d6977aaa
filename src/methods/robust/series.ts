// The rows that the loop works on, in units that no outlier can upset, and a copy without the outliers to start from.
import { sortAsNeighbours } from "../../data/neighbours.ts";
import type { Observations } from "../../data/observations.ts";
import { findUnits, type Units, weightedRows } from "../../fit/rows.ts";
import { clamp } from "../../math/minimize.ts";
import { extent, gather } from "../../math/vector.ts";

/** The rows of positive weight, in order of x. Weights have mean 1, and y is (y − offset) / unit. */
export interface Series {
  /** Which observation each row is. */
  order: Uint32Array;
  x: Float64Array;
  y: Float64Array;
  weights: Float64Array;
  /** y with its outliers pulled in, for each way of telling them that gives its own answer. */
  starts: Float64Array[];
  units: Units;
  /** The variance of the rounding of y, if it shows any. */
  rounding: number;
}

/**
 * Rows in a window, and how far from its median a row may lie, in median absolute deviations. A straight line reaches
 * 2 of them. The wide window sees a run of gross outliers that would pass for a peak in the narrow one.
 */
const NARROW = { rows: 11, reach: 6 };
const WIDE = { rows: 51, reach: 30 };
/** A row further out than this has no pull left, and its square must stay finite. */
const FURTHEST = 1e100;

/** Puts `value` in its place in a sorted window, in exchange for `old`. */
function exchange(window: Float64Array, old: number, value: number): void {
  let at = window.indexOf(old);
  for (; at > 0 && window[at - 1] > value; at--) window[at] = window[at - 1];
  for (; at + 1 < window.length && window[at + 1] < value; at++) window[at] = window[at + 1];
  window[at] = value;
}

/** Pulls each value to within reach of the median of its neighbours (Hampel's filter). */
function clipToNeighbours(y: Float64Array, { rows, reach }: typeof NARROW): Float64Array {
  const size = Math.min(rows, y.length);
  const half = size >> 1;
  const window = y.slice(0, size).sort();
  return y.map((value, i) => {
    const first = i - half;
    if (first > 0 && first + size <= y.length) exchange(window, y[first - 1], y[first + size - 1]);
    const median = window[half];
    // The quartiles bound the deviation from below, which settles most rows at once.
    const least = Math.min(median - window[half - (half >> 1)], window[half + ((size - 1 - half) >> 1)] - median);
    if (Math.abs(value - median) <= reach * least) return value;
    let deviation = Infinity;
    for (let low = 0; low + half < size; low++)
      deviation = Math.min(deviation, Math.max(median - window[low], window[low + half] - median));
    return clamp(value, median - reach * deviation, median + reach * deviation);
  });
}

export const unitFree = (y: Float64Array, { offset, unit }: Units): Float64Array =>
  y.map((value) => clamp((value - offset) / unit, -FURTHEST, FURTHEST));

/** The least gap between values, if two or more of them repeat, as ratings and counts do. */
function quantumOf(y: Float64Array): number {
  const sorted = y.slice().sort();
  let quantum = Infinity;
  let repeated = 0;
  for (let i = 1; i < sorted.length; i++) {
    if (sorted[i] > sorted[i - 1]) quantum = Math.min(quantum, sorted[i] - sorted[i - 1]);
    else if (sorted[i - 1] !== sorted[i - 2]) repeated++;
  }
  return repeated < 2 ? 0 : quantum;
}

export function seriesOf(data: Observations, hasOutliers: boolean): Series {
  const order = sortAsNeighbours(data, weightedRows(data));
  const y = gather(data.y, order);
  const weights = data.weights && gather(data.weights, order);
  const narrow = hasOutliers ? clipToNeighbours(y, NARROW) : y;
  const clipped = hasOutliers ? clipToNeighbours(narrow, WIDE) : y;
  const starts = clipped.some((value, i) => value !== narrow[i]) ? [narrow, clipped] : [narrow];
  const units = findUnits(clipped, weights);
  const [low, high] = extent(clipped);
  if (low === high && low === 0) units.unit = findUnits(y, weights).unit;
  return {
    order,
    x: gather(data.x, order),
    y: unitFree(y, units),
    weights: weights?.map((weight) => weight / units.meanWeight) ?? y.map(() => 1),
    starts: starts.map((start) => unitFree(start, units)),
    units,
    rounding: Math.min(quantumOf(y) / units.unit, 1) ** 2 / 12,
  };
}
