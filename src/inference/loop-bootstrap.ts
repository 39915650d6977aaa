// The bootstrap of a curve that a loop fits. Replicates are drawn by the twins of the resampling kernels, so a seed
// means the rows that it means anywhere else, and each is solved on the host.
import { readGroups } from "../data/column.ts";
import { inputRowsOf, type Observations } from "../data/observations.ts";
import { Status, type Step } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import { weightedRows } from "../fit/rows.ts";
import { multiply, multiplyTransposed } from "../math/band.ts";
import { clamp } from "../math/minimize.ts";
import { RandomStream, Stream } from "../math/random.ts";
import { gather, sum } from "../math/vector.ts";
import type { CurveParts } from "../model/curve-model.ts";
import type { Covariance, Model } from "../model/model.ts";
import { type BootstrapPlan, createItems, type Replicates } from "./problem.ts";
import { resampling, reweighting, reweights, warnOfFewClusters } from "./resampling.ts";

/** One resample. Each array has a place for every observation, and is reused for the next. */
export interface Resample {
  /** In the user's units. */
  y: Float64Array;
  /** How many times each row counts. It is 0 for a row of weight 0, and need not be whole. */
  counts: Float64Array;
  /** `counts` times the user's weights. */
  weights: Float64Array;
  /** Whether y is the fitted curve plus new errors, which a second smoothing would flatten further. */
  isPerturbed: boolean;
  /** The standard normal number for a row of the penalty, or 0 if the bootstrap is not `biasAware`. */
  noise(index: number): number;
}

export interface LoopSolution {
  /** On the scale of the model's own. */
  coefficients: Float64Array;
  /** In the user's units. */
  lambda: ArrayLike<number>;
  edf: number;
}

/** Undefined, or an InputError, if the resample does not determine a curve. */
export type Replicator = (resample: Resample) => LoopSolution | undefined;

/** For each observation, at the fit. */
export interface LoopRows {
  data: Pick<Observations, "x" | "y" | "weights" | "inputRows" | "kept">;
  curve: Float64Array;
  /** The inverse of its variance, up to a factor. */
  precision: Float64Array;
  leverages(): Float64Array;
  furthestResidual?(row: number): number;
}

export function twinOf({ kernel, blocks, shape }: Step, seed: number): (item: number) => number {
  return kernel.twin(Object.fromEntries(Object.entries(blocks).map(([name, { view }]) => [name, view])), shape, seed);
}

/** What fills `resample` for an item. */
function resampler(run: Run, rows: LoopRows, plan: BootstrapPlan, resample: Resample): (item: number) => void {
  const { data, curve, precision } = rows;
  const fitted = weightedRows(data);
  const clusters =
    plan.cluster === undefined
      ? undefined
      : readGroups("cluster", plan.cluster, data.inputRows, inputRowsOf(data, fitted));
  const unit = clusters?.group ?? fitted.map((_, i) => i);
  const units = clusters?.count ?? fitted.length;
  warnOfFewClusters(run, plan, units);
  const count = (row: number, times: number): void => {
    resample.counts[row] = times;
    resample.weights[row] = times * (data.weights?.[row] ?? 1);
  };
  if (reweights(plan.method)) {
    const { step, weights } = reweighting({ weights: new Float64Array(fitted.length).fill(1), unit, units }, plan);
    const draw = twinOf(step, plan.seed);
    return (item) => {
      draw(item);
      for (let i = 0; i < fitted.length; i++) count(fitted[i], weights.view[i]);
    };
  }
  const series = fitted.slice().sort((a, b) => data.x[a] - data.x[b] || a - b);
  const weights = gather(precision, series);
  const residuals = Float64Array.from(series, (row) => {
    const most = rows.furthestResidual?.(row) ?? Infinity;
    return clamp(data.y[row] - curve[row], -most, most);
  });
  // Blocks are centred, but residuals about a quantile or a robust curve are not.
  const centre = sum(residuals.map((value, i) => value * Math.sqrt(weights[i]))) / series.length;
  const leverages = (): Float64Array => gather(rows.leverages(), series);
  const { step, response } = resampling({ weights, residuals, leverages, unit, units, sd: 0 }, plan);
  const draw = twinOf(step, plan.seed);
  for (const row of series) count(row, 1);
  return (item) => {
    draw(item);
    series.forEach((row, i) => {
      resample.y[row] = curve[row] + response.view[i] + centre / Math.sqrt(weights[i]);
    });
  };
}

export async function bootstrapLoop(
  run: Run,
  rows: LoopRows,
  { coefficients }: Model,
  penalties: number,
  solve: Replicator,
  plan: BootstrapPlan,
): Promise<Replicates> {
  const { y } = rows.data;
  const random = new RandomStream();
  const resample: Resample = {
    y: y.slice(),
    counts: new Float64Array(y.length),
    weights: new Float64Array(y.length),
    isPerturbed: !reweights(plan.method),
    noise: (index) => (plan.biasAware ? random.normal(index) : 0),
  };
  const draw = resampler(run, rows, plan, resample);
  const size = coefficients.length;
  const result = { ...createItems(plan.replicates, penalties), departures: new Float64Array(plan.replicates * size) };
  await run.loop(plan.replicates, (item) => {
    draw(item);
    random.select(plan.seed, item, Stream.penaltyNoise);
    const solved = solve(resample);
    const usable = solved?.coefficients.every(Number.isFinite) ? solved : undefined;
    result.status[item] = usable ? Status.fitted : solved ? Status.noSolution : Status.tooFewPoints;
    result.edf[item] = usable?.edf ?? Number.NaN;
    for (let p = 0; p < penalties; p++) result.lambda[item * penalties + p] = usable?.lambda[p] ?? Number.NaN;
    for (let j = 0; j < size; j++)
      result.departures[item * size + j] = usable ? usable.coefficients[j] - coefficients[j] : Number.NaN;
  });
  return result;
}

/**
 * What to add to the coefficients of a replicate that has no constraints: a draw of the smoothing bias, which
 * resampling cannot see, and what a second smoothing took from a perturbed one. Both are A⁻¹D'(…) at the fit.
 */
export function smoothingBias(
  { basis, coefficients, logLambda, scale }: Pick<CurveParts, "basis" | "coefficients" | "logLambda" | "scale">,
  covariance: Covariance,
): (resample: Resample) => Float64Array {
  const { size, penalties } = basis;
  return ({ isPerturbed, noise }) => {
    const pull = new Float64Array(size);
    penalties.forEach(({ root }, p) => {
      const precision = Math.exp(logLambda[p]) / scale;
      const rows = multiply(root, coefficients).map(
        (value, j) => +isPerturbed * precision * value + Math.sqrt(precision) * noise(p * size + j),
      );
      multiplyTransposed(root, rows, rows);
      for (let j = 0; j < size; j++) pull[j] += rows[j];
    });
    covariance.multiply(pull, false);
    return pull;
  };
}
