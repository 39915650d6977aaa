// A posterior distribution as the samplers take it. With β in working coordinates, u = log λ and φ the scale, it is
//
//   exp(−(deviance(β) + β'S(u)β) / 2φ) · |S(u)/φ|₊^½ · (the likelihood's factor in φ) · priors.

import type { Block, Shape, View } from "../../engine/job.ts";
import type { Run } from "../../engine/run.ts";
import type { ChainKernel } from "../../kernels/arrow-chain.ts";
import type { DiagonalPenalties } from "../../kernels/penalized-solver.ts";

/** The log prior density of u is shape·(u − log φ) − rate·eᵘ/φ − cauchy·log cosh((u − centre)/2), within its bounds. */
export interface LambdaPrior {
  shape: number;
  rate: number;
  cauchy: 0 | 1;
  centre: number;
  /** Equal, for a λ that is held. */
  low: number;
  high: number;
}

/** 1/φ is gamma, unless φ is held. */
export interface ScalePrior {
  isHeld: boolean;
  shape: number;
  rate: number;
}

/** A `LikelihoodKernel` (src/kernels/chain-likelihood.ts) with its data. */
export interface PluggedLikelihood {
  /** From `arrowChain`, and the text of a worker that serves it. */
  kernel: ChainKernel;
  worker?: string;
  /** The likelihood's own. Its blocks are shared ones. */
  blocks: Record<string, Block<View>>;
  shape: Shape;
  /** Rough nanoseconds for one evaluation. */
  cost: number;
  suitsFloat32: boolean;
  /** Further parameters to sample, each with a guess at the posterior of its logarithm. */
  extras: { name: string; centre: number; spread: number }[];
  /** Its own gram at a departure. With it, warm-up can fit the chains' quadratic to the posterior. */
  gramAt?(run: Run, departure: Float64Array): Promise<Float64Array>;
  /** The log of the likelihood's factor in φ, if φ may be sampled. */
  logScaleFactor?(scale: number): number;
}

/** A deviance that is not quadratic. It is measured from the target's origin. */
export type Likelihood = (target: Target) => PluggedLikelihood;

export interface Target {
  space: DiagonalPenalties;
  /** The quadratic that stands for the deviance near the fit, which is at `origin`. */
  gram: Float64Array;
  origin: Float64Array;
  /** The part of `gram` that is a prior on the unpenalized coefficients, and not the rows' own. */
  priorGram?: Float64Array;
  /** The fit's own values. */
  logLambda: Float64Array;
  scale: number;
  /** With β integrated out of the quadratic, φ has the power −df/2: the rows, less the coefficients with a flat prior. */
  df: number;
  /** Absent if the quadratic is exact. */
  likelihood?: Likelihood;
  lambdaPriors: LambdaPrior[];
  scalePrior: ScalePrior;
}
