// A local fit with its rows: its record, and what it takes to refit, resample and check it.
import { checkChoice, checkPositive } from "../../data/checks.ts";
import { readWeights } from "../../data/column.ts";
import { alignWithInput } from "../../data/observations.ts";
import type { Run } from "../../engine/run.ts";
import type { FitRecord } from "../../fit/record.ts";
import type { Fitted, Problem, RefitOptions, ResidualType } from "../../inference/problem.ts";
import { refusalsFor } from "../../inference/refusals.ts";
import { gather } from "../../math/vector.ts";
import { applyLink } from "../../model/model.ts";
import { resampleLocally } from "./batch/bootstrap.ts";
import { sweepWidths } from "./batch/sweep.ts";
import { isCriterion } from "./choice/choose.ts";
import { kernelSpread } from "./choice/constants.ts";
import { type Estimate, estimate } from "./estimate.ts";
import { LocalModel } from "./model.ts";
import { CRITERIA, type Criterion, readLambda, type Settings, type Wanted } from "./options.ts";
import { type Columns, readResponse, rowsOf } from "./rows.ts";
import { usualCriterion } from "./scores.ts";
import { atRows } from "./sites.ts";

const refuse = refusalsFor("a local fit");

const criterionOf = ({ selector, settings }: Estimate): Criterion =>
  isCriterion(selector) ? selector : usualCriterion(settings);

function warnOf(
  run: Run,
  { widened, unbounded, sites, smoother, prior, residualDf }: Estimate,
  model: LocalModel,
): void {
  const share = (count: number): string => `${count} of the ${sites.mass.length} ${sites.bins ? "bins" : "distinct x"}`;
  if (widened > 0) run.warn(`at ${share(widened)} the window held too few points, and was widened`);
  else if (model.widenedNodes > 0) run.warn("in gaps between the rows the window holds too few points, and is widened");
  if (unbounded > 0)
    run.warn(
      `at ${share(unbounded)} the local likelihood has no maximum, as when a window holds one outcome or separates two; a wider window may mend that`,
    );
  if (residualDf < 1e-3) run.warn("the curve passes through every row, so its noise cannot be estimated");
  const isCoarse = (count: number, axis: number): boolean =>
    (count - 1) * model.typical[axis] * kernelSpread(smoother.form.kernel) <
    prior.ranges[axis][1] - prior.ranges[axis][0];
  if (sites.bins?.some(isCoarse)) run.warn("the bins are too coarse for this bandwidth; give more, or bins: false");
}

function recordOf(run: Run, found: Estimate, model: LocalModel): FitRecord {
  const { prior, settings, scores, rule, scale } = found;
  const { family } = settings;
  const { edf, deviance, logLik, aic } = scores;
  warnOf(run, found, model);
  const { backend, reason, warnings } = run.diagnostics();
  const droppedRows = prior.complete ? prior.input.y.length - prior.complete.length : 0;
  const [name, lambda] = [criterionOf(found), [...rule.lambda]];
  const { lines } = model.nodes;
  const knots = lines.length > 1 ? [] : Array.from(lines[0]);
  return {
    response: prior.columns.response,
    family: family.name,
    link: family.link,
    n: prior.y.length,
    ...{ lambda, edf, scale, deviance, logLik, aic },
    scaleIsKnown: settings.scale !== undefined,
    nullDeviance: found.scorer.nullDeviance,
    criterion: { name, value: scores[name] },
    ...(family.name === "negative-binomial" && { theta: model.parts.family.theta }),
    terms: [{ label: model.outline.label, k: lines[0].length, edf, lambda, atBoundary: false, knots }],
    diagnostics: { backend, reason, converged: found.unbounded === 0, droppedRows, warnings },
  };
}

function revised({ rule, settings }: Estimate, options: RefitOptions): Settings {
  const { lambda, criterion, scale } = options;
  for (const name of ["edf", "folds"] as const)
    if (options[name] !== undefined) refuse(name, "give lambda, its bandwidth")();
  let wanted: Wanted = settings.wanted;
  const kind = rule.kind === "variable" ? "constant" : rule.kind;
  if (lambda !== undefined && lambda !== null)
    wanted = { given: { ...rule, lambda: readLambda(rule.kind, "lambda", lambda, rule.lambda.length) } };
  else if (criterion !== undefined) wanted = { kind, selector: checkChoice("criterion", criterion, CRITERIA) };
  else if (lambda === null && "given" in wanted) wanted = { kind, selector: "auto" };
  return { ...settings, wanted, scale: scale === undefined ? settings.scale : checkPositive("scale", scale) };
}

/** Each is in line with the input. A row of weight 0 has a fitted value too. */
function rowFigures(found: Estimate, model: LocalModel) {
  const { prior, rows, sites } = found;
  const { input, columns, kept, complete } = prior;
  const { family } = model.parts;
  const inputRows = input.y.length;
  const aligned = (values: Float64Array): Float64Array => alignWithInput({ inputRows, kept }, values);
  const eta = (): Float64Array => {
    const values = aligned(atRows(prior, sites, found.eta)).slice();
    if (kept === complete) return values;
    const idle = (complete ?? Uint32Array.from(values.keys())).filter((row) => input.weights?.[row] === 0);
    const places = columns.axes.map((axis) => gather(axis.values, idle));
    for (const [i, value] of model.smoother.values(places, [0]).entries()) values[idle[i]] = value;
    return values;
  };
  const residuals = (type: ResidualType = "response"): Float64Array =>
    eta().map((value, row) => {
      const [mean, slope] = family.meanAt(value);
      const [residual, weight] = [input.y[row] - mean, input.weights?.[row] ?? 1];
      if (type === "deviance")
        return Math.sign(residual) * Math.sqrt(weight * Math.max(family.deviance(input.y[row], mean), 0));
      if (type === "pearson") return residual * Math.sqrt(weight / family.variance(mean));
      return type === "working" ? residual / slope : residual;
    });
  const leverage = (): Float64Array => {
    const precision = found.eta.map((value) => {
      const [mean, slope] = family.meanAt(value);
      return slope ** 2 / family.variance(mean);
    });
    const own = atRows(
      prior,
      sites,
      found.own.map((value, s) => value * precision[s]),
    );
    const values = aligned(own.map((value, row) => value * (rows.weights?.[row] ?? 1)));
    return values.map((value, row) => (input.weights?.[row] === 0 ? 0 : value));
  };
  return { fitted: () => applyLink(family.link, eta()), residuals, leverage, aligned };
}

export async function fitColumns(run: Run, columns: Columns, settings: Settings): Promise<Fitted> {
  const found = await estimate(run, rowsOf(columns, settings.family), settings);
  const { prior, sites, rule, pilot, selector, scale, residualDf } = found;
  const { family } = found.smoother.form;
  const { kernel, degree } = settings;
  const { covariates } = columns;
  const model = new LocalModel({ covariates, sites, kernel, degree, family, scale, residualDf, rule, pilot, selector });
  if (sites.bins) model.smoother.curve = new Float64Array(sites.siteOf).map((site) => found.eta[site] ?? Number.NaN);
  const { fitted, residuals, leverage, aligned } = rowFigures(found, model);
  const isSlow =
    !family.isLinear || sites.mass.length > (covariates.length === 1 && rule.kind === "constant" ? 1000 : 150);
  const problem: Problem = {
    engine: run.engine,
    bootstrapMethod: family.isLinear ? "wild" : "case",
    sweeping: {
      ranges: rule.lambda.map((value) =>
        rule.kind === "span" ? [value / 8, Math.min(8 * value, 1)] : [value / 4, 8 * value],
      ),
      cost: isSlow ? "slow" : undefined,
    },
    checks: {
      givenLambda: rule.lambda.map((value) => (selector === "given" ? value : null)),
      observed: () => ({ y: aligned(prior.y), weights: aligned(prior.weights ?? prior.y.map(() => 1)) }),
      leverage: () => ({ leverage: leverage(), pearson: residuals("pearson") }),
      residualPattern: refuse("a check of k", "it has a bandwidth"),
      spectrum: refuse("the likelihood ratio test"),
    },
    chainSource: { form: "own", posterior: refuse("mcmc", "use bootstrap") },
    variable: (index) => columns.axes[index].values,
    fitted,
    residuals,
    refit(later, options) {
      const y = options.y === undefined ? columns.y : readResponse(columns.response, options.y, settings.family);
      const weights = options.weights === undefined ? columns.weights : readWeights("weights", options.weights);
      return fitColumns(later, { ...columns, y, weights }, revised(found, options));
    },
    sweep: (later, plan) => sweepWidths(later, found, model, criterionOf(found), plan),
    bootstrap: (later, plan) => resampleLocally(later, found, model, plan),
  };
  return { record: recordOf(run, found, model), model, problem };
}
