// The model with nothing but a constant, which a fit starts from.
import { InputError } from "../../data/errors.ts";
import type { RowFamily } from "../../kernels/row-family.ts";
import { dotAt } from "../../math/runs.ts";
import type { AdditiveData } from "./data.ts";

const RUN = 4096;

export interface NullModel {
  intercept: number;
  deviance: number;
  leastDeviance: number;
}

function weighConstant(
  { y, weights, offset }: AdditiveData,
  family: RowFamily,
  intercept: number,
): { deviance: number; step: number } {
  const [eta, curvatures, scores, ones] = Array.from({ length: 4 }, () => new Float64Array(RUN).fill(1));
  let [deviance, curvature, score] = [0, 0, 0];
  for (let first = 0; first < y.length; first += RUN) {
    const count = Math.min(RUN, y.length - first);
    for (let i = 0; i < count; i++) eta[i] = intercept + (offset ? offset[first + i] : 0);
    deviance += family.weigh(
      { eta, response: y.subarray(first), weights: weights?.subarray(first) ?? ones },
      count,
      "fisher",
      curvatures,
      scores,
    );
    curvature += dotAt(curvatures, 0, ones, 0, count);
    score += dotAt(scores, 0, ones, 0, count);
  }
  return { deviance, step: score / curvature };
}

export function fitNullModel(data: AdditiveData, family: RowFamily, linkName: string): NullModel {
  const { y, weights, offset } = data;
  let [totalWeight, total, squares, shift] = [0, 0, 0, 0];
  for (let i = 0; i < y.length; i++) {
    const weight = weights ? weights[i] : 1;
    if (weight === 0) continue;
    totalWeight += weight;
    total += weight * y[i];
    squares += weight * y[i] * y[i];
    if (offset) shift += weight * offset[i];
  }
  if (totalWeight === 0) throw new InputError("every weight is 0; some must be above it");
  if (!Number.isFinite(squares + totalWeight))
    throw new InputError("the response or the weights are too large to add up; rescale them");
  const mean = total / totalWeight;
  // A response that is all 0, or all successes, has no finite intercept; the fit goes on, and says so at the end.
  const inside = family.variance(mean) > 0 ? mean : mean === 0 ? 0.01 / y.length : 1 - 0.01 / y.length;
  let intercept = family.link.link(inside) - shift / totalWeight;
  let now = weighConstant(data, family, intercept);
  for (let steps = 0; offset && steps < 50 && Math.abs(now.step) > 1e-12 * Math.abs(intercept); steps++) {
    const next = weighConstant(data, family, intercept + now.step);
    if (!(next.deviance < now.deviance)) now.step /= 2;
    else [intercept, now] = [intercept + now.step, next];
  }
  if (!Number.isFinite(now.deviance + intercept)) {
    throw new InputError(
      `link "${linkName}" has no valid start for a response whose mean is ${mean}${offset ? ", with this offset" : ""}; try another link`,
    );
  }
  const rounding =
    family.distribution.code === 0
      ? 1e-28 * (squares || totalWeight)
      : 1e-14 * totalWeight * (inside ** 2 / family.variance(inside));
  return { intercept, deviance: now.deviance, leastDeviance: rounding };
}
