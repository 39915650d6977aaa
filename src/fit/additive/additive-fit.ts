// One additive model, from its terms to its record.
import type { Run } from "../../engine/run.ts";
import type { AdditiveScores } from "../../kernels/penalized-solver.ts";
import { sum } from "../../math/vector.ts";
import { AdditiveModel } from "../../model/additive/additive-model.ts";
import type { Layout } from "../../model/additive/layout.ts";
import { type Family, isPlainGaussian } from "../../model/families.ts";
import { fitWarnings } from "../curve-record.ts";
import { residualDf } from "../likelihood.ts";
import type { FitRecord } from "../record.ts";
import type { AdditiveData } from "./data.ts";
import { type Stage, scoresOf } from "./gradient.ts";
import { fisherStage } from "./objective.ts";
import { type OptimizerName, settle } from "./optimizers.ts";
import { confoundingWarnings, describeTerms, redundancyWarnings, userLambdas } from "./record.ts";
import { workingRows } from "./residuals.ts";
import { findSeparation } from "./separation.ts";
import { type AdditiveTask, type Instance, prepare, type Setup } from "./setup.ts";

export interface AdditiveFit {
  record: FitRecord;
  model: AdditiveModel;
  setup: Setup;
  instance: Instance;
  x: Float64Array;
  /** The fit with Fisher's weights. */
  stage: Stage;
  reporting: Reporting;
}

export interface Reporting extends Pick<AdditiveData, "offsets" | "ranges" | "warnings"> {
  response: string;
  family: Family;
  droppedRows: number;
  /** The warning, if the likelihood is known to have no finite maximum. */
  unbounded?: string;
  nullDeviance(theta?: number): number;
}

function pearsonStatistic({ rows }: Instance, beta: Float64Array, { deviance }: AdditiveScores): number {
  if (!rows || rows.family.distribution.code === 0) return deviance;
  const { weights, scores } = workingRows(rows, beta);
  return scores.reduce((sum, score, i) => (weights[i] > 0 ? sum + (score * score) / weights[i] : sum), 0);
}

export async function solveSetup(setup: Setup, optimizer: OptimizerName, reporting: Reporting): Promise<AdditiveFit> {
  const { run, space, choice, knownScale, leastDeviance } = setup;
  const { response, family, offsets, ranges, droppedRows } = reporting;
  const { x, solved, converged } = await settle(setup, optimizer);
  const instance = setup.at(x);
  const { layout, judge, theta, rho } = instance;
  const stage = await fisherStage(setup, solved, x);
  const scores = { ...scoresOf("all", solved.solver, stage.solver), deviance: Math.max(solved.solver.deviance, 0) };
  const { edf, deviance } = scores;
  const { n } = judge.likelihood;
  const { beta } = solved.solver;
  const scale =
    knownScale ??
    Math.max(pearsonStatistic(instance, space.transform.expand(beta), scores), leastDeviance) / residualDf(n, edf);
  const nullDeviance = reporting.nullDeviance(theta);
  const separation = reporting.unbounded
    ? { isUnbounded: true, warning: reporting.unbounded }
    : findSeparation(setup, stage, x, nullDeviance, response);
  const isBounded = !separation?.isUnbounded;
  const warnings = [
    ...reporting.warnings,
    ...redundancyWarnings(setup, layout),
    ...confoundingWarnings(setup, layout, n),
    ...(separation ? [separation.warning] : []),
    ...fitWarnings({ n, edf }, { ...choice, scale: knownScale }),
  ];
  if (isBounded && !solved.converged) {
    warnings.push(
      `the coefficients did not converge, perhaps because the best fit lies at the edge of what link "${family.link}" allows; do not trust this fit`,
    );
  } else if (isBounded && !converged)
    warnings.push("the search for λ did not converge; the fit is at the best λ that it found");
  const name = choice.criterion;
  const { backend, reason, warnings: ofRun } = run.diagnostics();
  const record: FitRecord = {
    response,
    family: family.name,
    link: family.link,
    n,
    lambda: userLambdas(setup, x),
    edf,
    scale,
    scaleIsKnown: knownScale !== undefined,
    deviance,
    nullDeviance,
    logLik: family.saturated ? judge.logLik(scores) : Number.NaN,
    aic: family.saturated ? judge.report("aic", scores) : Number.NaN,
    criterion: { name, value: name === "cv" ? await instance.crossValidate(stage, x) : judge.report(name, scores) },
    ...(theta !== undefined && { theta }),
    ...(rho !== undefined && { rho }),
    terms: describeTerms(setup, layout, x, stage.solver, scale),
    diagnostics: {
      backend,
      reason,
      converged: converged && solved.converged && isBounded,
      droppedRows,
      warnings: [...warnings, ...ofRun],
    },
  };
  const logLambda = x.slice(0, space.owners.length);
  const model = new AdditiveModel(
    {
      layout,
      space,
      offsets,
      ranges,
      link: family.link,
      isGaussian: isPlainGaussian(family),
      beta,
      gram: stage.expansion.gram,
      logLambda,
      scale,
    },
    layout.shape.levels > 0 ? stage.solver : undefined,
  );
  return { record, model, setup, instance, x, stage, reporting };
}

export interface AdditiveRequest extends Omit<AdditiveTask, "layout"> {
  response: string;
  optimizer: OptimizerName;
}

export async function fitLayout(
  run: Run,
  request: AdditiveRequest,
  layout: Layout,
  warnings: string[] = [],
): Promise<AdditiveFit> {
  const { data, response, family, optimizer } = request;
  const setup = await prepare(run, { ...request, layout });
  const droppedRows = data.inputRows - data.y.length + sum(data.absent ?? []);
  const reporting = {
    ...data,
    response,
    family,
    droppedRows,
    warnings: [...new Set([...data.warnings, ...warnings])],
    nullDeviance: setup.nullDeviance,
  };
  return solveSetup(setup, optimizer, reporting);
}
