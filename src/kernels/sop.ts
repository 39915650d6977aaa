// The fixed point of Rodríguez-Álvarez et al. (2019): λ ← φ·ED/β'Sβ, whose solution is the REML estimate of a working
// Gaussian model. Plain steps crawl when λ heads for ∞, so each is stretched by a secant through the last.
// Twin of `sop_step` in shaders/lib/arrow-solve.wgsl.
import { clamp } from "../math/minimize.ts";
import type { Bounds } from "../math/newton.ts";
import type { PenalizedSolver } from "./penalized-solver.ts";

/** Plain steps never lower the likelihood, so they take over if the stretched ones have not settled by now. */
const STRETCHED_STEPS = 40;

export class SopSteps {
  private readonly lastPulls: Float64Array;
  private readonly lastSteps: Float64Array;
  private taken = 0;

  /** `tolerance` is in effective dimensions. */
  constructor(
    private readonly bounds: Bounds,
    private readonly tolerance: number,
  ) {
    this.lastPulls = new Float64Array(bounds.low.length);
    this.lastSteps = new Float64Array(bounds.low.length);
  }

  /** Moves `logLambda`, and returns the largest imbalance that it found. */
  advance(solver: PenalizedSolver, scale: number, logLambda: Float64Array): number {
    const { lastPulls, lastSteps } = this;
    const { low, high } = this.bounds;
    const { dimensions, roughness } = solver.balance();
    let worst = 0;
    this.taken++;
    for (let j = 0; j < dimensions.length; j++) {
      const imbalance = dimensions[j] - roughness[j] / scale;
      const before = logLambda[j];
      const isFree = imbalance > 0 ? before < high[j] : before > low[j];
      if (isFree) worst = Math.max(worst, Math.abs(imbalance));
      if (isFree && Math.abs(imbalance) > this.tolerance) {
        const pull = clamp(Math.log((scale * Math.max(dimensions[j], 1e-12)) / roughness[j]), -3, 3);
        const slope = lastSteps[j] === 0 || this.taken > STRETCHED_STEPS ? 1 : (lastPulls[j] - pull) / lastSteps[j];
        logLambda[j] = clamp(before + clamp(pull / clamp(slope, 0.1, 2), -2, 2), low[j], high[j]);
        lastPulls[j] = pull;
      }
      lastSteps[j] = logLambda[j] - before;
    }
    return worst;
  }
}
