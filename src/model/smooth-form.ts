// A smooth as its test sees it, whichever kind of model holds it.
import { type Band, multiply, multiplyTransposed } from "../math/band.ts";
import type { Model } from "./model.ts";

export interface SmoothForm {
  label: string;
  coefficients: Float64Array;
  /** R, with R'R = X'WX for the smooth's columns. */
  root: Band;
  /** Vv, for the posterior covariance V of its coefficients. It may overwrite v. */
  covary(v: Float64Array): Float64Array;
  /** Its share of tr(2F − F²), where tr F is the edf. */
  referenceDf: number;
}

/** RVR'v: the covariance of the smooth's values at the rows, in the few coordinates that they span. */
export function covaryValues({ root, covary }: SmoothForm, v: Float64Array): Float64Array {
  return multiply(root, covary(multiplyTransposed(root, v, new Float64Array(v.length))));
}

/** tr(2F − F²) of the whole model. tr(F² − F) is the slope of the edf in log λ, which needs no dense F. */
export function referenceDfOf(model: Pick<Model, "shiftedEdf">): number {
  const step = 1e-3;
  const [below, above] = [model.shiftedEdf(-step), model.shiftedEdf(step)];
  return (below + above) / 2 + (below - above) / (2 * step);
}
