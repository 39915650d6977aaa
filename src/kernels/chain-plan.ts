// The blocks and the moves of a chain on an arrow matrix, as shaders/arrow-chain.wgsl and its twin both read them.
import type { ArrowShape } from "../math/arrow.ts";
import type { FrameViews } from "./chain-frame.ts";

export interface ChainShape extends ArrowShape {
  /** 1 if the quadratic is exact. */
  EXACT: number;
  penalties: number;
  /** The λ that are sampled, and those together with the extras. */
  free: number;
  walks: number;
  /** 1 if φ is sampled. */
  scaled: number;
  /** 1 if there is a `prior_gram`. */
  has_prior: number;
  level_lanes: number;
  measure_lanes: number;
  /** The steps taken before this job, those of them since the last draw, and those to take now. */
  taken: number;
  overdue: number;
  steps: number;
  thin: number;
}

/**
 * A position is each log λ, log φ, and the extras.
 * - `walkers`: the place in a position that each walk moves.
 * - `priors`: for each λ its shape, rate, cauchy, centre, low and high.
 * - `prior_gram`: the border's rows of the part of `gram` that a likelihood leaves out.
 * - `scale_law`: for an exact quadratic, the shape and rate of 1/φ at the fit.
 * - `scale_table`: otherwise, the log density of log φ at the fit.
 * - `proposals`: for each move its step, the centre and spread of its jumps, and their share.
 * - `tallies`: for each move its tuned tries and how many were accepted, then the same for the others.
 * - `positions`, `departures`, `edfs`: by draw. The last is always where the chain stopped, even if that is no draw.
 * - `last_white`, `last_density`: the rest of that state.
 */
export type ChainViews = FrameViews &
  Record<
    "priors" | "prior_gram" | "scale_law" | "scale_table" | "proposals" | "first_position" | "first_white",
    Float64Array
  > &
  Record<"tallies" | "positions" | "departures" | "edfs" | "last_white" | "last_density", Float64Array> &
  Record<"walkers", Uint32Array>;

/** The walks are numbered from 0, and these follow them. */
export const Move = { levels: 0, refresh: 1, coefficients: 2, start: 3 } as const;

export const moveCount = ({ walks }: Pick<ChainShape, "walks">): number => walks + 4;

export function movesOfStep({ walks, levels, EXACT }: Pick<ChainShape, "walks" | "levels" | "EXACT">): number[] {
  const rest = levels > 0 && !EXACT ? [Move.levels, Move.refresh, Move.coefficients] : [Move.coefficients];
  return [...Array(walks).keys(), ...rest.map((move) => walks + move)];
}

/** `done` counts the steps of this job. */
export const isRecorded = ({ overdue, steps, thin }: ChainShape, done: number): boolean =>
  done === steps || (overdue + done) % thin === 0;

/** Each move of each step has a stream of random numbers, from this one on. */
export const FIRST_CHAIN_STREAM = 16;
