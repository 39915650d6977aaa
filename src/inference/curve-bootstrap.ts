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
import { createRows } from "../math/sparse-rows.ts";
import type { CurveModel } from "../model/curve-model.ts";
import { DECADE } from "../model/penalties.ts";
import { type BootstrapPlan, createItems, type Replicates } from "./problem.ts";
import { type ResampledRows, resampling, reweights } from "./resampling.ts";

/** How each replicate settles its λ. */
export function replicateChoice(choice: Choice, lambda: number[], reselect: boolean | undefined): Choice {
  const wasEstimated = !isGiven(choice) && choice.edf === undefined;
  if (!(reselect ?? wasEstimated)) return { ...choice, lambda, edf: undefined };
  return isGiven(choice) ? openChoice(choice) : choice;
}

function describeRows(
  { data, reduction }: CurveFit,
  model: CurveModel,
  { cluster, method }: BootstrapPlan,
): SortedRows & ResampledRows {
  const { basis } = reduction.penalties;
  const fitted = weightedRows(data);
  const clusters =
    cluster === undefined ? undefined : readGroups("cluster", cluster, data.inputRows, inputRowsOf(data, fitted));
  const unitOf = new Uint32Array(data.x.length);
  fitted.forEach((row, i) => {
    unitOf[row] = clusters ? clusters.group[i] : i;
  });
  const chosen = method === "block" ? fitted.slice().sort((a, b) => data.x[a] - data.x[b] || a - b) : fitted;
  const rows = sortRows(basis, data, reduction.units, chosen);
  return {
    ...rows,
    residuals: residualsOf(basis, model.coefficients, rows),
    unit: rows.order.map((row) => unitOf[row]),
    units: clusters?.count ?? fitted.length,
    sd: Math.sqrt(model.parts.scale),
    leverages() {
      const design = createRows(fitted.length, basis.span);
      writeRows(basis, rows, 0, design);
      return model.covariance
        .variances(design, false)
        .map((variance, i) => (rows.weights[i] * variance) / model.parts.scale);
    },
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
  const choice = replicateChoice(fit.choice, lambda, plan.reselect);
  const rows = describeRows(fit, model, plan);
  await run.breathe();
  const { step: resample, weights, response } = resampling(rows, plan);
  const system = scratch(fit.reduction.system.length);
  const placed = { pieces: shared(basis.pieces), starts: shared(rows.starts), position: shared(rows.position) };
  const knownScale = (choice.scale ?? 0) / likelihoodOf(fit.reduction, choice).squareUnit || 0;
  const { steps, cost, compare, log_lambda, scores, departure } = fitting({
    ...penaltyBlocks(penalties),
    penalties,
    choice,
    system,
    tension: shared(tensionAt(penalties, model.coefficients)),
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
