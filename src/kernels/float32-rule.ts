// When the banded square-root form may run in float32. With A = X'WX + λS, rounding is magnified by about
// K = max √Aⱼⱼ · max(√(A⁻¹)ⱼⱼ, |δⱼ|/σ), for a departure δ. Rotations disturb each penalty row only relative to its
// own size, so the error stops growing once λ has flattened the curve: Aⱼⱼ is taken with λ capped there.
// The host checks the first part, and shaders/solve.wgsl the second.
import { type Band, columnSquares, localCovarianceRoots } from "../math/band.ts";

const MOST_MAGNIFICATION = 5000;

/** The penalized sum of squares may be this many times the RSS, which is computed as its derivative. */
export const MOST_PENALTY = 100;

/** `factor` is the root of A; `parts` are the roots that add up to it, each with its capped multiplier. */
export function suitsFloat32(factor: Band, parts: [root: Band, multiplier: number][]): boolean {
  const inverseRoots = localCovarianceRoots(factor);
  const squares = parts.map(([root]) => columnSquares(root));
  for (let j = 0; j < factor.size; j++) {
    const diagonal = parts.reduce((total, [, multiplier], p) => total + multiplier * squares[p][j], 0);
    if (!(Math.sqrt(diagonal) * Math.abs(inverseRoots[j * factor.width ** 2]) <= MOST_MAGNIFICATION)) return false;
  }
  return true;
}
