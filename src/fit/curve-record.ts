import { BASES } from "../basis/kinds.ts";
import type { Scores } from "../kernels/merger.ts";
import { leastRss } from "../kernels/system.ts";
import { type Covariate, CurveModel, labelOf } from "../model/curve-model.ts";
import { isAtBoundary, toUserLambda } from "./lambda-range.ts";
import { GaussianLikelihood } from "./likelihood.ts";
import type { Choice } from "./options.ts";
import type { FitDiagnostics, FitRecord } from "./record.ts";
import type { Reduction } from "./reduction.ts";

export interface Solution {
  logLambda: number[];
  scores: Scores;
  coefficients: Float64Array;
  /** The cross-validation error, if that is the criterion. Unit-free, like the squares about the mean. */
  cv?: number;
  totalSquares: number;
}

export interface CurveNames {
  covariate: Covariate;
  response: string;
}

export function likelihoodOf({ units, system, penalties, centring }: Reduction, { scale }: Choice): GaussianLikelihood {
  return new GaussianLikelihood(units, leastRss(system), penalties.shape.M, centring, scale);
}

export function fitWarnings({ n, edf }: Pick<FitRecord, "n" | "edf">, { edf: wanted, scale }: Choice): string[] {
  const warnings: string[] = [];
  if (wanted !== undefined && Math.abs(edf - wanted) > 0.01) {
    warnings.push(`edf = ${wanted} is out of this model's range, so it was clamped to ${+edf.toFixed(2)}`);
  }
  if (n - edf < 1 && scale === undefined) {
    warnings.push("the curve almost interpolates the data, so its scale and its bands mean little");
  }
  return warnings;
}

/** Puts a solved curve in the user's terms. */
export function describeCurve(
  { covariate, response }: CurveNames,
  reduction: Reduction,
  choice: Choice,
  { logLambda, scores, coefficients, cv = Number.NaN, totalSquares }: Solution,
  diagnostics: FitDiagnostics,
): { record: FitRecord; model: CurveModel } {
  const { penalties, units, system, centring } = reduction;
  const { basis } = penalties;
  const { n, offset, unit } = units;
  const { edf } = scores;
  const likelihood = likelihoodOf(reduction, choice);
  const scale = likelihood.unitFreeScale(scores);
  const lambda = choice.lambda.map((given, p) => given ?? toUserLambda(basis, units.meanWeight, p, logLambda[p]));
  const name = choice.criterion;
  const record: FitRecord = {
    response,
    family: "gaussian",
    link: "identity",
    n,
    lambda,
    edf,
    scale: choice.scale ?? scale * likelihood.squareUnit,
    scaleIsKnown: choice.scale !== undefined,
    deviance: likelihood.deviance(scores),
    nullDeviance: totalSquares * likelihood.squareUnit,
    logLik: likelihood.logLik(scores),
    aic: likelihood.aic(scores),
    criterion: { name, value: name === "cv" ? cv * likelihood.squareUnit : likelihood.criterion(name, scores) },
    terms: [
      {
        label: labelOf(covariate),
        k: basis.size,
        edf: edf - 1,
        lambda: [...lambda],
        atBoundary: choice.lambda.some((given, p) => given === null && isAtBoundary(penalties, n, p, logLambda[p])),
        knots: BASES[basis.spec.type].knots(basis.spec),
      },
    ],
    diagnostics: { ...diagnostics, warnings: [...diagnostics.warnings, ...fitWarnings({ n, edf }, choice)] },
  };
  const { columnMeans } = centring;
  const parts = { basis, covariate, offset, unit, coefficients, columnMeans, system, logLambda, scale };
  return { record, model: new CurveModel(parts) };
}
