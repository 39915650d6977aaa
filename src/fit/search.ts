// Settles the λ of one curve: a lattice as a batch, so that no minimum is missed, and then Newton steps in float64.
import { InputError } from "../data/errors.ts";
import { Status } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import { reachEdf } from "../kernels/choose.ts";
import { CRITERIA, criterionValue, UNUSABLE } from "../kernels/criteria.ts";
import type { Merger } from "../kernels/merger.ts";
import { leastRss, rightSide, rootOf } from "../kernels/system.ts";
import { Lattice } from "../math/lattice.ts";
import { dot } from "../math/vector.ts";
import { mergerFor } from "../model/penalties.ts";
import type { LogLambdas } from "./anchors.ts";
import type { CrossValidation } from "./cross-validation.ts";
import { likelihoodOf, type Solution } from "./curve-record.ts";
import { latticeSize, searchRegion } from "./lambda-range.ts";
import { type Choice, isGiven } from "./options.ts";
import type { Reduction } from "./reduction.ts";
import { scoreBanded } from "./scoring.ts";

const POINTS_A_DECADE = 3;
const STARTS = 4;
/** Leaves log λ within about 1e-7. */
const PRECISION = { spacing: 1e-3, noise: 1e-11 };

/** A criterion on the scale of a log-likelihood: over a lattice, and at one point. */
interface Objective {
  fill(lambdas: LogLambdas, values: Float64Array): Promise<void>;
  at(u: number, v: number): number;
}

function objectiveFor(run: Run, reduction: Reduction, choice: Choice, merger: Merger, cv?: CrossValidation): Objective {
  const { n } = reduction.units;
  if (cv) {
    const floor = 1e-26;
    const onScale = (error: number): number => (Number.isNaN(error) ? UNUSABLE : (n / 2) * Math.log(error + floor));
    return {
      fill: async (lambdas, values) => values.set((await cv.over(run, lambdas)).map(onScale)),
      at: (u, v) => onScale(cv.at(u, v)),
    };
  }
  const criterion = CRITERIA[choice.criterion === "cv" ? "gcv" : choice.criterion];
  const knownScale = (choice.scale ?? 0) / likelihoodOf(reduction, choice).squareUnit || 0;
  const sample = { n, leastRss: leastRss(reduction.system), free: reduction.penalties.shape.M, knownScale };
  return {
    fill: (lambdas, values) =>
      scoreBanded(run, reduction, lambdas, choice.criterion === "ml", (index, status, scores) => {
        values[index] = status === Status.fitted ? criterionValue(criterion, scores, sample) : UNUSABLE;
      }),
    at: (u, v) => criterionValue(criterion, merger.merge(u, v), sample),
  };
}

async function settle(reduction: Reduction, choice: Choice, merger: Merger, objective: Objective): Promise<number[]> {
  const { penalties, units } = reduction;
  let region = searchRegion(penalties, units, choice);
  if (choice.edf !== undefined) {
    const [u, v] = reachEdf(merger, region, choice.edf);
    region = { lowU: u, highU: u, lowV: v, highV: v };
  }
  const isSettled = choice.edf !== undefined || isGiven(choice);
  const [pointsU, pointsV] = isSettled ? [1, 1] : latticeSize(penalties.basis, choice, POINTS_A_DECADE);
  const lattice = new Lattice(region, pointsU, pointsV);
  await objective.fill({ count: pointsU * pointsV, u: (i) => lattice.u(i), v: (i) => lattice.v(i) }, lattice.values);
  if (isSettled) return [region.lowU, region.lowV];
  if (lattice.descend(objective.at, STARTS, PRECISION)) return [lattice.best.u, lattice.best.v];
  throw new InputError(
    `no λ gives a usable ${choice.criterion} with ${units.n} rows; use another criterion, or give lambda`,
  );
}

export async function solveCurve(
  run: Run,
  reduction: Reduction,
  choice: Choice,
  cv?: CrossValidation,
): Promise<Solution> {
  const { penalties, system, centring } = reduction;
  const merger = mergerFor(penalties, system, choice.criterion === "ml" ? centring.restriction : undefined);
  const [u, v] = await settle(reduction, choice, merger, objectiveFor(run, reduction, choice, merger, cv));
  const { edf, rss, prss, logRatio, logRestriction } = merger.merge(u, v);
  const z = rightSide(rootOf(system, penalties.shape));
  return {
    logLambda: [u, v],
    scores: { edf, rss, prss, logRatio, logRestriction },
    coefficients: merger.solve(),
    cv: cv?.at(u, v),
    totalSquares: leastRss(system) + dot(z, z),
  };
}
