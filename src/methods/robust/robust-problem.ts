// A fitted robust curve with its rows, as the rest of the library sees it.
import { finishLoop } from "../../api/loop-problem.ts";
import { InputError, quote } from "../../data/errors.ts";
import { alignWithInput } from "../../data/observations.ts";
import type { Run } from "../../engine/run.ts";
import type { Choice } from "../../fit/options.ts";
import { replicateChoice } from "../../inference/curve-bootstrap.ts";
import { smoothingBias } from "../../inference/loop-bootstrap.ts";
import type { Fitted } from "../../inference/problem.ts";
import { evaluate, standardErrors } from "../../model/model.ts";
import { logScaleAt, type Scatter, scatterOf } from "../../model/scatter.ts";
import { describeRobust, userLambda } from "./describe.ts";
import { replicateSolver } from "./replicates.ts";
import { type RobustCurve, readSeries, smoothnessFor, solveOn } from "./robust-curve.ts";
import { earnedWeight, meanInformation } from "./student.ts";

export interface FittedRobust extends Fitted {
  rowWeights?(): Float64Array;
}

/** In scales. Blocks take the mean and the autocorrelation of their residuals, which one far row would decide. */
const FURTHEST_RESIDUAL = 20;

export function checkRobustChoice({ criterion, scale, edf }: Choice, isAdaptive: boolean): void {
  if (criterion !== "reml") throw new InputError(`a robust curve chooses λ by "reml", and not by ${quote(criterion)}`);
  if (scale !== undefined) throw new InputError("a robust curve estimates its scale, and takes none");
  if (isAdaptive && edf !== undefined) throw new InputError("edf does not go with adaptive");
}

export function finishRobust(run: Run, curve: RobustCurve): FittedRobust {
  const { names, data, choice, task, loop } = curve;
  const { rows, smoothness } = task.mean;
  const { basis } = rows;
  const { df, scale } = loop.noisy;
  const { record, model } = describeRobust(curve);
  const { unit } = model.parts;
  const { meanWeight } = task.series.units;
  const precision = logScaleAt(scatterOf(model) as Scatter, data.x).map(
    (log, row) => (data.weights?.[row] ?? 1) * Math.exp(-log),
  );
  const sigmaOf = (row: number): number => unit * Math.sqrt((scale * meanWeight) / precision[row]);
  const earned = (): Float64Array =>
    evaluate(model.design(data.x, {}), model.coefficients).map((value, row) =>
      precision[row] > 0 ? earnedWeight(Math.min(((data.y[row] - value) / sigmaOf(row)) ** 2, 1e300), df) : 0,
    );
  const fitted = finishLoop(run, {
    description: "a robust curve",
    names,
    data,
    basis,
    choice,
    record,
    model,
    precision,
    workingWeights: earned().map((own, row) => own * Math.sqrt(precision[row])),
    leverages: () =>
      standardErrors(model.design(data.x, {}), model.covariance).map(
        (se, row) => ((meanInformation(df) * scale) / model.parts.scale) * (se / sigmaOf(row)) ** 2,
      ),
    furthestResidual: df === Infinity ? undefined : (row) => FURTHEST_RESIDUAL * sigmaOf(row),
    async refit(later, revisedData, revisedChoice) {
      checkRobustChoice(revisedChoice, !!basis.spec.variances);
      const request = {
        names,
        data: revisedData,
        choice: revisedChoice,
        df: curve.df,
        varianceChoice: curve.varianceChoice,
      };
      const isSame = revisedData === data;
      const series = isSame ? task.series : readSeries(request);
      const solved = await solveOn(later, request, series, basis, task.variance?.rows.basis);
      return finishRobust(later, isSame ? { ...solved, warnings: curve.warnings } : solved);
    },
    replicator(reselect) {
      const settling = replicateChoice(choice, record.lambda, reselect);
      const own = smoothnessFor(rows, task.series.units, settling);
      const solve = replicateSolver(task.series, { rows, smoothness: own }, loop, smoothness.logLambda, reselect);
      const bias = smoothingBias(model.parts, model.covariance);
      return (resample) => {
        const solved = solve(resample);
        if (!solved) return undefined;
        const coefficients = bias(resample).map((shift, j) => solved.coefficients[j] + shift);
        const lambda = userLambda(curve, own.logLambda).map((value, l) => settling.lambda[l] ?? value);
        return { coefficients, lambda, edf: solved.edf };
      };
    },
  });
  const rowWeights = (): Float64Array =>
    alignWithInput(
      data,
      earned().map((own) => own / earnedWeight(0, df)),
    );
  return { ...fitted, rowWeights };
}
