// The first step of a replicate: new weights for the rows, or new errors in place of their residuals.
import { type Block, type Step, scratch, shared, step } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import { PERTURBATIONS, perturb, warmUpFor } from "../kernels/perturb.ts";
import { reweight } from "../kernels/reweight.ts";
import { errorSource } from "./error-source.ts";
import type { BootstrapPlan } from "./problem.ts";

/** The fitted rows, in the order in which the later steps take them. For the block method that is their own order. */
export interface ResampledRows {
  weights: Float64Array;
  residuals: Float64Array;
  leverages(): Float64Array;
  /** The leverage of each group's mean, from `groupLeverages`. Without it, clusters and blocks vary too little. */
  groupLeverages?(group: Uint32Array, groups: number): Float64Array;
  /** The row or the cluster that each row is resampled with. */
  unit: Uint32Array;
  units: number;
  /** The residual standard deviation at weight 1. */
  sd: number;
}

export interface Resampling {
  step: Step;
  weights: Block;
  response: Block;
}

export const reweights = (method: BootstrapPlan["method"]): boolean => method === "case" || method === "bayesian";

/** With fewer, bands cover far less than their level. docs/bootstrap.md has the figures. */
const ENOUGH_CLUSTERS = 20;

export function warnOfFewClusters(run: Run, { cluster }: BootstrapPlan, clusters: number): void {
  if (cluster === undefined || clusters >= ENOUGH_CLUSTERS) return;
  run.warn(`there are only ${clusters} clusters, so bands from these replicates are likely to be too narrow`);
}

function perturbation(rows: ResampledRows, plan: BootstrapPlan, drawn: Block): Step {
  const { weights, unit, units } = rows;
  const { pool, effects, correlation = 0, blockLength = 1 } = errorSource(rows, plan);
  const blocks = {
    unit: shared(unit),
    pool: shared(pool),
    effects: shared(effects ?? new Float64Array(1)),
    correlation: shared(Float64Array.of(correlation)),
    spread: shared(weights.map((weight) => 1 / Math.sqrt(weight))),
    drawn,
  };
  return step(perturb, blocks, {
    METHOD: PERTURBATIONS[plan.method as keyof typeof PERTURBATIONS],
    EFFECTS: effects ? 1 : 0,
    rows: weights.length,
    units,
    block_length: blockLength,
    warm_up: warmUpFor(correlation),
  });
}

/** New weights, for the methods that `reweights` names. */
export function reweighting(
  { weights, unit, units }: Pick<ResampledRows, "weights" | "unit" | "units">,
  { method }: BootstrapPlan,
): Omit<Resampling, "response"> {
  const drawn = scratch(weights.length);
  const shape = { BAYESIAN: +(method === "bayesian"), rows: weights.length, units };
  return { step: step(reweight, { unit: shared(unit), weights: shared(weights), drawn }, shape), weights: drawn };
}

export function resampling(rows: ResampledRows, plan: BootstrapPlan): Resampling {
  if (reweights(plan.method)) return { ...reweighting(rows, plan), response: shared(rows.residuals) };
  const drawn = scratch(rows.weights.length);
  return { step: perturbation(rows, plan, drawn), weights: shared(rows.weights), response: drawn };
}
