// Where a posterior is not what its user would expect, however well the chains have mixed.
import type { FitRecord } from "../../fit/record.ts";
import { quantile } from "../../math/quantile.ts";
import type { Target } from "./target.ts";

/** A held λ is reported if it moves the scale by more than this factor, and by more than chance. */
const SCALE_SHIFT = 1.2;

export const IMPROPER =
  "the fit did not converge, so the posterior may be improper, as it is under separation; priors.coefficients would make it proper";

/** A λ is piled up if its lower quartile is within this factor of the prior's bound. */
const PILED = 1.5;

/** `lambdas` are the draws, and ours is the user's λ times `units`. */
export function boundWarnings({ lambdaPriors }: Target, units: number[], lambdas: Float64Array): string[] {
  const isPiled = lambdaPriors.some(({ low, high }, j, { length }) => {
    const own = lambdas.filter((_, at) => at % length === j);
    return low < high && own.length >= 100 && quantile(own, 0.25) * units[j] < PILED * Math.exp(low);
  });
  return isPiled
    ? [
        "λ is piled up at the lower bound of its prior, as when data have no noise; its draws and the scale's reflect that bound",
      ]
    : [];
}

/** `scales` are the draws. */
export function scaleWarnings(
  { df, scalePrior, lambdaPriors }: Target,
  record: FitRecord,
  scales: Float64Array,
): string[] {
  if (scalePrior.isHeld || scalePrior.shape > 0) return [];
  if (df <= 2)
    return ["so few rows leave the scale with no finite mean; read the intervals and not the sd, or give priors.scale"];
  if (scales.length < 100 || lambdaPriors.every(({ low, high }) => low < high)) return [];
  const [low, middle, high] = [0.1, 0.5, 0.9].map((level) => quantile(scales.slice(), level) / record.scale);
  if (!(low > 1 || high < 1) || Math.abs(Math.log(middle)) < Math.log(SCALE_SHIFT)) return [];
  return [
    `the held λ does not suit the data, and as a prior it draws the scale to ${middle.toPrecision(2)} times the fit's; sample λ, or set priors.scale to "fixed"`,
  ];
}
