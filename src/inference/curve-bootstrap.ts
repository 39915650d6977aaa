// The bootstrap of one Gaussian curve. A replicate is resampled, reduced, given its λ and solved as a departure from
// the fit, all in one job.
import { writeRows } from "../basis/basis.ts";
import { readGroups } from "../data/column.ts";
import { inputRowsOf } from "../data/observations.ts";
import { Status, scratch, shared, step } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import type { CurveFit } from "../fit/curve-fit.ts";
import { likelihoodOf } from "../fit/curve-record.ts";
import { openChoice } from "../fit/growth.ts";
import { searchRegion, toUserLambda } from "../fit/lambda-range.ts";
import { type Choice, isGiven } from "../fit/options.ts";
import { tensionAt } from "../fit/reduction.ts";
import { residualsOf, type SortedRows, sortRows, weightedRows } from "../fit/rows.ts";
import { fitting, penaltyBlocks, SEARCH_LENGTH, writeSearch } from "../fit/solving.ts";
import worker from "../kernels/kernels.worker.ts";
import { reduce, reduceShape } from "../kernels/reduce.ts";
import { leastRss } from "../kernels/system.ts";
import { createRows } from "../math/sparse-rows.ts";
import { CurveModel } from "../model/curve-model.ts";
import { DECADE } from "../model/penalties.ts";
import { blockPilot } from "./block-pilot.ts";
import { groupLeverages, type Influence, rowLeverages } from "./leverage.ts";
import { type BootstrapPlan, createItems, type Replicates } from "./problem.ts";
import { type ResampledRows, resampling, reweights, warnOfFewClusters } from "./resampling.ts";

/** How each replicate settles its λ. */
export function replicateChoice(choice: Choice, lambda: number[], reselect: boolean | undefined): Choice {
  const wasEstimated = !isGiven(choice) && choice.edf === undefined;
  if (!(reselect ?? wasEstimated)) return { ...choice, lambda, edf: undefined };
  return isGiven(choice) ? openChoice(choice) : choice;
}

/**
 * The criterion of a replicate, and the scale that it takes as known, or 0. Two kinds of replicate would overstate their
 * own scale, and so smooth more than the fit did: a case resample has the fit's weight on 63% of its rows, and blocks
 * are scaled for their slow variation. They keep the fit's scale. GCV and AIC are left to overstate it in a reweighted
 * replicate, whose data hold the noise twice.
 */
export function selectionFor(
  { reduction, solution, choice: own }: CurveFit,
  choice: Choice,
  { method }: BootstrapPlan,
): { choice: Choice; knownScale: number } {
  const { criterion, scale } = choice;
  const likelihood = likelihoodOf(reduction, choice);
  if (scale !== undefined) return { choice, knownScale: scale / likelihood.squareUnit };
  if (isGiven(own)) return { choice, knownScale: 0 };
  if (criterion === "reml" || criterion === "ml") {
    const count = reduction.units.n - (criterion === "reml" ? reduction.penalties.shape.M : 0);
    const profiled = (leastRss(reduction.system) + solution.scores.prss) / count;
    return { choice, knownScale: method === "case" || method === "block" ? profiled : 0 };
  }
  if (method !== "block") return { choice, knownScale: 0 };
  return { choice: { ...choice, criterion: "ubre" }, knownScale: likelihood.unitFreeScale(solution.scores) };
}

/** The fitted rows in the order of the data, or of x for blocks, and the unit that each observation is resampled with. */
interface Arrangement {
  chosen: Uint32Array;
  unitOf: Uint32Array;
  units: number;
}

export function arrange({ data }: CurveFit, { cluster, method }: BootstrapPlan): Arrangement {
  const fitted = weightedRows(data);
  const clusters =
    cluster === undefined ? undefined : readGroups("cluster", cluster, data.inputRows, inputRowsOf(data, fitted));
  const unitOf = new Uint32Array(data.x.length);
  fitted.forEach((row, i) => {
    unitOf[row] = clusters ? clusters.group[i] : i;
  });
  const chosen = method === "block" ? fitted.slice().sort((a, b) => data.x[a] - data.x[b] || a - b) : fitted;
  return { chosen, unitOf, units: clusters?.count ?? fitted.length };
}

export function describeRows(
  { data, reduction }: CurveFit,
  model: CurveModel,
  { chosen, unitOf, units }: Arrangement,
): SortedRows & ResampledRows {
  const { basis, scale } = model.parts;
  const rows = sortRows(basis, data, reduction.units, chosen);
  const influence = (): Influence => {
    const design = createRows(chosen.length, basis.span);
    writeRows(basis, rows, 0, design);
    // At scale 1, since a perfect fit has none to divide by.
    const { covariance } = new CurveModel({ ...model.parts, scale: 1 });
    return { design, weights: rows.weights, covariance, scale: 1, size: basis.size };
  };
  return {
    ...rows,
    residuals: residualsOf(basis, model.coefficients, rows),
    unit: rows.order.map((row) => unitOf[row]),
    units,
    sd: Math.sqrt(scale),
    leverages: () => rowLeverages(influence()),
    groupLeverages: (group, groups) => groupLeverages(influence(), group, groups),
  };
}

/**
 * New errors around the fitted curve would be smoothed twice, so those methods drop the tension from the final solve.
 * A replicate that nearly interpolates would get boundless noise, so the noise takes a λ of at least a tenth of the fit's.
 */
function noiseSettings({ method, biasAware }: BootstrapPlan, { parts }: CurveModel): Float64Array {
  const sd = biasAware ? Math.sqrt(parts.scale) : 0;
  return Float64Array.of(+reweights(method), sd, ...parts.logLambda.map((logLambda) => logLambda - DECADE));
}

export async function bootstrapCurve(
  run: Run,
  fit: CurveFit,
  model: CurveModel,
  lambda: number[],
  plan: BootstrapPlan,
): Promise<Replicates> {
  const { penalties, units, centring } = fit.reduction;
  const { basis } = penalties;
  const { k, P } = penalties.shape;
  const { replicates, seed } = plan;
  const { choice, knownScale } = selectionFor(fit, replicateChoice(fit.choice, lambda, plan.reselect), plan);
  const arrangement = arrange(fit, plan);
  warnOfFewClusters(run, plan, arrangement.units);
  await run.breathe();
  const pilot =
    plan.method === "block" ? await run.part(0, () => blockPilot(run, fit, model, arrangement.chosen)) : model;
  await run.breathe();
  const rows = describeRows(fit, pilot, arrangement);
  await run.breathe();
  const { step: resample, weights, response } = resampling(rows, plan);
  await run.breathe();
  const system = scratch(fit.reduction.system.length);
  const placed = { pieces: shared(basis.pieces), starts: shared(rows.starts), position: shared(rows.position) };
  const { steps, cost, compare, log_lambda, scores, departure } = fitting({
    ...penaltyBlocks(penalties),
    penalties,
    choice,
    system,
    tension: shared(tensionAt(penalties, pilot.coefficients)),
    search: shared(
      writeSearch(new Float64Array(SEARCH_LENGTH), searchRegion(penalties, units, choice), knownScale, choice.edf),
    ),
    restriction: choice.criterion === "ml" ? shared(centring.restriction) : undefined,
    noise: { settings: noiseSettings(plan, model), seed },
  });
  const result = { ...createItems(replicates, P), departures: new Float64Array(replicates * k) };
  await run.execute({
    items: replicates,
    steps: [resample, step(reduce, { ...placed, weights, response, system }, reduceShape(basis, units.n)), ...steps],
    cost: cost + units.n * (basis.span === 4 ? 10 : 80),
    seed,
    worker,
    compare,
    store(item, status) {
      const fitted = status === Status.fitted;
      result.status[item] = status;
      result.edf[item] = fitted ? scores.view[0] : Number.NaN;
      for (let p = 0; p < P; p++) {
        const value = choice.lambda[p] ?? toUserLambda(basis, units.meanWeight, p, log_lambda.view[p]);
        result.lambda[item * P + p] = fitted ? value : Number.NaN;
      }
      result.departures.set(fitted ? departure.view : departure.view.fill(Number.NaN), item * k);
    },
  });
  return result;
}
