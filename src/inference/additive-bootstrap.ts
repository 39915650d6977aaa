// The bootstrap of an additive model. A replicate is resampled and refitted in one job, with its λs chosen again by SOP.
// The methods that draw new errors do so for the working Gaussian model at the fit, whatever the family.
import { readGroups } from "../data/column.ts";
import { inputRowsOf } from "../data/observations.ts";
import type { Run } from "../engine/run.ts";
import type { AdditiveFit } from "../fit/additive/additive-fit.ts";
import { rowLikelihood, rowsAround } from "../fit/additive/batches.ts";
import { workingRows } from "../fit/additive/residuals.ts";
import { Rows } from "../fit/additive/rows.ts";
import { isConstantWithin } from "../fit/additive/terms.ts";
import { LINKS } from "../kernels/links.ts";
import { DISTRIBUTIONS, RowFamily } from "../kernels/row-family.ts";
import { BLOCK_ROWS, type DataBlock, inBlocks } from "../kernels/row-pass.ts";
import { writeQuadraticForms } from "../kernels/row-products.ts";
import { groupLeverages } from "./additive-leverage.ts";
import type { BootstrapPlan, Replicates } from "./problem.ts";
import { refitReplicates } from "./refit-replicates.ts";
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

/** Blocks run along a model's only covariate, as for one curve; otherwise along the data, an AR(1) series at a time. */
function inBlockOrder(rows: Rows): Rows {
  const { data, layout, family, chosen, rho } = rows;
  const covariates = data.frame.filter((_, j) => !data.offsets.includes(j));
  const isCurve = covariates.length === 1 && layout.terms.some(({ part }) => part.smooth);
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

export async function bootstrapAdditive(run: Run, fit: AdditiveFit, plan: BootstrapPlan): Promise<Replicates> {
  const { setup, model, record, stage } = fit;
  const { space, choice, ranges } = setup;
  const { logLambda, beta, scale } = model.parts;
  const { method, cluster } = plan;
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
  const wholeLevels = isReweighted && holdsLevels;
  // As for one curve, these two kinds of replicate would overstate their own scale.
  const knownScale = setup.knownScale ?? (method === "case" || method === "block" ? scale : undefined);
  return refitReplicates(
    { run, space, knownScale },
    { choice, ranges, beta, logLambda, lambda: record.lambda, scale, solver: stage.solver },
    rowLikelihood(space, { rows, edges, family, scale, drawn: { weights, response, wholeLevels } }),
    { step, wholeLevels, separation: "predict some rows perfectly" },
    plan,
  );
}
