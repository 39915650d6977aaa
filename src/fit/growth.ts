// When k is left open it doubles until the data ask for no more.
import type { Basis, Places } from "../basis/basis.ts";
import type { Choice } from "./options.ts";

const LARGEST_DEFAULT_K = 640;
/** Past this share of k, the basis and not the penalty is doing the smoothing. */
const CROWDED = 0.6;
const BINS_AN_INTERVAL = 4;
const SIGNIFICANT = 4;

export interface Residuals extends Places {
  residuals: Float64Array;
  weights?: Float64Array;
}

/**
 * A basis far too small for a fast wiggle sees only noise, and its edf gives no sign. But the residuals of neighbours
 * then agree. This is the χ² of their means over short bins, in standard deviations above chance.
 */
export function residualPattern(intervals: number, { interval, position, residuals, weights }: Residuals): number {
  const sums = new Float64Array(intervals * BINS_AN_INTERVAL);
  const squares = new Float64Array(sums.length);
  for (let i = 0; i < residuals.length; i++) {
    const w = weights ? weights[i] : 1;
    if (!(w > 0)) continue;
    const bin =
      interval[i] * BINS_AN_INTERVAL +
      Math.min(Math.floor((position[i] + 0.5) * BINS_AN_INTERVAL), BINS_AN_INTERVAL - 1);
    sums[bin] += w * residuals[i];
    squares[bin] += (w * residuals[i]) ** 2;
  }
  let occupied = 0;
  let statistic = 0;
  for (let bin = 0; bin < sums.length; bin++) {
    if (!(squares[bin] > 1e-24)) continue;
    occupied++;
    statistic += sums[bin] ** 2 / squares[bin];
  }
  return occupied > 0 ? (statistic - occupied) / Math.sqrt(2 * occupied) : 0;
}

export const canDouble = (k: number, distinct: number): boolean => 2 * k <= Math.min(distinct, LARGEST_DEFAULT_K);

export const isCrowded = (k: number, edf: number): boolean => edf > CROWDED * k;

export function wantsLargerBasis(basis: Basis, edf: number, residuals: () => Residuals): boolean {
  return isCrowded(basis.size, edf) || residualPattern(basis.intervals, residuals()) > SIGNIFICANT;
}

/** What the search for k minimizes: the same whatever λ or edf is given, so that a λ passed back gives the same fit. */
export function openChoice({ criterion, lambda, scale }: Choice): Choice {
  return { criterion, scale, lambda: lambda.map(() => null) };
}

export const isOpen = ({ lambda, edf }: Choice): boolean =>
  edf === undefined && lambda.every((value) => value === null);

/** Enough distinct x to tell whether k may double. */
export const DISTINCT_ENOUGH: number = LARGEST_DEFAULT_K;
