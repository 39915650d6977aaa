// Least squares on a few columns, from their cross-products. The response is the last column.
import { ArrowFactor } from "../../../math/arrow.ts";
import { type Band, backSolve } from "../../../math/band.ts";
import { dotAt } from "../../../math/runs.ts";

/** Over the first `rows` rows. */
export function gramOf(columns: Float64Array[], rows: number): Float64Array {
  const size = columns.length;
  const gram = new Float64Array(size * size);
  for (let a = 0; a < size; a++)
    for (let b = 0; b <= a; b++) gram[a * size + b] = gram[b * size + a] = dotAt(columns[a], 0, columns[b], 0, rows);
  return gram;
}

/** The Cholesky factor, with a row of zeros for each column that those before it span. */
export function rootOf(gram: Float64Array, size: number): Band {
  const padded = new Float64Array(size * (size + 1));
  for (let a = 0; a < size; a++) padded.set(gram.subarray(a * size, (a + 1) * size), a * (size + 1));
  const factor = new ArrowFactor({ border: size, levels: 0, block: 0 });
  factor.factorize(padded, new Float64Array(size), 1e-10, true);
  return { size, width: size, stride: size + 2, values: factor.values };
}

/** The coefficients of the last column on the others. One that is not determined is 0. */
export function regress(root: Band): Float64Array {
  const size = root.size - 1;
  const coefficients = new Float64Array(size).map((_, j) => root.values[j * root.stride + size - j]);
  backSolve({ ...root, size }, coefficients);
  return coefficients;
}
