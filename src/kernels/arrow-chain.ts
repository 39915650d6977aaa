// The kernel for chains on an arrow matrix, with or without a likelihood plugged in.
import shader from "../../shaders/arrow-chain.wgsl";
import arrowLibrary from "../../shaders/lib/arrow.wgsl";
import frameLibrary from "../../shaders/lib/chain-frame.wgsl";
import gammaLibrary from "../../shaders/lib/gamma.wgsl";
import tableLibrary from "../../shaders/lib/graded-table.wgsl";
import priorLibrary from "../../shaders/lib/lambda-prior.wgsl";
import logLibrary from "../../shaders/lib/log.wgsl";
import productLibrary from "../../shaders/lib/product.wgsl";
import randomLibrary from "../../shaders/lib/random.wgsl";
import type { Kernel, Pass, Shape, Views } from "../engine/job.ts";
import { type ArrowShape, arrowLength, arrowSize } from "../math/arrow.ts";
import { passesOf, scratchOf } from "./arrow-solve.ts";
import type { Evaluate, LikelihoodKernel } from "./chain-likelihood.ts";
import { type ChainShape, type ChainViews, isRecorded, Move, movesOfStep } from "./chain-plan.ts";
import { ChainTwin } from "./chain-twin.ts";

const LIBRARIES = [arrowLibrary, logLibrary, productLibrary, randomLibrary, gammaLibrary, priorLibrary, tableLibrary];

/** Nanoseconds for one factorization. */
export const frameCost = ({ border, levels, block }: ArrowShape): number =>
  1000 + border ** 2 * (4 + 0.2 * border) + levels * block * (60 + 0.5 * border ** 2);

/** Below this cost of a factorization, sharing it among invocations saves less than the dispatches take. */
const SMALL_FRAME = 1e4;

export const isOneDispatch = (shape: ChainShape): boolean => shape.EXACT === 1 && frameCost(shape) < SMALL_FRAME;

function passesOfMove(shape: ChainShape, move: number, evaluation: Pass[]): Pass[] {
  const { EXACT, free, walks, border, level_lanes } = shape;
  const reframes = +(move < free || move === walks + Move.start);
  const placing = {
    pass_propose: 1,
    pass_eliminate: reframes * level_lanes,
    pass_condense: reframes * border,
    pass_place_border: 1,
    pass_place_levels: EXACT && reframes ? 0 : level_lanes,
  };
  const deciding = { pass_pull_levels: EXACT ? 0 : level_lanes, pass_decide: 1 };
  return [...passesOf(placing, move), ...evaluation, ...passesOf(deciding, move)];
}

function passes(shape: ChainShape, evaluation: Pass[]): Pass[] {
  if (isOneDispatch(shape)) return passesOf({ pass_leg: 1 });
  const step = movesOfStep(shape).flatMap((move) => passesOfMove(shape, move, evaluation));
  const recording = passesOf({ pass_measure: shape.measure_lanes, pass_record: 1 }, shape.walks + Move.refresh);
  const steps = Array.from({ length: shape.steps }, (_, i) =>
    isRecorded(shape, i + 1) ? [...step, ...recording] : step,
  );
  return [...passesOfMove(shape, shape.walks + Move.start, evaluation), ...steps.flat()];
}

function workspace(shape: ChainShape): Record<string, number> {
  const { border, block, levels, penalties, walks, free, level_lanes, measure_lanes } = shape;
  const size = arrowSize(shape);
  return {
    chain_memory: 5,
    chain_roots: 2 * arrowLength(shape),
    chain_stiffnesses: 2 * size,
    chain_bases: 2 * size,
    chain_frames: 4,
    chain_moved: size,
    chain_lane_sums: Math.max(level_lanes, measure_lanes) * (border + block + 4),
    chain_positions: 2 * (penalties + 1 + walks - free),
    chain_whites: 2 * size,
    chain_departures: 2 * size,
    chain_drifts: 2 * size,
    chain_energies: 2 * (1 + levels),
    change: 1 + levels,
    score: size,
  };
}

export interface ChainKernel extends Kernel<ChainViews, ChainShape> {
  /** The float64 chain, from views and a shape that include the likelihood's own. */
  chain(views: ChainViews, shape: ChainShape): ChainTwin;
}

export function arrowChain<V extends Views<V>, S extends Shape<S>>(likelihood?: LikelihoodKernel<V, S>): ChainKernel {
  const own = (shape: ChainShape): S & ArrowShape => shape as unknown as S & ArrowShape;
  const evaluator = (views: ChainViews, shape: ChainShape): Evaluate | undefined =>
    likelihood?.twin(views as unknown as V, own(shape));
  const chain: ChainKernel["chain"] = (views, shape) => new ChainTwin(views, shape, evaluator(views, shape));
  return {
    name: `arrow-chain-${likelihood?.name ?? "exact"}`,
    shader: [...LIBRARIES, frameLibrary, shader, likelihood?.shader ?? ""].join("\n"),
    workspace: (shape) => scratchOf({ ...workspace(shape), ...likelihood?.workspace(own(shape)) }),
    passes: (shape) => passes(shape, likelihood?.passes(own(shape)) ?? []),
    chain,
    twin(views, shape, seed) {
      const twin = chain(views, shape);
      return (item) => twin.run(seed, item);
    },
  };
}

export const exactChain: ChainKernel = arrowChain();
