// What the search for λ and `sweep` need of a loss with an ℓ1 penalty, and the criteria that they score it by.
import type { FoldOptions } from "../../api/curve-problem.ts";
import { checkLimit } from "../../data/limits.ts";
import type { Run } from "../../engine/run.ts";
import { asGroups, type Groups, readFolds } from "../../fit/folds.ts";
import { residualDf } from "../../fit/likelihood.ts";
import { smallSampleTerm } from "../../kernels/criteria.ts";

export interface Solved {
  /** The weighted sum of squares, or of check losses. */
  deviance: number;
  edf: number;
  /** On the model's own scale. */
  coefficients(): Float64Array;
}

export interface Sample {
  n: number;
  /** Σ log w. */
  logWeights: number;
  /** Of a quantile. */
  tau?: number;
}

/** Each λ has a value a penalty, in the user's units. */
export interface Path {
  sample: Sample;
  /** How many values of λ a decade the search can afford. */
  density: number;
  /** From where a penalty does nothing, to where it leaves no difference, with the others at `lambda`. */
  range(penalty: number, lambda: number[]): [low: number, high: number];
  /** `receive` may hear of an item twice, and hears undefined of one that could not be fitted. */
  solveAll(run: Run, lambdas: number[][], receive: (item: number, solved?: Solved) => void): Promise<void>;
  /** For each λ, the loss of every fold under the fit to the others, added up. */
  heldOut(run: Run, lambdas: number[][], folds: Groups): Promise<Float64Array>;
}

export const SPARSE_CRITERIA = ["cv", "gcv", "aic", "aicc"] as const;
export type SparseCriterion = (typeof SPARSE_CRITERIA)[number];

/** A quantile's likelihood is the asymmetric Laplace one, and its GCV the mean loss on the residual degrees of freedom. */
export function criteriaOf(
  { n, logWeights, tau }: Sample,
  { deviance, edf }: Pick<Solved, "deviance" | "edf">,
): Record<"logLik" | "gcv" | "aic" | "aicc", number> {
  const mean = Math.max(deviance / n, Number.MIN_VALUE);
  const logLik =
    tau === undefined
      ? logWeights / 2 - (n / 2) * (1 + Math.log(2 * Math.PI * mean))
      : logWeights - n * (1 + Math.log(mean / tau / (1 - tau)));
  const aic = 2 * (edf + 1 - logLik);
  const gcv = n - edf < 0.5 ? Infinity : mean * (n / residualDf(n, edf)) ** (tau === undefined ? 2 : 1);
  return { logLik, gcv, aic, aicc: aic + smallSampleTerm(edf + 1, n) };
}

export const checkLossOf = (tau: number, residual: number): number => residual * (residual > 0 ? tau : tau - 1);

/** From the interior-point method, a difference this small beside the noise is a zero. */
export const ZERO = 1e-7;
export const ON_HOST = "each fit is an interior-point solve that runs on the host";

/** The standard deviation of the Laplace prior that an ℓ1 penalty stands for. `dispersion` is σ² under least squares. */
export const priorSpread = (lambda: number, dispersion: number): number => (Math.SQRT2 * dispersion) / lambda;

const DEFAULT_FOLDS = 5;

/** `rows` has the input row that speaks for each subject. */
export function dealFolds({ folds, seed }: FoldOptions, inputRows: number, rows: Uint32Array): Groups {
  const dealt = readFolds(folds ?? Math.min(DEFAULT_FOLDS, rows.length), seed, inputRows, rows);
  if (dealt === "leave-one-out") checkLimit("folds", rows.length);
  return asGroups(dealt, rows.length);
}

/** Adds up the losses of items that run fold by fold. */
export function overFolds(losses: Float64Array, count: number): Float64Array {
  const totals = new Float64Array(count);
  losses.forEach((loss, item) => {
    totals[item % count] += loss;
  });
  return totals;
}
