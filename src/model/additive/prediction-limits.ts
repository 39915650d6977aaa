// Prediction bands where the noise is not normal about a linear predictor: quantiles of the family, mixed over η.
import { InputError } from "../../data/errors.ts";
import { clamp } from "../../math/minimize.ts";
import { chiSquaredTail, incompleteBeta } from "../../math/special.ts";
import { type FamilyOptions, readFamily } from "../families.ts";
import type { Noise } from "../model.ts";

/** Past a shape of 1e5, by Wilson and Hilferty's cube root, where the series would be slow. */
const gammaTail = (x: number, shape: number): number =>
  shape > 1e5
    ? normalTail((Math.cbrt(x / shape) - 1 + 1 / (9 * shape)) * 3 * Math.sqrt(shape))
    : chiSquaredTail(2 * x, 2 * shape);
const normalTail = (z: number): number => 0.5 + (Math.sign(z) * (chiSquaredTail(z * z, 1) - 1)) / 2;

/** P(Y ≤ y), where Y is the total of `w` observations. The scale is in `w`. */
const BELOW: Record<string, (y: number, mean: number, w: number, theta: number) => number> = {
  gaussian: (y, mean, w) => normalTail((w * mean - y) / Math.sqrt(w)),
  gamma: (y, mean, w) => 1 - gammaTail(y / mean, w),
  poisson: (y, mean, w) => gammaTail(w * mean, y + 1),
  binomial: (y, mean, w) => (y < w ? incompleteBeta(1 - mean, w - y, y + 1) : 1),
  "negative-binomial": (y, mean, w, theta) =>
    mean > 1e6 * theta
      ? 1 - gammaTail(((y + 0.5) * theta) / mean, w * theta)
      : incompleteBeta(theta / (theta + mean), w * theta, y + 1),
};

/** The quadrature over η reaches this many standard errors. */
const REACH = 5;

/** From η and its standard error to [sd, lower, upper] of a new observation. Each tail is a normal's past `multiplier`. */
export function predictionLimits(
  record: Noise,
  weight: number,
  multiplier: number,
): (eta: number, se: number) => number[] {
  const { family: name, scale, theta = 1 } = record;
  const below = BELOW[name];
  if (!below) throw new InputError(`a prediction band needs a distribution, which family "${name}" lacks`);
  if (name === "binomial" && weight % 1) throw new InputError(`weight is ${weight}; as trials, it must be whole`);
  const family = readFamily(record as FamilyOptions).rows();
  const isCount = name !== "gaussian" && name !== "gamma";
  const w = isCount ? weight : weight / scale;
  const tail = normalTail(multiplier);
  return (eta, se) => {
    // Nodes lie closer than the noise is wide, so that the mixture is smooth.
    const sharpness = [-2, 0, 2].map((z) => {
      const [mean, slope] = family.meanAt(eta + z * se);
      return se * Math.abs(slope) * Math.sqrt(w / family.variance(mean)) || 0;
    });
    const spacing = 1 / clamp(1 + Math.max(...sharpness), 1, 40);
    const nodes: number[][] = [];
    for (let z = spacing / 2; z < REACH; z += spacing) {
      for (const side of [-z, z]) {
        const [mean] = family.meanAt(eta + side * se);
        if (!(family.variance(mean) <= 0) && (mean > 0 || name === "gaussian"))
          nodes.push([mean, Math.exp((-z * z) / 2)]);
      }
    }
    const total = nodes.reduce((sum, [, mass]) => sum + mass, 0);
    const average = (of: (mean: number) => number): number =>
      nodes.reduce((sum, [mean, mass]) => sum + mass * of(mean), 0) / total;
    const centre = average((mean) => mean);
    const sd = Math.sqrt(average((mean) => family.variance(mean) / w + (mean - centre) ** 2));
    if (!(sd < Infinity)) return [sd, Number.NaN, Number.NaN];
    const ends = [tail, 1 - tail].map((probability) => {
      // Chebyshev's inequality brackets the quantile, and bisection finds it.
      let [low, high] = [-1, 1].map((side) => w * (centre + (side * sd) / Math.sqrt(tail)));
      if (name !== "gaussian") low = Math.max(low, 0);
      if (isCount) [low, high] = [Math.floor(low) - 1, Math.ceil(high)];
      for (
        let step = 0;
        step < 200 && high - low > Math.max(+isCount, 1e-6 * Math.min(w * sd, Math.abs(high)));
        step++
      ) {
        // Far from the data a bracket spans many powers of ten.
        const half = high - low > 1e4 ? Math.sinh((Math.asinh(low) + Math.asinh(high)) / 2) : (low + high) / 2;
        const middle = isCount ? Math.floor(half) : half;
        if (average((mean) => below(middle, mean, w, theta)) < probability) low = middle;
        else high = middle;
      }
      return high / w;
    });
    return [sd, ...ends];
  };
}
