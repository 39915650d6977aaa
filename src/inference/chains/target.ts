// A posterior distribution as the samplers take it. With β in working coordinates, u = log λ and φ the scale, it is
//
//   exp(−(deviance(β) + β'S(u)β) / 2φ) · |S(u)/φ|₊^½ · (the likelihood's factor in φ) · priors.

import type { Rows } from "../../fit/additive/rows.ts";
import type { DiagonalPenalties } from "../../kernels/penalized-solver.ts";
import type { Transform } from "../../math/transform.ts";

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

/** A deviance that is not quadratic, as a sum over rows. */
export interface RowLikelihood {
  rows: Rows;
  transform: Transform;
  /** Of a negative binomial family, if it was estimated and so is to be sampled. */
  theta?: number;
}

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
  likelihood?: RowLikelihood;
  lambdaPriors: LambdaPrior[];
  scalePrior: ScalePrior;
}
