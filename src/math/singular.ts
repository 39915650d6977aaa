import { symmetricEigen } from "./eigen.ts";
import { addAt } from "./runs.ts";
import { dot } from "./vector.ts";

export function identity(size: number): Float64Array {
  return new Float64Array(size * size).map((_, at) => +(at % (size + 1) === 0));
}

/** Row i of `mix`, a flat matrix, gives the i-th combination of the vectors. */
export function combine(vectors: Float64Array[], mix: Float64Array): Float64Array[] {
  return Array.from({ length: mix.length / vectors.length || 0 }, (_, i) => {
    const sum = new Float64Array(vectors[0].length);
    for (let j = 0; j < vectors.length; j++) addAt(sum, 0, mix[i * vectors.length + j], vectors[j], 0, sum.length);
    return sum;
  });
}

function rotate(a: Float64Array, b: Float64Array, cos: number, sin: number): void {
  for (let i = 0; i < a.length; i++) {
    const held = a[i];
    a[i] = cos * held - sin * b[i];
    b[i] = sin * held + cos * b[i];
  }
}

/**
 * Turns the vectors among themselves until their images under a linear map are orthogonal, and returns them with
 * their images' squared lengths, largest first. Eigenvectors do most of it, and Jacobi rotations on the images then
 * recover the small singular values that squaring lost (Hestenes 1958).
 */
export function singularVectors(
  given: Float64Array[],
  map: (vector: Float64Array) => Float64Array,
): { vector: Float64Array; square: number }[] {
  const count = given.length;
  const first = given.map(map);
  const gram = new Float64Array(count * count);
  for (let i = 0; i < count; i++)
    for (let j = 0; j <= i; j++) gram[i * count + j] = gram[j * count + i] = dot(first[i], first[j]);
  const mix = identity(count);
  if (count > 1) symmetricEigen(gram, count, mix);
  const vectors = combine(given, mix);
  const images = vectors.map(map);
  const squares = images.map((image) => dot(image, image));
  const rounding = 1e-15 * Math.sqrt(Math.max(...squares));
  for (let sweep = 0, turned = true; sweep < 12 && turned; sweep++) {
    turned = false;
    for (let i = 0; i < count; i++) {
      for (let j = 0; j < i; j++) {
        const overlap = dot(images[i], images[j]);
        const [a, b] = [Math.sqrt(squares[i]), Math.sqrt(squares[j])];
        if (Math.abs(overlap) <= 1e-12 * a * b + rounding * Math.max(a, b)) continue;
        const ratio = (squares[j] - squares[i]) / (2 * overlap);
        const tan = (ratio < 0 ? -1 : 1) / (Math.abs(ratio) + Math.hypot(1, ratio));
        const cos = 1 / Math.hypot(1, tan);
        rotate(images[i], images[j], cos, cos * tan);
        rotate(vectors[i], vectors[j], cos, cos * tan);
        squares[i] = dot(images[i], images[i]);
        squares[j] = dot(images[j], images[j]);
        turned = true;
      }
    }
  }
  return vectors.map((vector, i) => ({ vector, square: squares[i] })).sort((a, b) => b.square - a.square);
}
