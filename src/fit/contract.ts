// The accuracy contract between the GPU and float64. Each function gives a difference as a share of what is allowed.
import type { Scores } from "../kernels/merger.ts";
import { multiplyRows, type SparseRows } from "../math/sparse-rows.ts";

const EDF_TOLERANCE = 2e-3;
const RELATIVE_TOLERANCE = 5e-4;
export const SHARE_OF_STANDARD_ERROR = 0.02;
/** In units of log-likelihood: far below anything that a test or a comparison of models could see. */
export const LIKELIHOOD_TOLERANCE = 0.05;

export const relativeGap = (onGpu: number, exact: number): number => Math.abs(onGpu / exact - 1) / RELATIVE_TOLERANCE;
export const edfGap = (onGpu: number, exact: number): number => Math.abs(onGpu - exact) / EDF_TOLERANCE;

export function scoreGap(onGpu: Scores, exact: Scores, leastRss: number): number {
  return Math.max(
    edfGap(onGpu.edf, exact.edf),
    relativeGap(leastRss + onGpu.rss, leastRss + exact.rss),
    relativeGap(leastRss + onGpu.prss, leastRss + exact.prss),
    Math.abs(onGpu.logRatio - exact.logRatio) / (2 * LIKELIHOOD_TOLERANCE),
    Math.abs(onGpu.logRestriction - exact.logRestriction) / (2 * LIKELIHOOD_TOLERANCE),
  );
}

export function curveGap(
  onGpu: Float64Array,
  exact: Float64Array,
  probes: SparseRows,
  variances: Float64Array,
): number {
  const errors = multiplyRows(
    probes,
    exact.map((value, j) => onGpu[j] - value),
  );
  return (
    errors.reduce((worst, error, i) => Math.max(worst, error && Math.abs(error) / Math.sqrt(variances[i])), 0) /
    SHARE_OF_STANDARD_ERROR
  );
}
