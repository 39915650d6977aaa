// How far an additive model's item on the GPU is from float64, as a share of what the accuracy contract allows.
import { MOST_SCORED_COEFFICIENTS } from "../../kernels/arrow-solve.ts";
import type { AdditiveScores, PenalizedSolver } from "../../kernels/penalized-solver.ts";
import { ArrowFactor, diagonalAt, rowStart } from "../../math/arrow.ts";
import { dotAt } from "../../math/runs.ts";
import { edfGap, LIKELIHOOD_TOLERANCE, relativeGap, SHARE_OF_STANDARD_ERROR } from "../contract.ts";

export function scoreGap(onGpu: AdditiveScores, exact: AdditiveScores): number {
  return Math.max(
    edfGap(onGpu.edf, exact.edf),
    relativeGap(onGpu.deviance, exact.deviance),
    relativeGap(onGpu.deviance + onGpu.penalty, exact.deviance + exact.penalty),
    Math.abs(onGpu.logRatio - exact.logRatio) / (2 * LIKELIHOOD_TOLERANCE),
    Math.abs(onGpu.restrictedRatio - exact.restrictedRatio) / (2 * LIKELIHOOD_TOLERANCE),
  );
}

/** A replicate's contract is on its curves. With thousands of levels, its edf's tolerance grows with their number. */
export function curveEdfGap(onGpu: AdditiveScores, exact: AdditiveScores, coefficients: number): number {
  return edfGap(onGpu.edf, exact.edf) / Math.max(1, (2 * coefficients) / MOST_SCORED_COEFFICIENTS);
}

/** A coefficient that its penalty holds at 0 has no standard error to speak of, so this many times H is as stiff as counts. */
const STIFFEST = 100;

/**
 * The largest error, in its standard errors, of any combination of the border and one level: so of any point on any
 * curve. With R'R = H + S and an error e, that is the length of Re over the border's rows and that level's.
 */
export function departureGap(
  onGpu: Float64Array,
  exact: Float64Array,
  { stiffness, penalties: { shape } }: PenalizedSolver,
  gram: Float64Array,
  scale: number,
): number {
  const { border, block } = shape;
  const cap = STIFFEST * stiffness.reduce((most, _, a) => Math.max(most, gram[diagonalAt(shape, a)]), 0);
  const factor = new ArrowFactor(shape);
  if (
    !factor.factorize(
      gram,
      stiffness.map((value) => Math.min(value, cap)),
    )
  )
    return Infinity;
  const { values } = factor;
  const error = exact.map((value, a) => onGpu[a] - value);
  let shared = 0;
  for (let j = 0; j < border; j++) shared += dotAt(values, diagonalAt(shape, j), error, j, border - j) ** 2;
  let worstLevel = 0;
  for (let first = border; first < error.length; first += block) {
    let own = 0;
    for (let row = first; row < first + block; row++) {
      const within = dotAt(values, diagonalAt(shape, row), error, row, first + block - row);
      own += (within + dotAt(values, rowStart(shape, row), error, 0, border)) ** 2;
    }
    worstLevel = Math.max(worstLevel, own);
  }
  return Math.sqrt((shared + worstLevel) / scale) / SHARE_OF_STANDARD_ERROR;
}
