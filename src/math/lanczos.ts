import { symmetricEigen } from "./eigen.ts";
import { RandomStream } from "./random.ts";
import { addAt } from "./runs.ts";
import { dot } from "./vector.ts";

/** An eigenvalue, and the coordinate of some vector along its eigenvector. */
export interface Mode {
  value: number;
  coordinate: number;
}

/** Removes what `basis` spans, and returns the overlaps. Twice, as once leaves rounding behind. */
function removeSpan(v: Float64Array, basis: Float64Array[]): Float64Array {
  const overlaps = new Float64Array(basis.length);
  for (let step = 0; step < 2 * basis.length; step++) {
    const j = step % basis.length;
    const overlap = dot(basis[j], v);
    addAt(v, 0, -overlap, basis[j], 0, v.length);
    overlaps[j] += overlap;
  }
  return overlaps;
}

/**
 * The modes of a symmetric operator, largest first, with the coordinates of `start`, by Lanczos's method with full
 * reorthogonalization. The largest converge first, and all are exact if `steps` is the dimension.
 */
export function leadingModes(apply: (v: Float64Array) => Float64Array, start: Float64Array, steps: number): Mode[] {
  const basis: Float64Array[] = [];
  const projected = new Float64Array(steps * steps);
  const random = new RandomStream();
  let next: Float64Array = start;
  let least = 0;
  for (let j = 0; j < steps; j++) {
    if (!(dot(next, next) > least)) {
      random.select(0, j, 0);
      next = start.map((_, i) => random.normal(i));
      removeSpan(next, basis);
    }
    const length = Math.sqrt(dot(next, next));
    basis.push(next.map((value) => value / length));
    next = apply(basis[j]);
    least = 1e-22 * dot(next, next);
    removeSpan(next, basis).forEach((overlap, i) => {
      projected[i * steps + j] = projected[j * steps + i] = overlap;
    });
  }
  const coordinates = new Float64Array(steps).fill(Math.sqrt(dot(start, start)), 0, 1);
  const values = symmetricEigen(projected, steps, coordinates);
  return Array.from(values, (value, i) => ({ value, coordinate: coordinates[i] })).sort((a, b) => b.value - a.value);
}
