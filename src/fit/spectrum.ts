// The basis of Demmler and Reinsch (1975), in which X'WX and one penalty are both diagonal: a λ then costs O(k).
import { readScores, SCORE_COUNT } from "../kernels/merger.ts";
import { type SpectralViews, spectral } from "../kernels/spectral.ts";
import { leastRss, rightSide, rootOf, rowCount } from "../kernels/system.ts";
import { backSolve, forwardSolve, multiply, multiplyTransposed } from "../math/band.ts";
import { symmetricEigen } from "../math/eigen.ts";
import { DECADE, mergerFor } from "../model/penalties.ts";
import { scoreGap } from "./contract.ts";
import type { Reduction } from "./reduction.ts";

export interface Spectrum extends Pick<SpectralViews, "modes" | "reference"> {
  /** Whether it agrees with the banded form in this decade of λ, and whether float32 will do there. */
  verdict(decade: number): "accurate" | "float64" | "inaccurate";
}

/** The decomposition costs about as much as k²/20 banded scores, and holds the thread meanwhile. */
export const repaysSpectrum = (k: number, lambdas: number): boolean => k <= 400 && lambdas > 200 + (k * k) / 20;

/** As a share of the float32 contract: 1e-9 relative. */
const FLOAT64_GAP = 2e-6;

/** The eigenvalues g of R·A⁻¹·R' are the data's shares of A = X'WX + λS, at a λ in the middle of the range. */
export function decompose({ penalties, system }: Reduction): Spectrum {
  const { k, M } = penalties.shape;
  const n = rowCount(system);
  const { bottom, saturation } = penalties.landmarks[0];
  const middle = (bottom + 8 * DECADE + saturation) / 2 + Math.log(n);
  const merger = mergerFor(penalties, system);
  const { factor, logRatio } = merger.merge(middle, 0);
  const root = rootOf(system, penalties.shape);
  const shares = new Float64Array(k * k);
  for (let j = 0; j < k; j++) {
    const column = shares.subarray(j * k, (j + 1) * k);
    column[j] = 1;
    forwardSolve(factor, multiplyTransposed(root, column, column));
    backSolve(factor, column);
    multiply(root, column, column);
  }
  const response = rightSide(root);
  const g = symmetricEigen(shares, k, response).map((share) => Math.min(Math.max(share, 0), 1));
  const penalized = Array.from(g.keys())
    .sort((a, b) => g[b] - g[a])
    .slice(M);
  const modes = Float64Array.from(penalized.flatMap((i) => [g[i], 1 - g[i], response[i] ** 2]));
  const reference = Float64Array.of(middle, logRatio, M);

  const views = { modes, reference, log_lambda: new Float64Array(2), scores: new Float64Array(SCORE_COUNT) };
  const score = spectral.twin(views, { count: k - M }, 0);
  const agreesAt = (logLambda: number): boolean => {
    views.log_lambda[0] = logLambda;
    score(0);
    return scoreGap(readScores(views.scores), merger.merge(logLambda, 0), leastRss(system)) <= FLOAT64_GAP;
  };
  return {
    modes,
    reference,
    verdict(decade) {
      if (!agreesAt((decade + 0.5) * DECADE) || !agreesAt((decade - 0.5) * DECADE)) return "inaccurate";
      return n - merger.edf < 1 || Math.abs(decade - middle / DECADE) > 25 ? "float64" : "accurate";
    },
  };
}
