// What a likelihood gives to the chains of src/kernels/arrow-chain.ts: its deviance and score at a trial point.
import type { Pass, Shape, Views } from "../engine/job.ts";
import type { ArrowShape } from "../math/arrow.ts";

/** The change in deviance at a point outside the model's range. It is finite, so that float32 can add it up. */
export const IMPOSSIBLE = 1e25;

/**
 * `trial` is the coefficients less the target's origin, and `extras` the logarithms of any further parameters.
 * It writes to `score` minus half the gradient of the deviance, and to `change[0]` the deviance less that at the origin.
 * If there are eliminated levels, `change[1 + level]` is the part of that from the level's own rows.
 * Whatever the log posterior owes to the extras alone is in `change[0]` too, times −2.
 */
export type Evaluate = (trial: Float64Array, extras: Float64Array, change: Float64Array, score: Float64Array) => void;

/**
 * The passes do what `Evaluate` does: they read `trial(a)` and `trial_extra(i)`, and call `set_change` and `set_score`.
 * Float32 holds only if the change is summed from each row's own difference. The libraries arrow, log, product, random
 * and graded-table are there already, with `IMPOSSIBLE`. The chain's own names begin with `chain_`, or are in
 * `ChainViews` and `ChainShape`. A pass may use its `round` as it likes.
 */
export interface LikelihoodKernel<V extends Views<V>, S extends Shape<S>> {
  name: string;
  shader: string;
  /** The lengths of the scratch blocks that only the shader needs. */
  workspace(shape: S & ArrowShape): Record<string, number>;
  passes(shape: S & ArrowShape): Pass[];
  /** Called once a job, so it may allocate. */
  twin(views: V, shape: S & ArrowShape): Evaluate;
}
