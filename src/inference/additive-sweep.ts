import { Status } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import type { AdditiveFit } from "../fit/additive/additive-fit.ts";
import { fitAtMany, type LambdaList, type Receiver } from "../fit/additive/batches.ts";
import { crossValidator } from "../fit/additive/cross-validation.ts";
import { expand, irls } from "../fit/additive/irls.ts";
import { toLogLambda } from "../fit/additive/lambda-range.ts";
import { fisherStage } from "../fit/additive/objective.ts";
import type { Rows } from "../fit/additive/rows.ts";
import type { Setup } from "../fit/additive/setup.ts";
import type { Folds } from "../fit/folds.ts";
import type { SweepPlan, SweepScores } from "./problem.ts";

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
export async function sweepAdditive(
  run: Run,
  fit: AdditiveFit,
  { axes, lambda }: SweepPlan,
  folds?: Folds,
): Promise<SweepScores> {
  const { instance, record, model } = fit;
  const setup = { ...fit.setup, run };
  const { space, ranges } = setup;
  const { criterion } = setup.choice;
  const count = axes.reduce((product, axis) => product * axis.length, 1);
  const from = (start: number, end: number): LambdaList => ({
    count: end - start,
    write(i, out) {
      for (let j = 0; j < out.length; j++)
        out[j] = toLogLambda(lambda[(start + i) * out.length + j], space.units[j], ranges[j]);
    },
  });
  const anchor = await expand(run, instance.source, model.parts.beta, "fisher");
  const solve = (later: Run, lambdas: LambdaList, receive: Receiver, withDepartures: boolean): Promise<void> =>
    fitAtMany({ ...setup, run: later }, instance.rows, anchor, record.scale, lambdas, receive, withDepartures);

  const column = (): Float64Array => new Float64Array(count);
  const own = criterion === "ml" || criterion === "ubre" || criterion === "aicc" ? [criterion] : [];
  const criteria = (["gcv", "reml", "aic", ...own] as const).map((name) => [name, column()] as const);
  const [edf, deviance, status] = [column(), column(), new Uint8Array(count)];
  const receive: Receiver = (i, itsStatus, scores) => {
    const orNaN = itsStatus === Status.fitted ? 0 : Number.NaN;
    status[i] = itsStatus;
    edf[i] = scores.edf + orNaN;
    deviance[i] = scores.deviance + orNaN;
    for (const [name, values] of criteria) {
      const exists =
        itsStatus === Status.fitted && (name !== "aic" || criterion === "aic" || !Number.isNaN(record.aic));
      values[i] = exists ? instance.judge.report(name, scores) : Number.NaN;
    }
  };
  await run.part(folds ? 0.2 : 1, () => solve(run, from(0, count), receive, false));
  const raw = new Float64Array(model.coefficients.length);
  return {
    ...(Object.fromEntries(criteria) as Record<"gcv" | "reml" | "aic", Float64Array>),
    ...(folds && { cv: await crossValidateEach(setup, fit, from(0, count), folds) }),
    lambda,
    edf,
    deviance,
    status,
    criterion: folds ? "cv" : criterion,
    solve: (later, start, end, take) =>
      solve(
        later,
        from(start, end),
        (i, itsStatus, _, departure) => {
          space.transform.expand(departure, raw);
          for (let j = 0; j < raw.length; j++)
            raw[j] = itsStatus === Status.fitted ? raw[j] + model.coefficients[j] : Number.NaN;
          take(start + i, raw);
        },
        true,
      ),
  };
}
