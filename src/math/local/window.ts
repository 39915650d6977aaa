// One point's local polynomial, straight from the sites in its window.
import { absorbRow, backSolve, createBand, forwardSolve } from "../band.ts";
import { countBelow } from "../sorted.ts";
import type { LocalKernel } from "./kernels.ts";
import type { Sites } from "./sites.ts";

export interface LocalRule {
  kernel: LocalKernel;
  bandwidth: number;
  degree: number;
  /** At most `degree`. @default 0 */
  derivative?: number;
}

/** The estimate is Σ values[s] · (the weighted sum of y at site start + s). */
export interface PointWeights {
  start: number;
  values: Float64Array;
  /** The weight that a row of weight 1 has if it lies at the point itself: for the curve, its leverage. */
  own: number;
  /** Above the rule's if the window had to be widened. */
  bandwidth: number;
  /** Whether the rule's window held too few sites. */
  isThin: boolean;
}

/** A widened window reaches this much further than the last site that it needs. */
const WIDENING = 1.25;

/** A site whose kernel weight is only rounding, as on the very edge of a window, does not count. */
const LEAST_WEIGHT = 1e-12;

/** Writes a derivative of 1, v, v², … into `out`, for v = (x − origin)/scale and with respect to x. */
export function powerDerivatives(v: number, scale: number, derivative: number, out: Float64Array): void {
  let term = 1;
  for (let j = 0; j < derivative; j++) {
    out[j] = 0;
    term *= (j + 1) / scale;
  }
  for (let j = derivative; j < out.length; j++) {
    out[j] = term;
    term *= (v * (j + 1)) / (j + 1 - derivative);
  }
}

function windowOf(x: Float64Array, point: number, kernel: LocalKernel, bandwidth: number): [number, number] {
  const isIn = (site: number): boolean => kernel.weight((x[site] - point) / bandwidth) > LEAST_WEIGHT;
  let start = countBelow(x, point);
  let end = start;
  while (start > 0 && isIn(start - 1)) start--;
  while (end < x.length && isIn(end)) end++;
  return [start, end];
}

/** From the point to the furthest of its `count` nearest sites. */
export function neighbourDistance(x: Float64Array, point: number, count: number): number {
  let right = countBelow(x, point);
  let left = right - 1;
  let distance = 0;
  for (let taken = 0; taken < count; taken++) {
    const takesLeft = right === x.length || (left >= 0 && point - x[left] < x[right] - point);
    distance = takesLeft ? point - x[left--] : x[right++] - point;
  }
  return distance;
}

/** In time that is linear in the window. One with too few sites is widened; there must be more than `degree` in all. */
export function pointWeights({ x, mass }: Sites, rule: LocalRule, point: number): PointWeights {
  const { kernel, degree, derivative = 0 } = rule;
  const size = degree + 1;
  let { bandwidth } = rule;
  let [start, end] = windowOf(x, point, kernel, bandwidth);
  const isThin = end - start < size;
  if (isThin) {
    // Every best polynomial passes through the sites that there are, so the curve at one of them needs no more.
    const site = countBelow(x, point);
    if (derivative === 0 && x[site] === point)
      return { start: site, values: Float64Array.of(1 / mass[site]), own: 1 / mass[site], bandwidth, isThin };
    bandwidth = (WIDENING * neighbourDistance(x, point, size)) / kernel.reach;
    [start, end] = windowOf(x, point, kernel, bandwidth);
  }
  const values = new Float64Array(end - start);
  let [total, moment] = [0, 0];
  for (let s = start; s < end; s++) {
    values[s - start] = kernel.weight((x[s] - point) / bandwidth);
    total += values[s - start] * mass[s];
    moment += values[s - start] * mass[s] * (x[s] - x[start]);
  }
  // About the window's own centre and by rotations, so that crowded sites and faint weights keep their digits.
  const origin = x[start] + moment / total;
  const scale = x[end - 1] - x[start] || 1;
  const root = createBand(size, size);
  const row = new Float64Array(size);
  for (let s = start; s < end; s++) {
    row[0] = Math.sqrt(values[s - start] * mass[s]);
    for (let j = 1; j < size; j++) row[j] = (row[j - 1] * (x[s] - origin)) / scale;
    absorbRow(root, 0, row);
  }
  powerDerivatives((point - origin) / scale, scale, derivative, row);
  forwardSolve(root, row);
  backSolve(root, row);
  for (let s = start; s < end; s++) values[s - start] *= polynomialAt(row, (x[s] - origin) / scale);
  return { start, values, own: polynomialAt(row, (point - origin) / scale), bandwidth, isThin };
}

export function polynomialAt(coefficients: Float64Array, v: number): number {
  let value = 0;
  for (let j = coefficients.length - 1; j >= 0; j--) value = value * v + coefficients[j];
  return value;
}
