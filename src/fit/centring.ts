// REML's value, and ML's value and λ, depend on the parametrization. Ours is mgcv's: an intercept, and a term that
// sums to zero over the rows. The kernels work on the raw basis; this is the difference.
import { dot, gather, orthonormalize } from "../math/vector.ts";
import { inFours, type Penalties } from "../model/penalties.ts";

export interface Centring {
  columnMeans: Float64Array;
  /** To add to the kernels' log ratio of determinants. */
  remlShift: number;
  mlShift: number;
  /** For ML: an orthonormal basis of the functionals that read off the unpenalized coefficients. */
  restriction: Float64Array;
}

export function centre({ basis, shape, nullSpace }: Penalties, columnMeans: Float64Array): Centring {
  const { constant } = basis;
  const less = (vector: Float64Array, along: Float64Array, amount: number): Float64Array =>
    vector.map((entry, j) => entry - amount * along[j]);
  const centred = nullSpace.slice(1).map((vector) => less(vector, constant, dot(columnMeans, vector)));
  orthonormalize(centred);
  const { pins } = basis.penalties[shape.LOWEST];
  const remlShift = orthonormalize([constant, ...centred].map((vector) => gather(vector, pins)));
  const functionals = [
    columnMeans.slice(),
    ...centred.map((vector) => less(vector, columnMeans, dot(constant, vector))),
  ];
  const mlShift = remlShift + orthonormalize(functionals);
  return { columnMeans, remlShift, mlShift, restriction: inFours(functionals) };
}
