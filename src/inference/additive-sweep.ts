import type { Run } from "../engine/run.ts";
import type { AdditiveFit } from "../fit/additive/additive-fit.ts";
import { fitAtMany, type LambdaList } from "../fit/additive/batches.ts";
import { crossValidator } from "../fit/additive/cross-validation.ts";
import { expand, irls } from "../fit/additive/irls.ts";
import { fisherStage } from "../fit/additive/objective.ts";
import type { Rows } from "../fit/additive/rows.ts";
import type { Setup } from "../fit/additive/setup.ts";
import type { Folds } from "../fit/folds.ts";
import type { SweepPlan, SweepScores } from "./problem.ts";
import { refitSweep, type SweptModel } from "./refit-sweep.ts";

async function crossValidateEach(
  setup: Setup,
  { instance, stage }: AdditiveFit,
  lambdas: LambdaList,
  folds: Folds,
): Promise<Float64Array> {
  const validate = crossValidator(setup, instance.rows as Rows, folds);
  const errors = new Float64Array(lambdas.count);
  const logLambda = new Float64Array(setup.ranges.length);
  for (let i = 0; i < errors.length; i++) {
    lambdas.write(i, logLambda);
    await setup.run.part(1 / (errors.length - i), async () => {
      const solved = await irls(setup, instance.source, stage.expansion, logLambda, "observed");
      errors[i] = solved ? await validate(await fisherStage(setup, solved, logLambda), logLambda) : Number.NaN;
    });
  }
  return errors;
}

/** θ, ρ and the correlation of random effects stay at the fit's. */
export async function sweepAdditive(run: Run, fit: AdditiveFit, plan: SweepPlan, folds?: Folds): Promise<SweepScores> {
  const { instance, record, model } = fit;
  const setup = { ...fit.setup, run };
  const { criterion } = setup.choice;
  const anchor = await expand(run, instance.source, model.parts.beta, "fisher");
  const hasAic = criterion === "aic" || !Number.isNaN(record.aic);
  const swept: SweptModel = {
    space: setup.space,
    ranges: setup.ranges,
    criterion,
    coefficients: model.coefficients,
    report: (name, scores) => (name !== "aic" || hasAic ? instance.judge.report(name, scores) : Number.NaN),
    solve: (later, lambdas, receive, withDepartures) =>
      fitAtMany({ ...setup, run: later }, instance.rows, anchor, record.scale, lambdas, receive, withDepartures),
    crossValidate: folds && ((lambdas) => crossValidateEach(setup, fit, lambdas, folds)),
  };
  return refitSweep(run, swept, plan);
}
