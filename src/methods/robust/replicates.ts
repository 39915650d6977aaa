// A replicate solves for the curve again, from the fit's. It holds df and σ(x): to first order the curve does not
// depend on them, and a resample's repeated rows would pass for a small scale with heavy tails.
import type { Resample } from "../../inference/loop-bootstrap.ts";
import { Anderson } from "../../math/anderson.ts";
import { gather } from "../../math/vector.ts";
import type { LoopFit, Spline } from "./loop.ts";
import { climbingSystem, distance, scoringSystem, sharpness } from "./mean-steps.ts";
import { type Series, unitFree } from "./series.ts";

const MAX_PASSES = 200;
/** After these λ is held. */
const CHOOSING_PASSES = 4;
/** In standard errors. */
const TOLERANCE = 2e-3;

/** Leaves each replicate's λ in `smoothness`. */
export function replicateSolver(
  { order, units }: Series,
  { rows, smoothness }: Spline,
  fit: LoopFit,
  logLambda: Float64Array,
  reselect: boolean,
): (resample: Resample) => { coefficients: Float64Array; edf: number } | undefined {
  const { scale, df } = fit.noisy;
  const weights = sharpness(rows, fit.mean.system, scale);
  return (resample) => {
    const y = resample.isPerturbed ? unitFree(gather(resample.y, order), units) : fit.noisy.y;
    const noisy = { ...fit.noisy, y, counts: gather(resample.counts, order) };
    const anderson = new Anderson();
    let { coefficients } = fit.mean;
    let system: Float64Array | undefined;
    smoothness.logLambda = logLambda;
    for (let pass = 0; pass < MAX_PASSES; pass++) {
      const curve = rows.curve(coefficients);
      const isChoosing = reselect && pass < CHOOSING_PASSES;
      if (isChoosing || !system) system = scoringSystem(rows, noisy, curve);
      if (pass === 0 && !rows.determines(system)) return undefined;
      if (isChoosing) smoothness.refine(system, scale);
      const next = smoothness.solve(df === Infinity ? system : climbingSystem(rows, noisy, curve)).coefficients;
      if (distance(coefficients, next, weights) < TOLERANCE)
        return { coefficients: next, edf: smoothness.solve(system).scores.edf };
      coefficients = isChoosing ? next : anderson.next(coefficients, next, weights);
    }
    return { coefficients: coefficients.map(() => Number.NaN), edf: Number.NaN };
  };
}
