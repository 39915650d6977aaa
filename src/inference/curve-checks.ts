// What the checks and tests of a Gaussian curve read from its rows.
import { locate } from "../basis/basis.ts";
import { alignWithInput } from "../data/observations.ts";
import type { CurveFit } from "../fit/curve-fit.ts";
import { residualPattern } from "../fit/growth.ts";
import type { CurveModel } from "../model/curve-model.ts";
import { evaluate } from "../model/model.ts";
import { rowLeverages } from "./leverage.ts";
import type { Checks } from "./problem.ts";

export function curveChecks({ data, reduction, choice }: CurveFit, model: CurveModel): Checks {
  const { penalties, units } = reduction;
  const { basis, shape } = penalties;
  const weightAt = (row: number): number => data.weights?.[row] ?? 1;
  const relativeWeights = (): Float64Array => data.y.map((_, row) => weightAt(row) / units.meanWeight);
  const residuals = (): Float64Array =>
    evaluate(model.design(data.x, {}), model.coefficients).map((value, row) => data.y[row] - value);
  return {
    givenLambda: choice.lambda,
    observed: () => ({
      y: alignWithInput(data, data.y),
      weights: alignWithInput(
        data,
        data.y.map((_, row) => weightAt(row)),
      ),
    }),
    leverage() {
      const { covariance, parts } = model;
      const design = model.design(data.x, {}).rows;
      const leverage = rowLeverages({
        design,
        weights: relativeWeights(),
        covariance,
        scale: parts.scale,
        size: shape.k,
      });
      const pearson = residuals().map((value, row) => value * Math.sqrt(weightAt(row)));
      return { leverage: alignWithInput(data, leverage), pearson: alignWithInput(data, pearson) };
    },
    residualPattern: () =>
      residualPattern(basis.intervals, {
        ...locate(basis.spec.breaks, data.x),
        residuals: residuals().map((value) => value / units.unit),
        weights: relativeWeights(),
      }),
  };
}
