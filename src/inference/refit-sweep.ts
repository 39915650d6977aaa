// The sweep of a model in working coordinates, whatever its likelihood.
import { Status } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import type { LambdaList, Receiver } from "../fit/additive/batches.ts";
import type { Scored } from "../fit/additive/judge.ts";
import { type LambdaRange, toLogLambda } from "../fit/additive/lambda-range.ts";
import type { CriterionName } from "../fit/options.ts";
import type { AdditiveScores } from "../kernels/penalized-solver.ts";
import type { Space } from "../model/additive/space.ts";
import type { SweepPlan, SweepScores } from "./problem.ts";

export interface SweptModel {
  space: Space;
  ranges: LambdaRange[];
  criterion: CriterionName;
  /** The fit's, on raw coordinates. Departures are from these. */
  coefficients: Float64Array;
  /** NaN for a criterion that the model lacks. */
  report(criterion: Scored, scores: AdditiveScores): number;
  solve(run: Run, lambdas: LambdaList, receive: Receiver, withDepartures: boolean): Promise<void>;
  /** Present if there are folds. */
  crossValidate?(lambdas: LambdaList): Promise<Float64Array>;
}

export async function refitSweep(run: Run, model: SweptModel, { axes, lambda }: SweepPlan): Promise<SweepScores> {
  const { space, ranges, criterion, solve, crossValidate } = model;
  const count = axes.reduce((product, axis) => product * axis.length, 1);
  const from = (start: number, end: number): LambdaList => ({
    count: end - start,
    write(i, out) {
      for (let j = 0; j < out.length; j++)
        out[j] = toLogLambda(lambda[(start + i) * out.length + j], space.units[j], ranges[j]);
    },
  });
  const column = (): Float64Array => new Float64Array(count);
  const own = criterion === "ml" || criterion === "ubre" || criterion === "aicc" ? [criterion] : [];
  const criteria = (["gcv", "reml", "aic", ...own] as const).map((name) => [name, column()] as const);
  const [edf, deviance, status] = [column(), column(), new Uint8Array(count)];
  const receive: Receiver = (i, itsStatus, scores) => {
    const orNaN = itsStatus === Status.fitted ? 0 : Number.NaN;
    status[i] = itsStatus;
    edf[i] = scores.edf + orNaN;
    deviance[i] = scores.deviance + orNaN;
    for (const [name, values] of criteria)
      values[i] = itsStatus === Status.fitted ? model.report(name, scores) : Number.NaN;
  };
  await run.part(crossValidate ? 0.2 : 1, () => solve(run, from(0, count), receive, false));
  const raw = new Float64Array(model.coefficients.length);
  return {
    ...(Object.fromEntries(criteria) as Record<"gcv" | "reml" | "aic", Float64Array>),
    ...(crossValidate && { cv: await crossValidate(from(0, count)) }),
    lambda,
    edf,
    deviance,
    status,
    criterion: crossValidate ? "cv" : criterion,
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
