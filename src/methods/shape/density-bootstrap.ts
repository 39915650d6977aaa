// The bootstrap of a density. The host draws each resample's histogram, and the engine refits them all.
import { readGroups } from "../../data/column.ts";
import { input, shared } from "../../engine/job.ts";
import type { Run } from "../../engine/run.ts";
import type { AdditiveFit } from "../../fit/additive/additive-fit.ts";
import { rowLikelihood, rowsAround } from "../../fit/additive/batches.ts";
import type { Rows } from "../../fit/additive/rows.ts";
import type { BootstrapPlan, Replicates } from "../../inference/problem.ts";
import { refitReplicates } from "../../inference/refit-replicates.ts";
import { checkReweights } from "../../inference/refusals.ts";
import { warnOfFewClusters } from "../../inference/resampling.ts";
import { Stream } from "../../math/random.ts";
import { Variates } from "../../math/variates.ts";
import { firstIndices, sum } from "../../math/vector.ts";

/** The observations that have no missing value. */
export interface Sample {
  inputRows: number;
  /** For each: its row of the input, its bin, and how much it counts. */
  rows: Uint32Array;
  bin: Uint32Array;
  counts: Float64Array;
}

/** Draws how often a resample takes each group, given how many interchangeable members it has. */
function drawGroups(variates: Variates, plan: BootstrapPlan, sizes: Float64Array, taken: Float64Array): void {
  const total = sum(sizes);
  if (plan.method === "bayesian") {
    for (let g = 0; g < sizes.length; g++) taken[g] = sizes[g] > 0 ? variates.gamma(sizes[g]) : 0;
    const factor = total / sum(taken);
    for (let g = 0; g < sizes.length; g++) taken[g] *= factor;
    return;
  }
  for (let g = 0, members = total, draws = total; g < sizes.length; g++) {
    taken[g] = sizes[g] > 0 ? variates.binomial(draws, sizes[g] / members) : 0;
    draws -= taken[g];
    members -= sizes[g];
  }
}

/** Observations in one bin are interchangeable if they count whole times, so then a resample costs nothing in n. */
function resampler(run: Run, sample: Sample, totals: Float64Array, plan: BootstrapPlan, out: () => Float64Array) {
  const variates = new Variates();
  const streamOf = (item: number): Variates => variates.select(plan.seed, item, Stream.resample);
  const { inputRows, rows, bin, counts } = sample;
  if (plan.cluster === undefined && counts.every(Number.isInteger))
    return (item: number): void => drawGroups(streamOf(item), plan, totals, out());
  const members = firstIndices(rows.length).filter((i) => counts[i] > 0);
  const memberRows = members.map((i) => rows[i]);
  const { group, count } =
    plan.cluster === undefined
      ? { group: members.map((_, m) => m), count: members.length }
      : readGroups("cluster", plan.cluster, inputRows, memberRows);
  warnOfFewClusters(run, plan, count);
  const [ones, taken] = [new Float64Array(count).fill(1), new Float64Array(count)];
  return (item: number): void => {
    drawGroups(streamOf(item), plan, ones, taken);
    const drawn = out().fill(0);
    for (let m = 0; m < members.length; m++) drawn[bin[members[m]]] += counts[members[m]] * taken[group[m]];
  };
}

export function bootstrapDensity(run: Run, fit: AdditiveFit, sample: Sample, plan: BootstrapPlan): Promise<Replicates> {
  checkReweights(plan, "a density");
  const { setup, model, record, stage } = fit;
  const { space, choice, ranges } = setup;
  const { logLambda, beta, scale } = model.parts;
  const bins = fit.instance.rows as Rows;
  const rows = rowsAround(bins, model.coefficients);
  const drawn = { weights: shared(rows.weights), response: input(rows.count), wholeLevels: false };
  return refitReplicates(
    { run, space, knownScale: scale },
    { choice, ranges, beta, logLambda, lambda: record.lambda, scale, solver: stage.solver },
    rowLikelihood(space, { rows, edges: bins.edges, family: bins.family, scale, drawn }),
    {
      fill: resampler(run, sample, bins.data.y, plan, () => drawn.response.view),
    },
    plan,
  );
}
