// The first step of a replicate: new weights for the rows, or new errors in place of their residuals.
import { InputError } from "../data/errors.ts";
import { type Block, type Step, scratch, shared, step, unused } from "../engine/job.ts";
import { PERTURBATIONS, perturb } from "../kernels/perturb.ts";
import { reweight } from "../kernels/reweight.ts";
import { dot, sum } from "../math/vector.ts";
import type { BootstrapPlan } from "./problem.ts";

/** The fitted rows, in the order in which the later steps take them. For the block method that is their own order. */
export interface ResampledRows {
  weights: Float64Array;
  residuals: Float64Array;
  leverages(): Float64Array;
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

function centred(values: Float64Array): Float64Array {
  const mean = sum(values) / values.length;
  return values.map((value) => value - mean);
}

const rootMeanSquare = (values: Float64Array): number => Math.sqrt(dot(values, values) / values.length);

function withVariance(values: Float64Array, variance: number): Float64Array {
  const factor = Math.sqrt(variance) / rootMeanSquare(values);
  return values.map((value) => (Number.isFinite(factor) ? factor * value : 0));
}

/** Splits residuals into cluster effects and the rest, each with the variance that a one-way analysis gives it. */
function splitByCluster(
  residuals: Float64Array,
  { unit, units }: ResampledRows,
): { pool: Float64Array; effects: Float64Array } {
  const sizes = new Float64Array(units);
  const means = new Float64Array(units);
  for (const cluster of unit) sizes[cluster]++;
  unit.forEach((cluster, i) => {
    means[cluster] += residuals[i] / sizes[cluster];
  });
  const within = residuals.map((value, i) => value - means[unit[i]]);
  const between = centred(means);
  const withinVariance = dot(within, within) / Math.max(1, unit.length - units);
  const chance = (withinVariance * sum(sizes.map((size) => 1 / size))) / units;
  const betweenVariance = Math.max(0, dot(between, between) / (units - 1) - chance);
  return { pool: withVariance(within, withinVariance), effects: withVariance(between, betweenVariance) };
}

/** Grows as n^⅓, the rate that is best for a variance (Hall, Horowitz and Jing 1995). */
const defaultBlockLength = (n: number): number => Math.min(Math.round(2 * Math.cbrt(n)), Math.ceil(n / 2));

function perturbation(rows: ResampledRows, { method, cluster, blockLength }: BootstrapPlan, drawn: Block): Step {
  const { weights, residuals, unit, units } = rows;
  const n = weights.length;
  if (blockLength !== undefined && blockLength >= n) {
    throw new InputError(`blockLength is ${blockLength}; it must be below the ${n} rows`);
  }
  const leverages = rows.leverages();
  // A residual is smaller than its error by about √(1 − h).
  const standardized = residuals.map((value, i) => value * Math.sqrt(weights[i] / Math.max(1 - leverages[i], 0.01)));
  const hasEffects = cluster !== undefined && method !== "wild";
  let { pool, effects } = hasEffects
    ? splitByCluster(standardized, rows)
    : { pool: method === "wild" ? standardized : centred(standardized), effects: unused().view };
  if (method === "parametric") {
    pool = Float64Array.of(hasEffects ? rootMeanSquare(pool) : rows.sd);
    effects = Float64Array.of(rootMeanSquare(effects));
  }
  const spread = weights.map((weight) => 1 / Math.sqrt(weight));
  return step(
    perturb,
    { unit: shared(unit), pool: shared(pool), effects: shared(effects), spread: shared(spread), drawn },
    {
      METHOD: PERTURBATIONS[method as keyof typeof PERTURBATIONS],
      EFFECTS: +hasEffects,
      rows: n,
      units,
      block_length: blockLength ?? defaultBlockLength(n),
    },
  );
}

export function resampling(rows: ResampledRows, plan: BootstrapPlan): Resampling {
  const drawn = scratch(rows.weights.length);
  const weights = shared(rows.weights);
  if (!reweights(plan.method)) return { step: perturbation(rows, plan, drawn), weights, response: drawn };
  const shape = { BAYESIAN: +(plan.method === "bayesian"), rows: rows.weights.length, units: rows.units };
  return {
    step: step(reweight, { unit: shared(rows.unit), weights, drawn }, shape),
    weights: drawn,
    response: shared(rows.residuals),
  };
}
