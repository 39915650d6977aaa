// Puts what the loop found in the user's terms.
import { localLambdaOf, withLocalLambda } from "../../basis/adaptive.ts";
import { type Basis, locate } from "../../basis/basis.ts";
import { BASES } from "../../basis/kinds.ts";
import { centre } from "../../fit/centring.ts";
import { fitWarnings } from "../../fit/curve-record.ts";
import { isAtBoundary, toUserLambda } from "../../fit/lambda-range.ts";
import { residualDf } from "../../fit/likelihood.ts";
import type { FitRecord } from "../../fit/record.ts";
import { columnMeansAt } from "../../fit/rows.ts";
import { multiply } from "../../math/band.ts";
import { quantile } from "../../math/quantile.ts";
import { multiplyRows } from "../../math/sparse-rows.ts";
import { dot, sum } from "../../math/vector.ts";
import { CurveModel, type CurveParts, labelOf } from "../../model/curve-model.ts";
import { addScatter } from "../../model/scatter.ts";
import type { Spline, SplineFit } from "./loop.ts";
import { squaresOf } from "./mean-steps.ts";
import type { RobustCurve } from "./robust-curve.ts";
import { AdaptiveSmoothness } from "./smoothness.ts";
import {
  deviance,
  logPeak,
  profiledLogLik,
  scaleInformation,
  scaleVarianceFromDf,
  varianceInflation,
} from "./student.ts";

const LOG_TWO_PI = Math.log(2 * Math.PI);

/** An adaptive penalty becomes the one penalty that its λs add up to. */
function settled({ rows: { basis }, smoothness }: Spline): { basis: Basis; logLambda: number[] } {
  if (!(smoothness instanceof AdaptiveSmoothness)) return { basis, logLambda: [...smoothness.logLambda] };
  const own = withLocalLambda(basis, multiplyRows(smoothness.weights, smoothness.logLambda.map(Math.exp)));
  return { basis: own, logLambda: [Math.log(own.penalties[0].unit), 0] };
}

function modelOf(
  { names, data }: RobustCurve,
  spline: Spline,
  { coefficients, system }: Pick<SplineFit, "coefficients" | "system">,
  units: Pick<CurveParts, "offset" | "unit" | "scale">,
): CurveModel {
  const { basis, logLambda } = settled(spline);
  const columnMeans = columnMeansAt(basis, locate(basis.spec.breaks, data.x));
  return new CurveModel({ basis, covariate: names.covariate, coefficients, columnMeans, system, logLambda, ...units });
}

/** What integrating a spline out adds to −2ℓ, but for a constant for each coefficient that its penalty leaves free. */
function integrationCost({ parts }: CurveModel, { rows }: Spline, { scored }: SplineFit, scale: number): number {
  const pulls = parts.basis.penalties.map(({ root }) => multiply(root, parts.coefficients));
  const penalty = sum(pulls.map((pull, p) => Math.exp(parts.logLambda[p]) * dot(pull, pull)));
  return penalty / scale + scored.scores.logRatio + centre(rows.penalties, parts.columnMeans).remlShift;
}

export function userLambda({ task, choice }: RobustCurve, logLambda: Float64Array): number[] {
  const { basis } = task.mean.rows;
  const { meanWeight } = task.series.units;
  return choice.lambda.map((_, l) => toUserLambda(basis, meanWeight, basis.spec.variances ? 0 : l, logLambda[l]));
}

function warningsOf({ loop, names, task }: RobustCurve): string[] {
  const warnings = loop.converged ? [] : ["the fit did not converge; it is where its last pass left it"];
  if (!loop.isExact || (loop.noisy.df === Infinity && !task.variance)) return warnings;
  const where = task.variance ? `for some ${names.covariate.name} the` : "the";
  const outliers = loop.noisy.df === Infinity ? "" : ", and any others count as outliers";
  return [...warnings, `${where} scale is as good as 0: many rows lie exactly on the curve${outliers}`];
}

export function describeRobust(curve: RobustCurve): { record: FitRecord; model: CurveModel } {
  const { names, data, choice, task, loop } = curve;
  const { series, mean, variance } = task;
  const { n, offset, unit, meanWeight, logWeights } = series.units;
  const { noisy } = loop;
  const { df, scale } = noisy;
  const { basis, penalties } = mean.rows;
  const { edf } = loop.mean.scored.scores;
  const squares = squaresOf(noisy, mean.rows.curve(loop.mean.coefficients));
  const model = modelOf(curve, mean, loop.mean, { offset, unit, scale: scale * varianceInflation(squares, edf, df) });
  const logUserScale = Math.log(scale) + 2 * Math.log(unit) + Math.log(meanWeight);
  const userScale = scale * unit * unit * meanWeight;
  const misfit = deviance(squares, df);
  const level = df === Infinity ? dot(noisy.y, noisy.precision) / sum(noisy.precision) : quantile(noisy.y.slice(), 0.5);
  const logSigmas = (n * logUserScale - logWeights) / 2;
  const logLik = profiledLogLik(squares, df) - logSigmas;
  let cost =
    integrationCost(model, mean, loop.mean, scale) -
    penalties.shape.M * (LOG_TWO_PI + logUserScale - Math.log(meanWeight));
  let logScale: CurveModel | undefined;
  if (variance && loop.variance) {
    const { constant } = variance.rows.basis;
    const coefficients = loop.variance.coefficients.map((value, j) => value - Math.log(scale) * constant[j]);
    logScale = modelOf(curve, variance, { ...loop.variance, coefficients }, { offset: 0, unit: 1, scale: 1 });
    cost += integrationCost(logScale, variance, loop.variance, 1) - variance.rows.penalties.shape.M * LOG_TWO_PI;
  }
  addScatter(model, {
    df,
    logScale,
    levelVariance: logScale ? 0 : 1 / (scaleInformation(df) * residualDf(n, edf)),
    dfVariance: task.df === undefined ? scaleVarianceFromDf(df) / n : 0,
  });
  const { logLambda } = mean.smoothness;
  const lambda = userLambda(curve, logLambda).map((own, l) => choice.lambda[l] ?? own);
  const { variances } = basis.spec;
  const errors = df === Infinity ? "gaussian" : `t(${+df.toPrecision(3)})`;
  const record: FitRecord = {
    response: names.response,
    family: variance ? `location-scale ${errors}` : errors,
    link: "identity",
    n,
    lambda,
    edf,
    scale: userScale,
    scaleIsKnown: false,
    deviance: misfit * userScale,
    nullDeviance: deviance(squaresOf(noisy, noisy.y.slice().fill(level)), df) * userScale,
    logLik,
    aic: 2 * (edf + (loop.variance?.scored.scores.edf ?? 1) + +(task.df === undefined) - logLik),
    criterion: { name: "reml", value: (cost + misfit) / 2 + logSigmas - n * logPeak(df) },
    terms: [
      {
        label: labelOf(names.covariate),
        k: basis.size,
        edf: edf - 1,
        lambda: [...lambda],
        atBoundary: choice.lambda.some(
          (given, l) => given === null && isAtBoundary(penalties, n, variances ? 0 : l, logLambda[l]),
        ),
        knots: BASES[basis.spec.type].knots(basis.spec),
        ...(variances && { local: localLambdaOf(basis, lambda) }),
      },
    ],
    diagnostics: {
      backend: "cpu",
      reason: "the fit is a short loop of banded solves, with no batch to run",
      converged: loop.converged,
      droppedRows: data.inputRows - data.x.length,
      warnings: [...curve.warnings, ...warningsOf(curve), ...fitWarnings({ n, edf }, choice)],
    },
  };
  return { record, model };
}
