import { symmetricEigen } from "./eigen.ts";
import { multiplyDense } from "./product.ts";
import { RandomStream } from "./random.ts";
import { addAt } from "./runs.ts";
import { combine, identity } from "./singular.ts";
import { concatenate, dot } from "./vector.ts";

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

/** Starting vectors. A grid's symmetry repeats an eigenvalue up to three times, and each start finds one copy. */
const BLOCK = 4;

/** The eigenvectors, as rows, of the `count` eigenvalues that are largest in size. `matrix` is destroyed. */
function largestOf(matrix: Float64Array, size: number, count: number): { value: number; vector: Float64Array }[] {
  const vectors = identity(size);
  const values = symmetricEigen(matrix, size, vectors);
  return Array.from(values, (value, i) => ({ value, vector: vectors.subarray(i * size, (i + 1) * size) }))
    .sort((a, b) => Math.abs(b.value) - Math.abs(a.value))
    .slice(0, count);
}

/** The eigenvectors of a symmetric matrix whose eigenvalues are largest in size, by block Lanczos where that pays. */
export function leadingVectors(matrix: Float64Array, size: number, count: number): Float64Array[] {
  const basis: Float64Array[] = [];
  const columns: Float64Array[] = [];
  const random = new RandomStream();
  /** Adds what is new in v to the basis, and returns its coordinates. */
  function extend(v: Float64Array): Float64Array {
    const least = 1e-14 * Math.sqrt(dot(v, v));
    const overlaps = removeSpan(v, basis);
    const length = Math.sqrt(dot(v, v));
    if (length > least) basis.push(v.map((value) => value / length));
    else {
      random.select(0, basis.length, 0);
      extend(v.map((_, i) => random.normal(i)));
    }
    return concatenate([overlaps, [length]]);
  }
  for (let j = 0; j < BLOCK && j < size; j++) extend(new Float64Array(size));
  const [block, images] = [new Float64Array(size * BLOCK), new Float64Array(size * BLOCK)];
  for (let goal = 1.8 * count + 32; goal < 0.8 * size - 2 * BLOCK; goal *= 1.25) {
    while (columns.length < goal) {
      for (let at = 0; at < block.length; at++)
        block[at] = basis[columns.length + (at % BLOCK)][Math.floor(at / BLOCK)];
      multiplyDense(matrix, block, size, images);
      for (let j = 0; j < BLOCK; j++) columns.push(extend(basis[0].map((_, i) => images[i * BLOCK + j])));
    }
    const steps = columns.length;
    const projected = new Float64Array(steps * steps);
    for (let j = 0; j < steps; j++)
      for (let i = 0; i <= j; i++) projected[i * steps + j] = projected[j * steps + i] = columns[j][i];
    const found = largestOf(projected, steps, count);
    // What the matrix takes out of the space comes from the last block alone.
    const leak = (vector: Float64Array, to: number): number =>
      columns.slice(-BLOCK).reduce((sum, column, j) => sum + (column[to] ?? 0) * vector[steps - BLOCK + j], 0);
    const isSettled = found.every(({ value, vector }) =>
      basis
        .slice(steps)
        .every(
          (_, i) => Math.abs(leak(vector, steps + i)) <= 1e-11 * Math.abs(value) + 1e-16 * Math.abs(found[0].value),
        ),
    );
    if (isSettled) return combine(basis.slice(0, steps), concatenate(found.map(({ vector }) => vector)));
  }
  return largestOf(matrix.slice(), size, count).map(({ vector }) => vector);
}
