// A quadratic target with one penalty, on the basis of Demmler and Reinsch (1975), where its coefficients are
// independent given λ and φ. The basis comes from H + λS and never from H alone, which may be singular.
import { devianceOf } from "../../kernels/row-pass.ts";
import { ArrowFactor, arrowRightSide, diagonalAt } from "../../math/arrow.ts";
import { symmetricEigen } from "../../math/eigen.ts";
import { dotAt } from "../../math/runs.ts";
import { dot } from "../../math/vector.ts";
import type { Target } from "./target.ts";

/** One basis vector v. With λ = t·exp(`logLambda`), its coefficient has the precision (data + t·penalty)/φ. */
export interface Mode {
  vector: Float64Array;
  /** v'Hv and λv'Sv, which add up to 1. */
  data: number;
  penalty: number;
  /** How the data and the penalty pull the coefficient from the origin, in opposite directions. */
  score: number;
  restraint: number;
}

export interface DiagonalForm {
  logLambda: number;
  modes: Mode[];
  /** The least penalized deviance at the fit's own λ. */
  leastAtFit: number;
}

/** A smaller share is rounding: the data say nothing of that mode. */
const LEAST_SHARE = 1e-13;

/** Shares are good to an absolute error, so they are found at a λ that leaves about half the modes to the data. */
function balancedLogLambda({ space, gram, logLambda }: Target): number {
  const ratios = space.diagonals
    .map((stiffness, a) => Math.log(gram[diagonalAt(space.shape, a)] / stiffness))
    .filter(Number.isFinite)
    .sort();
  return ratios[ratios.length >> 1] ?? logLambda[0];
}

/** By rows, vectors that are orthonormal under H + S and orthogonal under S. */
function sharedBasis(factor: ArrowFactor, stiffness: Float64Array): Float64Array {
  const k = stiffness.length;
  const basis = new Float64Array(k * k);
  for (let a = 0; a < k; a++) {
    const row = basis.subarray(a * k, (a + 1) * k);
    row[a] = 1;
    factor.back(row);
  }
  const weighted = basis.map((value, at) => value * stiffness[at % k]);
  const shares = new Float64Array(k * k);
  for (let a = 0; a < k; a++)
    for (let b = 0; b <= a; b++) shares[a * k + b] = shares[b * k + a] = dotAt(weighted, a * k, basis, b * k, b + 1);
  symmetricEigen(shares, k, basis);
  return basis;
}

export function diagonalize(target: Target): DiagonalForm {
  const { space, gram, origin } = target;
  const k = origin.length;
  const factor = new ArrowFactor(space.shape);
  const stiffnessAt = (u: number): Float64Array => space.diagonals.map((value) => value * Math.exp(u));
  let logLambda = balancedLogLambda(target);
  if (!factor.factorize(gram, stiffnessAt(logLambda))) {
    logLambda = target.logLambda[0];
    factor.factorize(gram, stiffnessAt(logLambda));
  }
  const stiffness = stiffnessAt(logLambda);
  const basis = sharedBasis(factor, stiffness);
  const scores = arrowRightSide(space.shape, gram);
  const restraints = stiffness.map((value, a) => value * origin[a]);
  const modes = Array.from({ length: k }, (_, i): Mode => {
    const vector = basis.subarray(i * k, (i + 1) * k);
    // As a sum of squares, a tiny share keeps digits that its eigenvalue has lost.
    const penalty = vector.reduce((total, value, a) => total + stiffness[a] * value * value, 0);
    const restraint = dot(vector, restraints);
    if (1 - penalty < LEAST_SHARE) return { vector, data: 0, penalty, score: 0, restraint };
    return { vector, data: 1 - penalty, penalty, score: dot(vector, scores), restraint };
  }).sort((a, b) => a.penalty - b.penalty);
  const flat = stiffness.filter((value) => value === 0).length;
  for (const mode of modes.slice(0, flat)) mode.penalty = mode.restraint = 0;

  const t = Math.exp(target.logLambda[0] - logLambda);
  let leastAtFit = devianceOf(gram) + t * dot(restraints, origin);
  for (const { data, penalty, score, restraint } of modes)
    leastAtFit -= (score - t * restraint) ** 2 / (data + t * penalty);
  return { logLambda, modes, leastAtFit };
}
