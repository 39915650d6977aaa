// The adaptive penalty (Rodríguez-Álvarez et al. 2019, §4.1): each difference of a P-spline's coefficients has a λ of
// its own, and those follow a spline in the difference's index, whose coefficients are the term's λ.
import { checkInteger } from "../data/checks.ts";
import { InputError } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import { backSolve, createBand } from "../math/band.ts";
import { addAt } from "../math/runs.ts";
import { expandRow, multiplyRows, type SparseRows } from "../math/sparse-rows.ts";
import { dot, evenlySpaced, orthonormalize } from "../math/vector.ts";
import { type Basis, type BasisSpec, basisRows } from "./basis.ts";
import { centreDirections, type Direction, isFree } from "./directions.ts";
import { BASES, buildBasis } from "./kinds.ts";
import type { Term } from "./options.ts";

/** The spline of λ reaches this share of its range past each end, as mgcv's does, so that λ means the same in both. */
const MARGIN = 1e-3;

const FIRST_K = 40;

export function readVariances(adaptive: unknown, { type, orders }: Term, isPlain: boolean): number {
  const count = checkInteger("adaptive", adaptive, 1);
  checkLimit("adaptive variances", count);
  if (isPlain && type === "pspline" && orders.length === 1) return count;
  throw new InputError('adaptive needs basis "pspline", with one order and no period');
}

/** Where the search for k starts: with room for each variance to have differences of its own. */
export function firstAdaptiveSize({ degree, orders }: Term, count: number, distinct: number): number {
  return Math.max(Math.min(Math.max(FIRST_K, 4 * count), distinct), count + orders[0], degree + 1);
}

export function withVariances(spec: BasisSpec, variances: number): BasisSpec {
  const [k, least] = [spec.breaks.length - 1 + spec.degree, variances + spec.orders[0]];
  if (k >= least) return { ...spec, variances };
  throw new InputError(`adaptive is ${variances}, which needs a k of at least ${least}, but k is ${k}`);
}

/** Ψ, with a row for each difference: `count` B-splines, cubic if there are enough of them. Rows sum to 1. */
export function varianceWeights({ size, spec }: Basis, count: number): SparseRows {
  const differences = size - spec.orders[0];
  const degree = Math.min(3, count - 1);
  const breaks = Array.from(evenlySpaced(-MARGIN, 1 + MARGIN, count - degree + 1));
  const at = new Float64Array(differences).map((_, i) => i / Math.max(differences - 1, 1));
  const rows = basisRows(buildBasis({ type: "pspline", degree, orders: [1], breaks }), at);
  return { ...rows, values: rows.values.map((value) => Math.max(value, 0)) };
}

/** The same basis, with the one penalty Σ local[i]·(difference i)². That is the adaptive penalty when its λ is 1. */
export function withLocalLambda(basis: Basis, local: Float64Array): Basis {
  const [{ root, unit, pins }] = basis.penalties;
  const level = Math.exp(local.reduce((sum, lambda) => sum + Math.log(lambda), 0) / local.length);
  const weighted = createBand(root.size, root.width);
  local.forEach((lambda, i) => {
    const by = Math.sqrt(lambda / level);
    for (let at = i * root.width; at < (i + 1) * root.width; at++) weighted.values[at] = by * root.values[at];
  });
  const spec = { ...basis.spec, localLambda: Array.from(local) };
  return { ...basis, spec, penalties: [{ root: weighted, unit: unit * level, pins }] };
}

/** The λ of each difference, and the middle of the stretch of x that it bears on. */
export function localLambdaOf(basis: Basis, lambda: number[]): { at: number[]; lambda: number[] } {
  const { degree, orders } = basis.spec;
  const knots = BASES.pspline.knots(basis.spec);
  const local = Array.from(multiplyRows(varianceWeights(basis, lambda.length), Float64Array.from(lambda)));
  return { at: local.map((_, i) => knots[i] / 2 + knots[i + orders[0] + degree + 1] / 2), lambda: local };
}

/** The coordinates are the differences themselves, on which every penalty is diagonal. */
export function adaptiveDirections(basis: Basis, count: number, means: Float64Array | undefined): Direction[] {
  const [{ root, pins }] = basis.penalties;
  const weights = varianceWeights(basis, count);
  const integrated = (j: number): Float64Array => {
    const vector = new Float64Array(basis.size).fill(1, j, j + 1);
    backSolve(root, vector);
    return vector;
  };
  const polynomials = [basis.constant.slice(), ...pins.slice(1).map(integrated)];
  orthonormalize(polynomials);
  const uncentred = [
    ...Array.from({ length: weights.count }, (_, i) => ({
      vector: integrated(i),
      squares: Array.from(expandRow(weights, i, new Float64Array(count))),
    })),
    ...polynomials.map((vector) => ({ vector, squares: Array(count).fill(0) })),
  ];
  const directions = means ? centreDirections(uncentred, means) : uncentred;
  const free = directions.filter(isFree);
  // Taking the free directions out changes no penalty. It shortens the others, and is what ML's definition asks for.
  return directions.map((direction) => {
    if (isFree(direction)) return direction;
    const { vector } = direction;
    for (const other of free) addAt(vector, 0, -dot(other.vector, vector), other.vector, 0, vector.length);
    return { ...direction, overlap: dot(vector, vector) };
  });
}
