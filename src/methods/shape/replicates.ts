// What the replicates of every shaped curve share.
import { searchRegion, toUserLambda } from "../../fit/lambda-range.ts";
import type { Choice } from "../../fit/options.ts";
import type { Units } from "../../fit/rows.ts";
import { replicateChoice } from "../../inference/curve-bootstrap.ts";
import type { Resample } from "../../inference/loop-bootstrap.ts";
import { multiply } from "../../math/band.ts";
import { concatenate } from "../../math/vector.ts";
import { DECADE, type Penalties } from "../../model/penalties.ts";
import type { Constrained, Search } from "./constrained.ts";

export interface Anchor {
  penalties: Penalties;
  units: Pick<Units, "n" | "meanWeight">;
  choice: Choice;
  solution: Constrained;
  /** Unit-free. */
  scale: number;
}

export function userLambdas(
  { penalties, units, choice }: Omit<Anchor, "solution" | "scale">,
  logs: number[],
): number[] {
  return choice.lambda.map((given, p) => given ?? toUserLambda(penalties.basis, units.meanWeight, p, logs[p]));
}

/** A resample would overstate its own scale, and so smooth more than the fit did. It keeps the fit's. */
export function replicateSearch(fit: Anchor, reselect: boolean): Search {
  const choice = replicateChoice(fit.choice, userLambdas(fit, fit.solution.logLambda), reselect);
  const criterion = choice.criterion === "gcv" ? "ubre" : choice.criterion;
  const region = searchRegion(fit.penalties, fit.units, choice);
  return { choice: { ...choice, criterion }, region, knownScale: fit.scale };
}

/** The smoothing bias goes into the rows of the penalties, and not onto the solution, so that the shape still holds. */
export function biasTension(
  { penalties, solution, scale }: Anchor,
  logLambda: number[],
  resample: Resample,
): Float64Array {
  const { size, penalties: each } = penalties.basis;
  return concatenate(
    each.map(({ root, pins }, p) => {
      const sd = Math.sqrt(scale / Math.exp(Math.max(logLambda[p], solution.logLambda[p] - DECADE)));
      return multiply(root, solution.coefficients).map((pull, j) =>
        pins.includes(j) ? 0 : +resample.isPerturbed * pull + sd * resample.noise(p * size + j),
      );
    }),
  );
}
