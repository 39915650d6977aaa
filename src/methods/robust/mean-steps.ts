// The two least-squares problems that a pass of the loop poses for the curve.
import { rootOf } from "../../kernels/system.ts";
import { columnSquares } from "../../math/band.ts";
import type { SplineRows } from "./spline-rows.ts";
import { earnedWeight, meanInformation } from "./student.ts";

/** The rows and their noise. A row has the scale σ² = scale / precision, and counts once unless `counts` says otherwise. */
export interface Noisy {
  y: Float64Array;
  precision: Float64Array;
  counts?: Float64Array;
  scale: number;
  df: number;
}

/** z² = (y − curve)² / σ². No square of a residual counts as less than `least`. */
export function squaresOf(
  { y, precision, scale }: Omit<Noisy, "df">,
  curve: Float64Array,
  least: number = 0,
): Float64Array {
  const squares = new Float64Array(y.length);
  for (let i = 0; i < y.length; i++) squares[i] = (precision[i] * Math.max((y[i] - curve[i]) ** 2, least)) / scale;
  return squares;
}

/**
 * Fisher scoring's problem. Its weights are the expected information, so it gives λ, the edf and the covariance. Its
 * responses are bounded however far out a row lies.
 */
export function scoringSystem(rows: SplineRows, noisy: Noisy, curve: Float64Array): Float64Array {
  const { y, precision, counts, scale, df } = noisy;
  const { weights, response } = rows;
  const information = meanInformation(df);
  for (let i = 0; i < y.length; i++) {
    const residual = y[i] - curve[i];
    weights[i] = information * precision[i] * (counts ? counts[i] : 1);
    response[i] = curve[i] + (earnedWeight((precision[i] * residual * residual) / scale, df) * residual) / information;
  }
  return rows.reduce();
}

/** EM's problem, which has the same fixed point. Scoring can overshoot under heavy tails, but this always climbs. */
export function climbingSystem(rows: SplineRows, noisy: Noisy, curve: Float64Array): Float64Array {
  const { y, precision, counts, scale, df } = noisy;
  const { weights, response } = rows;
  for (let i = 0; i < y.length; i++) {
    const square = (precision[i] * (y[i] - curve[i]) ** 2) / scale;
    weights[i] = earnedWeight(square, df) * precision[i] * (counts ? counts[i] : 1);
  }
  response.set(y);
  return rows.reduce();
}

/** Below this a change in a coefficient may be rounding. */
const LEAST_ERROR = 1e-7;

/** For each coefficient, 1 over its standard error were the others known. */
export function sharpness({ penalties }: SplineRows, system: Float64Array, scale: number): Float64Array {
  return columnSquares(rootOf(system, penalties.shape)).map((own) => Math.min(Math.sqrt(own / scale), 1 / LEAST_ERROR));
}

/** The largest weighted change. */
export function distance(from: Float64Array, to: Float64Array, weights: Float64Array): number {
  return weights.reduce((most, weight, j) => Math.max(most, weight * Math.abs(to[j] - from[j])), 0);
}
