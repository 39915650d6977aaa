// The bootstrap of an additive model. A replicate is resampled and refitted in one job, with its λs chosen again by SOP.
// The methods that draw new errors do so for the working Gaussian model at the fit, whatever the family.
import { readGroups } from "../data/column.ts";
import { inputRowsOf } from "../data/observations.ts";
import { Status } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import { type AdditiveFit, workingRows } from "../fit/additive/additive-fit.ts";
import { refitting, rowsAround } from "../fit/additive/batches.ts";
import { Rows } from "../fit/additive/rows.ts";
import { isConstantWithin } from "../fit/additive/terms.ts";
import { isGiven } from "../fit/options.ts";
import { LINKS } from "../kernels/links.ts";
import { DISTRIBUTIONS, RowFamily } from "../kernels/row-family.ts";
import { BLOCK_ROWS, type DataBlock, inBlocks } from "../kernels/row-pass.ts";
import { writeQuadraticForms } from "../kernels/row-products.ts";
import { diagonalAt } from "../math/arrow.ts";
import type { Bounds } from "../math/newton.ts";
import { sum } from "../math/vector.ts";
import { DECADE } from "../model/penalties.ts";
import { groupLeverages } from "./additive-leverage.ts";
import { type BootstrapPlan, createItems, type Replicates } from "./problem.ts";
import { resampling, reweights, warnOfFewClusters } from "./resampling.ts";

/** The rows of the working model: Fisher's weights, and the working residuals as the response. */
function linearized(all: DataBlock, rows: Rows, beta: Float64Array): DataBlock {
  const { weights, scores } = workingRows(rows, beta);
  return {
    ...all,
    weights,
    response: scores.map((score, i) => score / weights[i] || 0),
    offset: new Float64Array(all.count),
  };
}

/** Undefined if λ is held. */
function searchBounds(
  { setup: { choice, ranges }, x }: AdditiveFit,
  reselect: boolean | undefined,
): Bounds | undefined {
  const wasEstimated = !isGiven(choice) && choice.edf === undefined;
  if (ranges.length === 0 || !(reselect ?? wasEstimated)) return undefined;
  const isOpen = (j: number): boolean => choice.lambda[j] === null || isGiven(choice);
  return {
    low: Float64Array.from(ranges, ({ bottom }, j) => (isOpen(j) ? bottom + 2 * DECADE : x[j])),
    high: Float64Array.from(ranges, ({ top }, j) => (isOpen(j) ? top : x[j])),
  };
}

/** SOP is slow to come back from λ = ∞, so such a λ starts where its term has about half a degree of freedom. */
function startingLambda({ stage, x }: AdditiveFit, { low, high }: Bounds): Float64Array {
  const { dimensions } = stage.solver.balance();
  return low.map((least, j) =>
    Math.min(high[j], Math.max(least, x[j] + Math.log(Math.min(1, Math.max(dimensions[j], 1e-12) / 0.5)))),
  );
}

/** Blocks run along a model's only covariate, as for one curve; otherwise along the data, an AR(1) series at a time. */
function inBlockOrder(rows: Rows): Rows {
  const { data, layout, family, chosen, rho } = rows;
  const covariates = data.frame.filter((_, j) => !data.offsets.includes(j));
  const isCurve = covariates.length === 1 && layout.terms.some(({ part }) => part.basis);
  const key = data.series?.group ?? (isCurve ? covariates[0] : undefined);
  if (!key) return rows;
  return new Rows(
    data,
    layout,
    family,
    chosen.slice().sort((a, b) => key[a] - key[b] || a - b),
    rho,
  );
}

async function rowLeverages(run: Run, rows: DataBlock, { setup, stage }: AdditiveFit): Promise<Float64Array> {
  const inverse = setup.space.transform.expandMatrix(stage.solver.inverted());
  const forms = new Float64Array(rows.count);
  for (const [b, block] of inBlocks(rows).entries()) {
    writeQuadraticForms(block, block.count, inverse, forms.subarray(b * BLOCK_ROWS));
    await run.breathe();
  }
  return forms.map((form, i) => form * rows.weights[i]);
}

/** On the scale of η, and in standard errors. An unpenalized coefficient that moves further is on its way to infinity. */
const RUN_OFF = { size: 5, errors: 8 };

function runOffTest({ stage, setup: { space }, model }: AdditiveFit): (departure: Float64Array) => boolean {
  const { shape, penalized } = space;
  const inverse = stage.solver.inverted();
  const limits = Array.from({ length: shape.border - penalized }, (_, i) =>
    Math.max(RUN_OFF.size, RUN_OFF.errors * Math.sqrt(model.parts.scale * inverse[diagonalAt(shape, penalized + i)])),
  );
  return (departure) => limits.some((limit, i) => Math.abs(departure[penalized + i]) > limit);
}

export async function bootstrapAdditive(run: Run, fit: AdditiveFit, plan: BootstrapPlan): Promise<Replicates> {
  const { setup, model, record, stage } = fit;
  const { space } = setup;
  const { logLambda, beta, scale } = model.parts;
  const { method, cluster, replicates, seed } = plan;
  const given = fit.instance.rows as Rows;
  const own = method === "block" ? inBlockOrder(given) : given;
  const { data, chosen, edges } = own;
  const around = rowsAround(own, model.coefficients);
  await run.breathe();
  const isReweighted = reweights(method);
  const rows = isReweighted || own.family.isLinear ? around : linearized(around, own, model.coefficients);
  const family = isReweighted ? own.family : new RowFamily(DISTRIBUTIONS.gaussian, LINKS.identity);
  const clusters =
    cluster === undefined ? undefined : readGroups("cluster", cluster, data.inputRows, inputRowsOf(data, chosen));
  warnOfFewClusters(run, plan, clusters?.count ?? 0);
  const unit = clusters?.group ?? chosen.map((_, i) => i);
  await run.breathe();
  const leverages = isReweighted ? new Float64Array(0) : await rowLeverages(run, rows, fit);
  const holdsLevels = clusters !== undefined && space.shape.levels > 0 && isConstantWithin(rows.level, (i) => unit[i]);
  const { step, weights, response } = resampling(
    {
      weights: rows.weights,
      residuals: rows.response,
      leverages: () => leverages,
      groupLeverages(group, groups) {
        const own = groupLeverages(rows, space.transform, stage.solver.factor, group, groups);
        // A level's held-out residual has its whole effect in it, which the noise adds too. So it is raised only to its error.
        return holdsLevels && method === "wild" ? own.map((leverage) => 1 - Math.sqrt(Math.max(0, 1 - leverage))) : own;
      },
      unit,
      units: clusters?.count ?? rows.count,
      sd: Math.sqrt(scale),
    },
    plan,
  );
  // Resampling whole levels already varies their effects, which the noise would do a second time.
  const wholeLevels = isReweighted && holdsLevels;
  const noise = plan.biasAware ? Math.sqrt(scale) : 0;
  const reselect = searchBounds(fit, plan.reselect);
  const first = reselect ? startingLambda(fit, reselect) : logLambda;
  // As for one curve, these two kinds of replicate would overstate their own scale.
  const knownScale = setup.knownScale ?? (method === "case" || method === "block" ? scale : undefined);
  const { log_lambda, scores, departure, ...job } = refitting(
    { run, space, knownScale },
    {
      rows,
      edges,
      family,
      anchor: beta,
      scale,
      withDepartures: true,
      drawn: { steps: [step], weights, response, seed, wholeLevels },
      reselect,
      noise: {
        settings: [+isReweighted, noise, wholeLevels ? 0 : noise],
        floor: logLambda.map((value) => value - DECADE),
      },
    },
    { count: replicates, write: (_, out) => out.set(first) },
  );
  const size = model.coefficients.length;
  const penalties = logLambda.length;
  const result = { ...createItems(replicates, penalties), departures: new Float64Array(replicates * size) };
  const hasRunOff = family.isLinear ? () => false : runOffTest(fit);
  const separated = new Uint8Array(replicates);
  await run.execute({
    ...job,
    store(item, status) {
      const orNaN = status === Status.fitted ? 0 : Number.NaN;
      result.status[item] = status;
      separated[item] = +(status === Status.fitted && hasRunOff(departure.view));
      result.edf[item] = scores.view[0] + orNaN;
      for (let j = 0; j < penalties; j++) {
        const isChosen = reselect && reselect.low[j] < reselect.high[j];
        result.lambda[item * penalties + j] =
          (isChosen ? Math.exp(log_lambda.view[j]) / space.units[j] : record.lambda[j]) + orNaN;
      }
      const raw = space.transform.expand(departure.view, result.departures.subarray(item * size, (item + 1) * size));
      if (status !== Status.fitted) raw.fill(Number.NaN);
    },
  });
  if (separated.includes(1)) {
    run.warn(
      `separation: about ${sum(separated)} of ${replicates} replicates predict some rows perfectly, so their curves are extreme and standard errors from them mean little`,
    );
  }
  return result;
}
