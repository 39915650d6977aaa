// What the host steers. A sampler holds the state of every chain, and moves them all on in one job.
import type { Run } from "../../engine/run.ts";
import type { Target } from "./target.ts";

export interface Leg {
  /** The steps that each chain has taken so far. With the seed and the chain they key its random numbers. */
  from: number;
  /** A draw is kept after every `thin` steps. */
  draws: number;
  thin: number;
}

/** One chain's draws of a leg, draw by draw. The arrays are reused. */
export interface Trace {
  /** Each log λ, then log φ, then any of the sampler's `extras`. */
  parameters: Float64Array;
  /** The coefficients less the target's origin, on the sampler's own basis. */
  departures: Float64Array;
  /** At the draw's λ, with the weights of the sampler's quadratic. */
  edf: Float64Array;
  /** The share accepted of each of the sampler's `moves`. */
  accepted: Float64Array;
}

export interface Sampler {
  /** The names of the moves that can be rejected. */
  moves: string[];
  /** The names of sampled parameters besides λ and φ. Each is traced as a logarithm. */
  extras: string[];
  /** Rough nanoseconds a step of one chain. */
  cost: number;
  /** The warm-up steps that it usually needs. */
  warmup: number;
  /** If its basis is not the working one: writes a departure in working coordinates. It is linear. */
  toWorking?(departure: Float64Array, out: Float64Array): void;
  /** Like `Job.store`, `receive` may get a chain again, and must then overwrite. */
  advance(run: Run, leg: Leg, receive: (chain: number, trace: Trace) => void): Promise<void>;
  /** Fits the proposals to a leg of warm-up: its parameters by chain and draw, and its mean shares accepted. */
  tune(parameters: Float64Array, accepted: Float64Array): void;
}

/** Chains start apart, so that R-hat can tell whether they have met. */
export type SamplerFactory = (target: Target, chains: number, seed: number) => Sampler;
