// Many solves of an additive model as one job, and their spot check.
import {
  type Block,
  type Blocks,
  input,
  type Job,
  output,
  type Shape,
  Status,
  type Step,
  scratch,
  shared,
  step,
  unused,
  type View,
  type Views,
} from "../../engine/job.ts";
import type { Run } from "../../engine/run.ts";
import worker from "../../kernels/additive.worker.ts";
import { rowCost, rowPassShape } from "../../kernels/additive-pass.ts";
import { type AdditiveRefitShape, type AdditiveRefitViews, additiveRefit } from "../../kernels/additive-refit.ts";
import { additiveSolve, shaderForm } from "../../kernels/additive-solve.ts";
import {
  type ArrowSolveShape,
  MOST_SCORED_COEFFICIENTS,
  solveCost,
  WIDEST_GPU_BORDER,
} from "../../kernels/arrow-solve.ts";
import {
  ADDITIVE_SCORE_COUNT,
  type AdditiveScores,
  type PenalizedSolver,
  readAdditiveScores,
} from "../../kernels/penalized-solver.ts";
import type { RefitKernel, RefitShape, RefitViews } from "../../kernels/refit.ts";
import type { RowFamily } from "../../kernels/row-family.ts";
import { countOf, type DataBlock } from "../../kernels/row-pass.ts";
import { addPredictor, rowWidth } from "../../kernels/row-products.ts";
import { arrowSize } from "../../math/arrow.ts";
import type { Bounds } from "../../math/newton.ts";
import { concatenate, groupBy } from "../../math/vector.ts";
import type { Space } from "../../model/additive/space.ts";
import { residualDf } from "../likelihood.ts";
import { curveEdfGap, departureGap, scoreGap } from "./gaps.ts";
import { type Expansion, solveAt } from "./irls.ts";
import type { Rows } from "./rows.ts";

/** Vectors of log λ. */
export interface LambdaList {
  count: number;
  write(index: number, out: Float64Array): void;
}

/** `departure` is in working coordinates, and is there if it was asked for. Nothing means anything unless the status is 0. */
export type Receiver = (index: number, status: number, scores: AdditiveScores, departure: Float64Array) => void;

export interface BatchContext {
  run: Run;
  space: Space;
  knownScale?: number;
}

function solveBlocks({ space }: BatchContext, anchor: Float64Array, withDepartures: boolean) {
  const penalties = space.owners.length;
  const blocks = {
    diagonals: shared(space.diagonals),
    anchor: shared(anchor),
    bounds: unused(),
    first_lambda: input(penalties),
    log_lambda: output(penalties),
    scores: output(ADDITIVE_SCORE_COUNT),
    departure: (withDepartures ? output : scratch)(arrowSize(space.shape)),
  };
  const shape: ArrowSolveShape = { ...space.shape, LINEAR: 1, penalized: space.penalized, penalties, reselect: 0 };
  return { blocks, shape };
}

function admission({ space: { shape } }: BatchContext, withDepartures: boolean): number {
  const suits = shape.border <= WIDEST_GPU_BORDER && (withDepartures || arrowSize(shape) <= MOST_SCORED_COEFFICIENTS);
  return suits ? Status.fitted : Status.needsFloat64;
}

/** Solves one expansion at many λ. */
export async function solveMany(
  context: BatchContext,
  expansion: Expansion,
  lambdas: LambdaList,
  receive: Receiver,
  withDepartures: boolean = false,
): Promise<void> {
  const { run, space, knownScale } = context;
  const { gram, origin } = expansion;
  const { blocks, shape } = solveBlocks(context, origin, withDepartures);
  const { first_lambda, scores, departure } = blocks;
  const status = admission(context, withDepartures);
  const isForGpu = status === Status.fitted && (await run.gpuFor(lambdas.count * solveCost(shape)));
  const form = isForGpu ? shaderForm(shape, gram) : undefined;
  const grams = { gram: shared(gram), within: form ? shared(form.within) : unused() };
  return run.execute({
    items: lambdas.count,
    steps: [
      step(
        additiveSolve,
        { ...blocks, ...grams, settings: shared(Float64Array.of(knownScale ?? 0)) },
        { ...shape, rooted: form?.rooted ?? 0 },
      ),
    ],
    cost: solveCost(shape),
    worker,
    load(item) {
      lambdas.write(item, first_lambda.view);
      return status;
    },
    store: (item, status) => receive(item, status, readAdditiveScores(scores.view), departure.view),
    compare(onGpu) {
      const exact = readAdditiveScores(scores.view);
      if (!withDepartures) return scoreGap(readAdditiveScores(onGpu(scores)), exact);
      const scale = knownScale ?? exact.deviance / residualDf(countOf(gram), exact.edf);
      const solver = solveAt(space, expansion, first_lambda.view) as PenalizedSolver;
      return departureGap(onGpu(departure), departure.view, solver, gram, scale);
    },
  });
}

/** Every row, with its linear predictor at the anchor as its offset. For a linear model that is taken out of the response. */
export function rowsAround(rows: Rows, raw: Float64Array): DataBlock {
  const all = rows.all();
  addPredictor(all, all.count, raw, all.offset);
  if (!rows.family.isLinear) return all;
  return {
    ...all,
    response: all.response.map((value, i) => value - all.offset[i]),
    offset: new Float64Array(all.count),
  };
}

/** Past this many standard errors to the unit of η, float32 cannot hold a mean well enough. */
const SHARPEST_ROW = 5000;

export function rowsSuitFloat32(
  { count, offset, response, weights }: DataBlock,
  family: RowFamily,
  scale: number,
): boolean {
  if (family.isLinear) return true;
  const curvatures = new Float64Array(count);
  family.weigh({ eta: offset, response, weights }, count, "fisher", curvatures, new Float64Array(count));
  const unit = family.link.code >= 1 && family.link.code <= 4 ? 1 : 0;
  return curvatures.every((weight, i) => Math.sqrt(weight / scale) * (unit + Math.abs(offset[i])) <= SHARPEST_ROW);
}

export interface RefitPlan {
  anchor: Float64Array;
  withDepartures: boolean;
  /** The steps that come first, to draw an item's data. */
  drawn?: { steps: Step[]; seed: number };
  reselect?: Bounds;
  /** The share of the anchor that the final solve keeps, its noise on the border and the levels, and a floor for each log λ. */
  noise?: { settings: [keep: number, border: number, levels: number]; floor: Float64Array };
}

/** What a refit needs of one kind of model. */
export interface BatchLikelihood<V extends Views<V>, S extends Shape<S>> {
  kernel: RefitKernel<V, S>;
  blocks: Blocks<V>;
  shape: S;
  worker: string;
  /** Nanoseconds for one gram. */
  cost: number;
  suitsFloat32: boolean;
  isLinear?: boolean;
  /** Whether to end on the determinants of the observed weights. */
  endsObserved?: boolean;
  theta?: number;
}

export interface RowPlan {
  rows: DataBlock;
  edges: Uint32Array;
  family: RowFamily;
  /** The scale at the anchor. */
  scale: number;
  /** In place of the rows' own, as written by earlier steps. */
  drawn?: { weights: Block; response: Block; wholeLevels: boolean };
  /** Whether REML's determinants are wanted. */
  forLikelihood?: boolean;
}

export function rowLikelihood(space: Space, plan: RowPlan): BatchLikelihood<AdditiveRefitViews, AdditiveRefitShape> {
  const { rows, family, drawn } = plan;
  const { transform } = space;
  const byLevel = groupBy(space.shape.levels > 0 ? rows.level : [], space.shape.levels);
  const prior = shared(rows.weights);
  return {
    kernel: additiveRefit,
    blocks: {
      transform: shared(transform.columns),
      extents: shared(transform.extents),
      slots: shared(rows.slots),
      edges: shared(plan.edges),
      starts: shared(rows.starts),
      values: shared(rows.values),
      level: shared(rows.level),
      by_level: shared(byLevel.order),
      level_starts: shared(byLevel.starts),
      offset: shared(rows.offset),
      prior_weights: prior,
      weights: drawn?.weights ?? prior,
      response: drawn?.response ?? shared(rows.response),
    },
    shape: {
      ...rowPassShape(family, rows.count, rows.slots.length - 1, transform.raw.border, space.shape.block),
      whole_levels: +(drawn?.wholeLevels ?? false),
    },
    worker,
    cost: rows.count * rowCost(rowWidth(rows)),
    suitsFloat32: rowsSuitFloat32(rows, family, plan.scale),
    isLinear: family.isLinear,
    endsObserved: plan.forLikelihood && !family.isCanonical,
    theta: family.theta,
  };
}

/** How far λ may be out of balance, in effective dimensions, once the GPU's answer is redone in float64. */
const BALANCE_TOLERANCE = 0.05;

/** Refits from the rows. The caller runs the job, and reads the blocks in its `store`. */
export function refitting<V extends Views<V>, S extends Shape<S>>(
  context: BatchContext,
  likelihood: BatchLikelihood<V, S>,
  plan: RefitPlan,
  lambdas: LambdaList,
): Omit<Job, "store"> & Record<"log_lambda" | "scores" | "departure", Block> {
  const { kernel, isLinear = false, endsObserved = false, theta = 0 } = likelihood;
  const { drawn, reselect, noise } = plan;
  const solving = solveBlocks(context, plan.anchor, plan.withDepartures);
  const blocks = {
    ...likelihood.blocks,
    ...solving.blocks,
    bounds: reselect ? shared(concatenate([reselect.low, reselect.high])) : unused(),
    settings: shared(Float64Array.of(context.knownScale ?? 0, theta, ...(noise?.settings ?? [1, 0, 0]))),
    noise_floor: noise ? shared(noise.floor) : unused(),
  };
  const shape: S & RefitShape = {
    ...solving.shape,
    ...likelihood.shape,
    LINEAR: +isLinear,
    reselect: +(reselect !== undefined),
    observed: +endsObserved,
    shaken: +(noise !== undefined),
  };
  const { first_lambda, log_lambda, scores, departure } = blocks;
  const status = likelihood.suitsFloat32 ? admission(context, plan.withDepartures) : Status.needsFloat64;
  const solves = reselect ? 10 : isLinear ? 1 : 5;
  const seed = drawn?.seed ?? 0;
  return {
    items: lambdas.count,
    steps: [...(drawn?.steps ?? []), { kernel, blocks, shape } as Step],
    cost: solves * solveCost(shape) + (isLinear ? 1 : solves) * (likelihood.cost + solveCost(shape)),
    seed: drawn?.seed,
    worker: likelihood.worker,
    log_lambda,
    scores,
    departure,
    load(item) {
      lambdas.write(item, first_lambda.view);
      return status;
    },
    // SOP may settle anywhere within its tolerance, so the GPU's λ is checked for balance, and the rest at that λ.
    compare(onGpu, item) {
      const views = Object.fromEntries(
        Object.entries<Block<View>>(blocks).map(([name, { view }]) => [name, view]),
      ) as V & RefitViews;
      const chosen = reselect ? onGpu(log_lambda) : first_lambda.view;
      const refit = kernel.refit({ ...views, first_lambda: chosen }, { ...shape, reselect: 0, shaken: 0 }, seed);
      if (refit.run(item) !== Status.fitted) return Infinity;
      const { dimensions, roughness } = refit.solver.balance();
      const imbalances = dimensions.map((dimension, j) => {
        const isInside = reselect && chosen[j] > reselect.low[j] + 1e-3 && chosen[j] < reselect.high[j] - 1e-3;
        return isInside ? Math.abs(dimension - roughness[j] / refit.scale) / (BALANCE_TOLERANCE + 1e-3 * dimension) : 0;
      });
      const [found, exact] = [onGpu(scores), scores.view].map(readAdditiveScores);
      if (!plan.withDepartures) return scoreGap(found, exact);
      if (noise) kernel.refit({ ...views, first_lambda: chosen }, { ...shape, reselect: 0 }, seed).run(item);
      return Math.max(
        ...imbalances,
        curveEdfGap(found, exact, arrowSize(shape)),
        departureGap(onGpu(departure), departure.view, refit.solver, refit.gram, refit.scale),
      );
    },
  };
}

/** Exact fits at many λ: from one gram if the model is linear, and otherwise from the rows. */
export function fitAtMany(
  context: BatchContext,
  rows: Rows | undefined,
  at: Expansion,
  scale: number,
  lambdas: LambdaList,
  receive: Receiver,
  withDepartures: boolean = false,
): Promise<void> {
  if (!rows || rows.family.isLinear) return solveMany(context, at, lambdas, receive, withDepartures);
  const likelihood = rowLikelihood(context.space, {
    rows: rowsAround(rows, context.space.transform.expand(at.origin)),
    edges: rows.edges,
    family: rows.family,
    scale,
    forLikelihood: !withDepartures,
  });
  const plan = { anchor: at.origin, withDepartures };
  const { scores, departure, log_lambda: _, ...job } = refitting(context, likelihood, plan, lambdas);
  return context.run.execute({
    ...job,
    store: (item, status) => receive(item, status, readAdditiveScores(scores.view), departure.view),
  });
}
