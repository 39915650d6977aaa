// The Hessian of REML in log λ with the weights held, for penalties on the border. By differences it would cost an
// inverse for each λ; this costs about one for all.
import type { PenalizedSolver } from "../../kernels/penalized-solver.ts";
import { rowStart } from "../../math/arrow.ts";
import { addAt } from "../../math/runs.ts";
import { dot } from "../../math/vector.ts";
import { scoresOf } from "./gradient.ts";
import type { Judge } from "./judge.ts";

export function isOnBorder({ penalties: { shape, diagonals } }: PenalizedSolver, j: number): boolean {
  const columns = shape.border + shape.block;
  return diagonals.subarray(j * columns + shape.border, (j + 1) * columns).every((entry) => entry === 0);
}

/** By rows, for the penalties `free`. The term for an estimated scale is the Gaussian's. */
export function remlHessian(
  judge: Judge,
  solver: PenalizedSolver,
  free: number[],
  gradient: Float64Array,
): Float64Array {
  const { beta, stiffness } = solver;
  const { shape, penalized } = solver.penalties;
  const { n, free: unpenalized, knownScale } = judge.likelihood;
  const precision = 2 * judge.slopes("reml", scoresOf("reml", solver)).perDeviance;
  const profiling = knownScale === undefined ? precision ** 2 / (2 * (n - unpenalized)) : 0;
  const inverse = solver.inverted();
  const shares = free.map((j) => solver.share(j).slice(0, penalized));
  const roughness = shares.map((share) => share.reduce((sum, entry, a) => sum + entry * beta[a] ** 2, 0));
  // All else is the quadratic form of two shares in one matrix, which is made a row at a time.
  const images = shares.map(() => new Float64Array(penalized));
  const row = new Float64Array(penalized);
  for (let a = 0; a < penalized; a++) {
    const from = rowStart(shape, a);
    for (let b = 0; b < penalized; b++)
      row[b] = -inverse[from + b] * (inverse[from + b] / 2 + precision * beta[a] * beta[b]);
    row[a] += 0.5 / stiffness[a] ** 2;
    shares.forEach((share, i) => {
      if (share[a] > 0) addAt(images[i], 0, share[a], row, 0, penalized);
    });
  }
  const hessian = new Float64Array(free.length ** 2);
  for (let i = 0; i < free.length; i++) {
    for (let j = 0; j <= i; j++) {
      const entry = dot(images[i], shares[j]) - profiling * roughness[i] * roughness[j];
      hessian[i * free.length + j] = hessian[j * free.length + i] = entry + (i === j ? gradient[free[i]] : 0);
    }
  }
  return hessian;
}
