// The density of the response at its quantile curve, from differences of the residuals' own quantiles (Siddiqui 1960).
// Narrow windows follow the spread. The form of the distribution needs more rows, so it gets wide ones.

import { clamp } from "../math/minimize.ts";
import { quantile } from "../math/quantile.ts";
import { criticalValue } from "../math/special.ts";
import { dot, gather, sum } from "../math/vector.ts";
import { rowsWhere } from "./rows.ts";

/** A unit-free residual this small is a row that the curve passes through. */
export const ON_CURVE = 1e-8;
/** Of the standard normal. */
const INTERQUARTILE_RANGE = 1.349;

/** Hall and Sheather's (1988) half-width in probability, for a 95% interval, as a function of the rows. */
function halfWidths(tau: number): (rows: number) => number {
  const z = tau === 0.5 ? 0 : criticalValue(Math.abs(2 * tau - 1), Infinity);
  const cube = (1.96 ** 2 * 1.5 * Math.exp(-z * z)) / (2 * Math.PI * (2 * z * z + 1));
  return (rows) => Math.max(Math.cbrt(cube / rows), 2 / rows);
}

interface Window {
  quantile(probability: number): number;
  /** As many equally weighted rows would tell as much (Kish 1965). */
  rows: number;
}

/** Each value stands at the middle of its weight, so that equal weights give R's default quantile. */
function windowOf(values: Float64Array, weights: Float64Array): Window {
  if (weights.every((weight) => weight === weights[0])) {
    const own = values.slice();
    return { quantile: (probability) => quantile(own, probability), rows: own.length };
  }
  const order = Uint32Array.from(values.keys()).sort((a, b) => values[a] - values[b]);
  const places = new Float64Array(order.length);
  for (let i = 1; i < order.length; i++) places[i] = places[i - 1] + (weights[order[i - 1]] + weights[order[i]]) / 2;
  return {
    quantile(probability) {
      const place = probability * places[places.length - 1];
      const above = Math.max(
        1,
        places.findIndex((own) => own >= place),
      );
      const [low, high] = [values[order[above - 1]], values[order[above]]];
      return low + ((high - low) * (place - places[above - 1])) / (places[above] - places[above - 1]);
    },
    rows: sum(weights) ** 2 / dot(weights, weights),
  };
}

/** The slope of the quantile function about `centre`. Ties make it flat in places, so the stretch widens until it is not. */
function sparsity(window: Window, centre: number, halfWidth: number): number {
  for (let half = halfWidth; ; half *= 1.5) {
    const [low, high] = [Math.max(0, centre - half), Math.min(1, centre + half)];
    const rise = window.quantile(high) - window.quantile(low);
    if (rise > ON_CURVE || high - low === 1) return rise / (high - low);
  }
}

/** A positive measure of windows of the values at `places`, joined by straight lines in its logarithm, for `count` rows. */
function overWindows(
  values: Float64Array,
  weights: Float64Array,
  places: Uint32Array,
  count: number,
  wanted: number,
  measure: (window: Window) => number,
): Float64Array {
  const size = Math.min(Math.ceil(wanted), values.length);
  const steps = Math.ceil((3 * (values.length - size)) / size);
  const firsts = Array.from({ length: steps + 1 }, (_, w) => Math.round(((values.length - size) * w) / (steps || 1)));
  const measured = firsts.map((first) =>
    measure(windowOf(values.subarray(first, first + size), weights.subarray(first, first + size))),
  );
  const floor = Math.max(1e-3 * quantile(Float64Array.from(measured), 0.9), ON_CURVE);
  const logs = measured.map((value) => Math.log(Math.max(value, floor)));
  const centres = firsts.map((first) => places[first + (size >> 1)]);
  const out = new Float64Array(count).fill(Math.exp(logs[0]));
  // Past the last centres the trend goes on, by at most a factor of 2, since their windows reach no further.
  const beyond = (end: number, inner: number, row: number): number =>
    logs[end] + clamp(((logs[end] - logs[inner]) * (row - centres[end])) / (centres[end] - centres[inner]), -0.7, 0.7);
  for (let row = 0, w = 0; row < count && steps > 0; row++) {
    while (w < steps - 1 && row > centres[w + 1]) w++;
    const share = (row - centres[w]) / (centres[w + 1] - centres[w]);
    const inside = logs[w] + share * (logs[w + 1] - logs[w]);
    const reach = Math.min(steps, 3);
    const hasTrend = steps >= 3 && (share < 0 || share > 1);
    out[row] = Math.exp(
      hasTrend
        ? share < 0
          ? beyond(0, reach, row)
          : beyond(steps, steps - reach, row)
        : clamp(inside, Math.min(logs[w], logs[w + 1]), Math.max(logs[w], logs[w + 1])),
    );
  }
  return out;
}

export interface Densities {
  densities: Float64Array;
  /** The interquartile range about each row, as a normal standard deviation. */
  spreads: Float64Array;
  /** Whether the curve passes through more rows than it has coefficients. */
  isTied: boolean;
}

/**
 * For residuals in order of x, about a curve of `size` coefficients. The loss's curvature is a weighted sum of densities,
 * so these are weighted means, which is right whether or not a heavier row is a less noisy one.
 */
export function densitiesAt(residuals: Float64Array, rowWeights: Float64Array, tau: number, size: number): Densities {
  const n = residuals.length;
  const off = rowsWhere(n, (row) => Math.abs(residuals[row]) > ON_CURVE);
  const isTied = n - off.length > size;
  // The few rows that the curve was drawn through would pass for a peak of the density.
  const places = isTied || off.length < 4 ? rowsWhere(n, () => true) : off;
  const values = gather(residuals, places);
  const weights = gather(rowWeights, places);
  const spreads = overWindows(
    values,
    weights,
    places,
    n,
    Math.max(40, 1.5 * n ** (2 / 3)),
    (window) => sparsity(window, 0.5, 0.25) / 2 / INTERQUARTILE_RANGE,
  );
  const standardized = values.map((value, i) => value / spreads[places[i]]);
  const halfWidth = halfWidths(tau);
  const wide = Math.max(60 / Math.min(tau, 1 - tau), 300, n ** 0.8);
  const sparsities = overWindows(standardized, weights, places, n, wide, (window) =>
    sparsity(window, tau, halfWidth(window.rows)),
  );
  const least = sum(sparsities) / n < 1e-6 ? 1 : 0;
  return { densities: spreads.map((spread, i) => 1 / (spread * Math.max(sparsities[i], least))), spreads, isTied };
}
