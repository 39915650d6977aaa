// From a fit by `gam`, which settles the basis and gives the start, to the variational fit of the same model.
import { finishAdditive } from "../../api/additive-problem.ts";
import { InputError } from "../../data/errors.ts";
import type { Run } from "../../engine/run.ts";
import type { AdditiveFit, AdditiveRequest } from "../../fit/additive/additive-fit.ts";
import { scoresOf } from "../../fit/additive/gradient.ts";
import { expand } from "../../fit/additive/irls.ts";
import { confoundingWarnings, describeTerms, redundancyWarnings, userLambdas } from "../../fit/additive/record.ts";
import type { Rows } from "../../fit/additive/rows.ts";
import { findSeparation } from "../../fit/additive/separation.ts";
import type { FitRecord } from "../../fit/record.ts";
import { withRows } from "../../inference/chains/free-prior.ts";
import type { Fitted, Problem } from "../../inference/problem.ts";
import { devianceOf } from "../../kernels/row-pass.ts";
import { type State, summit } from "./ascent.ts";
import { type Goal, goalOf } from "./goal.ts";
import type { Settings } from "./options.ts";
import { marginalsOf } from "./parameters.ts";
import { spreadCost } from "./variances.ts";
import { type Report, VariationalModel } from "./variational-fit.ts";

const SKEWED =
  "near separation: on some rows the data bound the mean from one side only, and a normal factor is much too narrow there; use mcmc for intervals";

function refuseSeparation({ setup, stage, x, record }: AdditiveFit, { isBayes, priorRows }: Goal): void {
  if (record.diagnostics.converged || priorRows.length > 0) return;
  const separation = findSeparation(setup, stage, x, record.nullDeviance, record.response);
  if (!separation?.isUnbounded) return;
  const remedy = `${isBayes ? "" : 'use method "bayes" and '}give priors.coefficients, as in { sd: 2 }`;
  throw new InputError(`the data are separated, so the bound has no maximum; ${remedy}`);
}

async function publish(run: Run, first: AdditiveFit, goal: Goal, state: State, report: Report): Promise<AdditiveFit> {
  const { setup, instance } = first;
  const { layout, judge, source } = instance;
  const { solver, logLambda, logLikelihood } = state.factors;
  const { gram, origin: beta } = state.quadratic;
  const scale = goal.scalePrior.isHeld ? first.record.scale : state.factors.scale;
  const x = first.x.slice();
  x.set(logLambda);
  const expansion = goal.match
    ? await expand(run, source, beta, "fisher")
    : { ...first.stage.expansion, ...state.quadratic };
  const scores = { ...scoresOf("all", solver), deviance: Math.max(0, devianceOf(expansion.gram)) };
  const record: FitRecord = {
    ...first.record,
    lambda: userLambdas(setup, x),
    edf: scores.edf,
    scale,
    deviance: scores.deviance,
    logLik: judge.logLik(scores),
    aic: judge.report("aic", scores),
    criterion: { name: goal.isBayes ? "reml" : "ml", value: -logLikelihood - state.correction },
    terms: describeTerms(setup, layout, x, solver, scale),
  };
  const parts = { ...first.model.parts, beta, gram: withRows(gram, beta, goal.priorRows), logLambda, scale };
  return { ...first, record, x, model: new VariationalModel(parts, report, solver), stage: { expansion, solver } };
}

function refusal(instead: string): () => never {
  return () => {
    throw new InputError(`this is not for a variational fit; use ${instead}`);
  };
}

export async function approximate(run: Run, { problem }: Fitted, settings: Settings): Promise<Fitted> {
  const { chainSource, refit } = problem as Problem;
  if (chainSource.form !== "additive")
    throw new InputError("a curve with a knot at every point has no variational fit; give it a k");
  const first = chainSource.fit;
  const { setup, instance, reporting } = first;
  const { goal, x, warnings: held } = goalOf(first, settings);
  refuseSeparation(first, goal);
  const { state, heights } = await run.part(settings.refine ? 0.1 : 1, () =>
    summit(run, goal, first.stage.expansion, x),
  );
  const cost = spreadCost(goal, state.factors);
  const report: Report = { method: settings.method, bounds: heights.map((height) => height - cost), marginals: [] };
  const fit = await publish(run, first, goal, state, report);
  if (goal.isBayes) report.marginals = await marginalsOf(run, fit, goal, state, settings.refine);
  const warnings = [
    ...reporting.warnings,
    ...redundancyWarnings(setup, instance.layout),
    ...confoundingWarnings(setup, instance.layout, goal.n),
    ...held,
    ...(first.record.diagnostics.warnings.some((warning) => warning.startsWith("near separation")) ? [SKEWED] : []),
    ...(state.converged ? [] : ["the bound was still rising when the search ended; the fit is the best that it found"]),
    ...run.warnings,
  ];
  fit.record.diagnostics = { ...first.record.diagnostics, converged: state.converged, warnings };
  // Only the rows of the request are read, since refits go through the first fit.
  const fitted = finishAdditive(run, { data: (instance.rows as Rows).data } as AdditiveRequest, fit, {});
  return {
    ...fitted,
    problem: {
      ...(fitted.problem as Problem),
      sweeping: { cost: "refused" },
      sweep: refusal("the marginal of λ, with refine, or gam"),
      bootstrap: refusal("posterior or mcmc, or gam"),
      async refit(later, options) {
        if (options.criterion !== undefined || options.folds !== undefined)
          throw new InputError("a variational fit cannot be refitted by a criterion; use gam");
        return approximate(later, await later.part(0.3, () => refit(later, options)), settings);
      },
    },
  };
}
