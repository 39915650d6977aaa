// The steps that take an item from its system to its coefficients, and their spot check.
import type { Basis } from "../basis/basis.ts";
import { bindTwins } from "../engine/cpu/replay.ts";
import { type Block, type Job, output, type Step, scratch, shared, step, unused } from "../engine/job.ts";
import { choose, Goal } from "../kernels/choose.ts";
import { CRITERIA, criterionValue } from "../kernels/criteria.ts";
import { mostMagnification } from "../kernels/float32-rule.ts";
import { Merger, type MergeShape, readScores, SCORE_COUNT } from "../kernels/merger.ts";
import { penaltyNoise } from "../kernels/penalty-noise.ts";
import { solve } from "../kernels/solve.ts";
import { leastRss, rootOf, rowCount, systemLength } from "../kernels/system.ts";
import { clamp, type Region } from "../math/minimize.ts";
import { extent } from "../math/vector.ts";
import { probeRows } from "../model/curve-model.ts";
import { inFours, type Penalties } from "../model/penalties.ts";
import { RootCovariance } from "../model/root-covariance.ts";
import { mergeCost } from "./anchors.ts";
import { curveGap, edfGap, LIKELIHOOD_TOLERANCE, scoreGap } from "./contract.ts";
import { latticeSize } from "./lambda-range.ts";
import { residualDf } from "./likelihood.ts";
import { type Choice, isGiven } from "./options.ts";

export type PenaltyBlocks = Record<"roots" | "null_space" | "trusted" | "saturation", Block>;

export function penaltyBlocks(
  { basis, roots, nullSpace, landmarks }: Penalties,
  block = shared<Float64Array>,
): PenaltyBlocks {
  const [first, second = first] = landmarks;
  return {
    roots: block(roots),
    null_space: block(inFours(nullSpace)),
    trusted: block(Float64Array.of(first.trusted, second === first ? 1e6 : second.trusted)),
    saturation: block(
      Float64Array.of(Math.exp(first.saturation), Math.exp(second.saturation), mostMagnification(basis.spec.orders)),
    ),
  };
}

type SolveInputs = Record<"system" | "tension" | "roots" | "saturation" | "log_lambda", Block> & {
  which: Block<Uint32Array>;
  restriction?: Block;
};

export interface Solving {
  step: Step;
  scores: Block;
  departure: Block;
  factor: Block;
  /** The gap between the GPU's outputs and the float64 ones that the blocks hold. */
  gap(onGpu: (block: Block) => Float64Array, basis: Basis): number;
}

/** `result` says whether the scores and coefficients are read back, or only feed a later step. */
export function solving(inputs: SolveInputs, mergeShape: MergeShape, result: typeof output = output): Solving {
  const { system, tension, roots, saturation, log_lambda, which, restriction } = inputs;
  const shape = { ...mergeShape, RESTRICT: restriction ? 1 : 0 };
  const results = { scores: result(SCORE_COUNT), departure: result(shape.k), factor: scratch(shape.k * (shape.W + 1)) };
  const { scores, departure, factor } = results;
  const least = result(1);
  const blocks = { least, system, tension, roots, saturation, log_lambda, which, restriction: restriction ?? unused() };
  return {
    ...results,
    step: step(solve, { ...blocks, ...results }, shape),
    gap(onGpu, basis) {
      const own = system.view.subarray(0, (which.view[0] + 1) * systemLength(shape));
      const exact = readScores(scores.view);
      const scale = (leastRss(own) + exact.rss) / residualDf(rowCount(own), exact.edf);
      const root = rootOf(factor.view, shape);
      const probes = probeRows(basis);
      const variances = new RootCovariance(root, root, scale, () => false).variances(probes, false);
      // Where X'WX is singular, rounding decides how much of a sum of squares counts as least-squares RSS.
      const found = readScores(onGpu(scores));
      const moved = onGpu(least)[0] - least.view[0];
      return Math.max(
        scoreGap({ ...found, rss: found.rss + moved, prss: found.prss + moved }, exact, leastRss(own)),
        curveGap(onGpu(departure), departure.view, probes, variances),
      );
    },
  };
}

export const SEARCH_LENGTH = 6;

export function writeSearch(
  search: Float64Array,
  region: Region,
  unitFreeScale: number,
  edf: number = 0,
): Float64Array {
  search[0] = region.lowU;
  search[1] = region.highU;
  search[2] = region.lowV;
  search[3] = region.highV;
  search[4] = unitFreeScale;
  search[5] = edf;
  return search;
}

export interface FittingPlan extends PenaltyBlocks {
  penalties: Penalties;
  choice: Choice;
  system: Block;
  tension: Block;
  search: Block;
  /** For ML. */
  restriction?: Block;
  /** The settings of the penalty-noise kernel, and its seed. */
  noise?: { settings: Float64Array; seed: number };
  /** The basis of an item, if they differ. */
  basisOf?(item: number): Basis;
}

export interface Fitting extends Pick<Job, "steps" | "cost" | "compare"> {
  log_lambda: Block;
  scores: Block;
  departure: Block;
}

/** Lattice points a decade in a batch. */
const DENSITY = 2;

/** Cross-validation is a batch of its own, so inside a batch GCV stands in for it. */
const batchCriterion = ({ criterion }: Choice) => CRITERIA[criterion === "cv" ? "gcv" : criterion];

/** The step that settles λ. With `values`, it only scores a lattice into that block. */
export function choosing(plan: FittingPlan, log_lambda: Block, values?: Block): Step {
  const { penalties, choice, system, tension, roots, null_space, trusted, search, restriction } = plan;
  const [points_u, points_v] = latticeSize(penalties.basis, choice, DENSITY);
  const goal = isGiven(choice) ? Goal.given : choice.edf === undefined ? Goal.minimum : Goal.edf;
  const blocks = { system, tension, roots, null_space, trusted, search, log_lambda };
  return step(
    choose,
    {
      ...blocks,
      which: shared(new Uint32Array(1)),
      restriction: restriction ?? unused(),
      values: values ?? scratch(points_u * points_v),
    },
    {
      ...penalties.shape,
      RESTRICT: restriction ? 1 : 0,
      CRITERION: batchCriterion(choice).code,
      GOAL: values ? Goal.scan : goal,
      points_u,
      points_v,
    },
  );
}

export const batchLatticeSize = (basis: Basis, choice: Choice): [number, number] => latticeSize(basis, choice, DENSITY);

/** In log λ: how far around the GPU's choice the spot check looks for a better one. */
const NEARBY = 0.25;

/**
 * How much worse the GPU's log λ is than the CPU's for the item in hand, as a share of the tolerance. Rounding can
 * send two sound searches to different minima, so one that is lower than the whole lattice and than its own
 * surroundings passes too.
 */
function choiceGap(plan: FittingPlan, lattice: Float64Array): (onGpu: Float64Array, exact: Float64Array) => number {
  const { penalties, choice, system, tension, roots, restriction, search } = plan;
  const views = { system: system.view, tension: tension.view, roots: roots.view, which: new Uint32Array(1) };
  const shape = { ...penalties.shape, RESTRICT: restriction ? 1 : 0 };
  const merger = new Merger({ ...views, restriction: (restriction ?? unused()).view }, shape);
  const valueAt = (u: number, v: number): number => {
    const sample = {
      n: rowCount(system.view),
      leastRss: leastRss(system.view),
      free: shape.M,
      knownScale: search.view[4],
    };
    return criterionValue(batchCriterion(choice), merger.merge(u, v), sample);
  };
  return (onGpu, exact) => {
    if (isGiven(choice)) return Math.hypot(onGpu[0] - exact[0], onGpu[1] - exact[1]) / 1e-4;
    const [u, v] = onGpu;
    if (choice.edf !== undefined) return edfGap(merger.merge(u, v).edf, merger.merge(exact[0], exact[1]).edf) / 2;
    const [lowU, highU, lowV, highV] = search.view;
    const nearby = [-NEARBY, NEARBY].flatMap((by) => [
      valueAt(clamp(u + by, lowU, highU), v),
      valueAt(u, clamp(v + by, lowV, highV)),
    ]);
    const rival = Math.max(valueAt(exact[0], exact[1]), Math.min(extent(lattice)[0], ...nearby));
    return (valueAt(u, v) - rival) / LIKELIHOOD_TOLERANCE;
  };
}

export function fitting(plan: FittingPlan): Fitting {
  const { penalties, choice, noise, roots, tension } = plan;
  const { shape } = penalties;
  const { k, W, P } = shape;
  const log_lambda = output(2);
  const shaken = noise ? scratch(P * k) : tension;
  const solved = solving({ ...plan, tension: shaken, log_lambda, which: shared(new Uint32Array(1)) }, shape);
  const afterChoice = [solved.step];
  if (noise) {
    const blocks = { settings: shared(noise.settings), log_lambda, roots, tension, shaken };
    afterChoice.unshift(step(penaltyNoise, blocks, { k, width: W, penalties: P }));
  }
  const [pointsU, pointsV] = batchLatticeSize(penalties.basis, choice);
  const isQuick = P === 1 && W === 4 && !plan.restriction && choice.edf === undefined;
  const chosen = choosing(plan, log_lambda);
  return {
    steps: [chosen, ...afterChoice],
    cost: mergeCost(shape) * (1 + pointsU * pointsV * (isQuick ? 0.1 : 1)),
    log_lambda,
    scores: solved.scores,
    departure: solved.departure,
    // Where the criterion is flat, two λ can be equally good. So the GPU's is judged by its criterion, and the
    // curves are compared at that λ.
    compare(onGpu, item) {
      const gap = choiceGap(plan, chosen.blocks.values.view as Float64Array)(onGpu(log_lambda), log_lambda.view);
      log_lambda.view.set(onGpu(log_lambda));
      bindTwins(afterChoice, noise?.seed)(item);
      return Math.max(gap, solved.gap(onGpu, plan.basisOf?.(item) ?? penalties.basis));
    },
  };
}
