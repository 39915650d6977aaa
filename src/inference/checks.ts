// Checks of a fit against its rows.
import { isCrowded, SIGNIFICANT } from "../fit/growth.ts";
import { type FitRecord, isRandom } from "../fit/record.ts";
import type { Checks } from "./problem.ts";

/** Each is in line with `fitted()`. */
export interface RowInfluence {
  /** The diagonal of the hat matrix. It adds up to the edf. */
  leverage: Float64Array;
  /** The Pearson residual over √(scale · (1 − leverage)). NaN for a row that the fit passes through by force. */
  studentized: Float64Array;
  cooksDistance: Float64Array;
}

export interface BasisCheck {
  label: string;
  k: number;
  edf: number;
  /** How far the residuals of neighbours agree, in standard deviations above chance. NaN for a tv() term. */
  pattern: number;
  /** False if the edf crowds k or the pattern is strong: the signs on which a default k doubles. */
  enough: boolean;
}

export function influenceOf({ scale, edf }: FitRecord, checks: Checks): RowInfluence {
  const { leverage, pearson } = checks.leverage();
  const studentized = leverage.map((h, i) => (h < 1 - 1e-10 ? pearson[i] / Math.sqrt(scale * (1 - h)) : Number.NaN));
  return { leverage, studentized, cooksDistance: leverage.map((h, i) => (studentized[i] ** 2 * h) / (edf * (1 - h))) };
}

export function checkBases({ terms }: FitRecord, checks: Checks): BasisCheck[] {
  return terms
    .filter((term) => !isRandom(term))
    .map(({ label, k, edf }) => {
      const pattern = checks.residualPattern(label);
      return { label, k, edf, pattern, enough: !isCrowded(k, edf + 1) && !(pattern > SIGNIFICANT) };
    });
}
