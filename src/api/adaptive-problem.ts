// A Gaussian adaptive curve by REML, which is banded. Whatever else is asked of it goes to the same term as an additive model.
import { localLambdaOf } from "../basis/adaptive.ts";
import { BASES } from "../basis/kinds.ts";
import { penaltyCount, readSmoothTerm } from "../basis/smooth-basis.ts";
import { DateColumn } from "../data/column.ts";
import { type ColumnNames, readObservations } from "../data/observations.ts";
import type { Run } from "../engine/run.ts";
import { type AdaptiveFit, fitAdaptiveCurve, solveAdaptiveTask } from "../fit/adaptive/curve.ts";
import { type CurveTask, reduceTask } from "../fit/curve-fit.ts";
import { isAtBoundary, toUserLambda } from "../fit/lambda-range.ts";
import { type ChoiceOptions, readChoice } from "../fit/options.ts";
import { bootstrapAdaptive } from "../inference/adaptive-bootstrap.ts";
import type { Fitted, Problem, SweepPlan, SweepScores } from "../inference/problem.ts";
import type { CurveModel } from "../model/curve-model.ts";
import { finishCurve, revisedChoice, revisedData } from "./curve-problem.ts";
import { isBanded, type SmoothOptions } from "./smooth.ts";

type FitOneTerm = (run: Run, names: ColumnNames, x: unknown, y: unknown, options: SmoothOptions) => Promise<Fitted>;

const isByReml = ({ criterion, folds, edf }: ChoiceOptions): boolean =>
  (criterion ?? "reml") === "reml" && folds === undefined && edf === undefined;

export const isBandedAdaptive = ({ adaptive, ...others }: SmoothOptions): boolean =>
  adaptive !== undefined && isBanded(others) && isByReml(others);

function finishAdaptive(run: Run, fit: AdaptiveFit, fitOneTerm: FitOneTerm): Fitted {
  const { names, choice, even, point, converged } = fit;
  const { penalties, units } = even;
  const { basis } = penalties;
  const warnings = converged ? [] : ["the search for λ did not converge; the fit is at the best λ that it found"];
  const asCurve = { ...fit, choice: { ...choice, lambda: [null] }, warnings: [...fit.warnings, ...warnings] };
  const curve = finishCurve(run, asCurve, {}) as Required<Fitted> & { model: CurveModel };
  const { model } = curve;
  const lambda = choice.lambda.map((given, l) => given ?? toUserLambda(basis, units.meanWeight, 0, point.logLambda[l]));
  const atBoundary = choice.lambda.some(
    (given, l) => given === null && isAtBoundary(penalties, units.n, 0, point.logLambda[l]),
  );
  const record = {
    ...curve.record,
    lambda,
    terms: [{ ...curve.record.terms[0], lambda, atBoundary, local: localLambdaOf(basis, lambda) }],
    diagnostics: { ...curve.record.diagnostics, converged },
  };

  function asModel(later: Run, { data, choice: settled }: CurveTask, more: ChoiceOptions = {}): Promise<Fitted> {
    const { x, y, weights } = data.input;
    const { degree, orders, variances } = basis.spec;
    const term = { knots: BASES.pspline.knots(basis.spec), k: basis.size, degree, order: orders, adaptive: variances };
    const columns = { x: names.covariate.name, y: names.response };
    const options = { ...term, ...settled, ...more, weights: weights?.values };
    return fitOneTerm(later, columns, data.dates ? new DateColumn(x.values) : x.values, y.values, options);
  }

  async function sweep(later: Run, plan: SweepPlan): Promise<SweepScores> {
    const general = await later.part(0, () => asModel(later, { ...fit, choice: { ...choice, lambda } }));
    const scores = await (general.problem as Problem).sweep(later, plan);
    const onCurve = (raw: Float64Array): Float64Array =>
      raw.subarray(1).map((value) => (raw[0] - units.offset + value) / units.unit);
    return {
      ...scores,
      solve: (last, start, end, receive) => scores.solve(last, start, end, (item, raw) => receive(item, onCurve(raw))),
    };
  }

  const problem: Problem = {
    ...curve.problem,
    checks: { ...curve.problem.checks, givenLambda: choice.lambda },
    chainSource: {
      form: "curve",
      fit: { ...fit, reduction: even, solution: { ...fit.solution, logLambda: [...point.logLambda] } },
    },
    sweep,
    bootstrap: (later, plan) => bootstrapAdaptive(later, fit, model, lambda, plan),
    async refit(later, options) {
      const task = { names, data: revisedData(fit, basis, options), choice: revisedChoice(choice, options) };
      if (!isByReml(task.choice)) return asModel(later, task, { folds: options.folds, seed: options.seed });
      const isSame = task.data === fit.data;
      const solved = await solveAdaptiveTask(later, task, isSame ? even : reduceTask(task, basis));
      return finishAdaptive(later, isSame ? { ...solved, warnings: fit.warnings } : solved, fitOneTerm);
    },
  };
  return { record, model, problem };
}

export async function fitAdaptive(
  run: Run,
  columns: ColumnNames,
  x: unknown,
  y: unknown,
  options: SmoothOptions,
  fitOneTerm: FitOneTerm,
): Promise<Fitted> {
  const term = readSmoothTerm(options);
  const choice = readChoice(options, penaltyCount(term));
  const data = readObservations(columns, x, y, options.weights);
  const names = { covariate: { name: columns.x, dates: data.dates }, response: columns.y };
  return finishAdaptive(run, await fitAdaptiveCurve(run, { names, data, choice }, term), fitOneTerm);
}
