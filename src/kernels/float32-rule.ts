// When the banded square-root form may run in float32. With A = X'WX + λS, rounding is magnified by about
// K = max √Aⱼⱼ · max(√(A⁻¹)ⱼⱼ, |δⱼ|/σ), for a departure δ. Rotations disturb each penalty row only relative to its
// own size, so the error stops growing once λ has flattened the curve: Aⱼⱼ is taken with λ capped there.
// The host checks the first part where it knows the system, and shaders/solve.wgsl checks both for each item.
import { type Band, columnSquares, localCovarianceRoots } from "../math/band.ts";

/** The largest K allowed, by the highest order of penalty. Each order sums the rounding errors once more. */
export const mostMagnification = (orders: number[]): number =>
  (orders.length === 1 ? [5000, 5000, 3000, 1500] : [5000, 5000, 1500, 750])[Math.max(...orders) - 1];

/** The penalized sum of squares may be this many times the RSS, which is computed as its derivative. */
export const MOST_PENALTY = 100;

/** A smaller mean square is float64's own rounding, and no scale to measure errors by. */
export const EXACT_FIT = 1e-20;

/** Once k times the lesser of two λ's excess over its cap passes this, both caps rise in proportion. */
const CONFLICT = 1e4;

/**
 * The multipliers of the penalties in Aⱼⱼ. Two rounded penalties disagree on what is free, so when both are far past
 * their caps the error grows again.
 */
export function cappedLambdas(lambdas: number[], caps: number[], k: number): number[] {
  const excess = lambdas.length === 2 ? Math.min(lambdas[0] / caps[0], lambdas[1] / caps[1]) : 0;
  return lambdas.map((lambda, p) => Math.min(lambda, caps[p] * Math.max(1, (k * excess) / CONFLICT)));
}

/** `factor` is the root of A; `parts` are the roots that add up to it, each with its capped multiplier. */
export function suitsFloat32(
  factor: Band,
  parts: [root: Band, multiplier: number][],
  most: number = mostMagnification([2]),
): boolean {
  const inverseRoots = localCovarianceRoots(factor);
  const squares = parts.map(([root]) => columnSquares(root));
  for (let j = 0; j < factor.size; j++) {
    const diagonal = parts.reduce((total, [, multiplier], p) => total + multiplier * squares[p][j], 0);
    if (!(Math.sqrt(diagonal) * Math.abs(inverseRoots[j * factor.width ** 2]) <= most)) return false;
  }
  return true;
}
