// The bent functions of a thin plate spline on given sites: all of them, or those that the leading eigenvectors of
// the radial matrix E allow (Wood 2003).
import { symmetricEigen } from "../../math/eigen.ts";
import { leadingVectors } from "../../math/lanczos.ts";
import { multiplyDense } from "../../math/product.ts";
import { addAt } from "../../math/runs.ts";
import { combine, identity } from "../../math/singular.ts";
import { concatenate, dot, orthonormalize } from "../../math/vector.ts";
import { monomialAt, monomials, radialRow } from "./radial.ts";
import { frameOf } from "./sites.ts";
import type { ThinPlateSpec } from "./surface.ts";

type Ranges = ThinPlateSpec["ranges"];

function monomialsOn(sites: Float64Array[], ranges: Ranges, order: number): Float64Array[] {
  const { toUnit, stretches } = frameOf(ranges);
  const centres = toUnit(sites);
  const points = Array.from(sites[0], (_, j) => centres.map((own, a) => own[j] * stretches[a]));
  return monomials(sites.length, order).map((powers) => Float64Array.from(points, (at) => monomialAt(powers, at)));
}

/** A monomial is lost among the earlier ones if they leave less than this share of it. */
const DEPENDENT = 1e-6;

/** Whether values at these sites settle every polynomial that the penalty leaves free. */
export function settlesPolynomials(sites: Float64Array[], ranges: Ranges, order: number): boolean {
  const given = monomialsOn(sites, ranges, order);
  const turned = given.map((own) => own.slice());
  orthonormalize(turned);
  return (
    sites[0].length >= given.length &&
    given.every((own, j) => dot(own, turned[j]) > DEPENDENT * Math.sqrt(dot(own, own)))
  );
}

function fillRadialMatrix(matrix: Float64Array, centres: Float64Array[], order: number, unit: number): void {
  const radial = radialRow(centres, order, unit);
  for (let i = 0; i < centres[0].length; i++) {
    const point = centres.map((own) => own[i]);
    radial(point, matrix, i * centres[0].length);
  }
}

/** An orthonormal mix of the vectors, one fewer, that is orthogonal to `other`. It is one Householder reflection. */
function orthogonalTo(vectors: Float64Array[], other: Float64Array): Float64Array[] {
  const v = Float64Array.from(vectors, (own) => dot(own, other));
  v[0] += (v[0] < 0 ? -1 : 1) * Math.sqrt(dot(v, v));
  const [[along], squares] = [combine(vectors, v), dot(v, v) || 1];
  return vectors.slice(1).map((own, j) => own.map((value, i) => value - ((2 * v[j + 1]) / squares) * along[i]));
}

const rowsOf = (matrix: Float64Array, width: number): Float64Array[] =>
  Array.from({ length: matrix.length / width }, (_, i) => matrix.subarray(i * width, (i + 1) * width));

function product(a: Float64Array, b: Float64Array, inner: number): Float64Array {
  const out = new Float64Array((a.length / inner) * (b.length / inner));
  multiplyDense(a, b, inner, out);
  return out;
}

/** Below this share of the largest, a function's energy is rounding: it tells apart sites that all but coincide. */
const LEAST_ENERGY = 1e-14;

/** `k` counts the polynomials too. Each function has a mean square of 1 over the sites, and no polynomial part there. */
export function bentFunctions(
  sites: Float64Array[],
  ranges: Ranges,
  order: number,
  k: number,
): Pick<ThinPlateSpec, "functions" | "penalties"> {
  const { unit, toUnit } = frameOf(ranges);
  const [centres, count] = [toUnit(sites), sites[0].length];
  const polynomials = monomialsOn(sites, ranges, order);
  const bent = k - polynomials.length;
  if (bent === 0) return { functions: [], penalties: [] };
  const radial = new Float64Array(count * count);
  // The eigenvectors are those in the user's units. For weights orthogonal to polynomials the unit drops out.
  if (k < count) fillRadialMatrix(radial, centres, order, unit);
  const allowed = k < count ? leadingVectors(radial, count, k) : rowsOf(identity(count), count);
  const weights = concatenate(polynomials.reduce(orthogonalTo, allowed));
  fillRadialMatrix(radial, centres, order, 1);
  const values = product(weights, radial, count);

  const [left, right] = [rowsOf(weights, count), rowsOf(values, count)];
  const energy = new Float64Array(bent * bent);
  for (let i = 0; i < bent; i++)
    for (let j = 0; j <= i; j++) energy[i * bent + j] = energy[j * bent + i] = dot(left[i], right[j]);
  const turn = identity(bent);
  const energies = symmetricEigen(energy, bent, turn);
  const [turnedWeights, turnedValues] = [weights, values].map((own) => rowsOf(product(turn, own, bent), count));

  // Each orthonormal polynomial carries its coefficients along, after its values.
  const fitters = polynomials.map((own, j) => concatenate([own, polynomials.map((_, i) => +(i === j))]));
  fitters.forEach((own, j) => {
    const onSites = own.subarray(0, count);
    for (let step = 0; step < 2 * j; step++)
      addAt(own, 0, -dot(onSites, fitters[step % j]), fitters[step % j], 0, own.length);
    const length = Math.sqrt(dot(onSites, onSites));
    own.set(own.map((value) => value / length));
  });
  const floor = LEAST_ENERGY * Math.max(...energies);
  const kept = Array.from(energies.keys())
    .filter((j) => energies[j] > floor)
    .sort((i, j) => energies[j] - energies[i])
    .map((j) => {
      const own = concatenate([turnedValues[j], polynomials.map(() => 0)]);
      const onSites = own.subarray(0, count);
      for (const fitter of fitters) addAt(own, 0, -dot(onSites, fitter), fitter, 0, own.length);
      const meanSquare = dot(onSites, onSites) / count;
      own.set(turnedWeights[j]);
      return {
        weights: Array.from(own, (value) => value / Math.sqrt(meanSquare)),
        penalty: energies[j] / meanSquare / unit ** (2 * order - sites.length),
      };
    });
  return { functions: kept.map(({ weights }) => weights), penalties: kept.map(({ penalty }) => penalty) };
}
