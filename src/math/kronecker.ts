// The products of one vector from each of several sets, applied an axis at a time. The last axis runs fastest.
import { multiplyDense, transpose } from "./product.ts";
import { concatenate } from "./vector.ts";

/** A matrix by rows, and its transpose. */
interface Factor {
  rows: number;
  columns: number;
  matrix: Float64Array;
  transposed: Float64Array;
}

/** The result is overwritten by the next call. */
function productOf(factors: Factor[]): (array: Float64Array) => Float64Array {
  const sizeAfter = (done: number): number =>
    factors.reduce((size, { rows, columns }, m) => size * (m <= done ? rows : columns), 1);
  const stages = factors.map((_, m) => new Float64Array(sizeAfter(m)));
  return (given) => {
    let slabs = 1;
    return factors.reduce((array, { rows, columns, matrix, transposed }, m) => {
      const out = stages[m];
      const [from, to] = [array.length / slabs, out.length / slabs];
      if (m === factors.length - 1) multiplyDense(array, transposed, columns, out);
      else
        for (let s = 0; s < slabs; s++)
          multiplyDense(matrix, array.subarray(s * from, (s + 1) * from), columns, out.subarray(s * to, (s + 1) * to));
      slabs *= rows;
      return out;
    }, given);
  };
}

export interface Kronecker {
  /** How many products there are, and the length of each. */
  count: number;
  length: number;
  /** The dot of an array with each product, and the sum of the products times these amounts. Each reuses its result. */
  project(array: Float64Array): Float64Array;
  expand(amounts: Float64Array): Float64Array;
}

export function createKronecker(sets: Float64Array[][]): Kronecker {
  const factors = sets.map((vectors): Factor => {
    const [matrix, columns] = [concatenate(vectors), vectors[0].length];
    return { rows: vectors.length, columns, matrix, transposed: transpose(matrix, vectors.length) };
  });
  return {
    count: factors.reduce((count, { rows }) => count * rows, 1),
    length: factors.reduce((length, { columns }) => length * columns, 1),
    project: productOf(factors),
    expand: productOf(
      factors.map((own) => ({ rows: own.columns, columns: own.rows, matrix: own.transposed, transposed: own.matrix })),
    ),
  };
}

/** A vector that is one of the products, plus `shift` times a vector that all its fellows share. */
export interface Product {
  of: Kronecker;
  index: number;
  shift: number;
  shared?: Float64Array;
}
