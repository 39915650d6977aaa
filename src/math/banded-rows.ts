// Rows that each fill a few neighbouring columns, grouped by their first column, and the roots of their cross-products.
import { absorbRow, type Band, createBand } from "./band.ts";

/** Rows `starts[j]` up to `starts[j + 1]` begin at column j. Entries past the last column are 0. */
export interface BandedRows {
  size: number;
  width: number;
  starts: Uint32Array;
  values: Float64Array;
}

export const countRows = ({ starts, size }: BandedRows): number => starts[size];

/** Writes Xβ into `out`. */
export function multiplyBanded(
  { size, width, starts, values }: BandedRows,
  beta: Float64Array,
  out: Float64Array = new Float64Array(starts[size]),
): Float64Array {
  for (let j = 0; j < size; j++) {
    const end = starts[j + 1];
    if (width === 4 && j + 4 <= size) {
      const b0 = beta[j];
      const b1 = beta[j + 1];
      const b2 = beta[j + 2];
      const b3 = beta[j + 3];
      for (let i = starts[j], at = 4 * i; i < end; i++, at += 4)
        out[i] = values[at] * b0 + values[at + 1] * b1 + values[at + 2] * b2 + values[at + 3] * b3;
      continue;
    }
    const reach = Math.min(width, size - j);
    for (let i = starts[j]; i < end; i++) {
      let total = 0;
      for (let l = 0; l < reach; l++) total += values[i * width + l] * beta[j + l];
      out[i] = total;
    }
  }
  return out;
}

/** X'v. */
export function sumBanded({ size, width, starts, values }: BandedRows, v: Float64Array): Float64Array {
  const out = new Float64Array(size);
  for (let j = 0; j < size; j++) {
    const end = starts[j + 1];
    for (let l = Math.min(width, size - j) - 1; l >= 0; l--) {
      let total = 0;
      for (let i = starts[j], at = i * width + l; i < end; i++, at += width) total += values[at] * v[i];
      out[j + l] += total;
    }
  }
  return out;
}

/** A pivot below this share of its diagonal entry is rounding. */
const NEGLIGIBLE = 1e-14;

/** Overwrites the upper triangle of a small semidefinite matrix with its Cholesky root. */
function factorBlock(block: Float64Array, width: number): void {
  for (let a = 0; a < width; a++) {
    const diagonal = block[a * width + a];
    for (let b = a; b < width; b++) {
      for (let c = 0; c < a; c++) block[a * width + b] -= block[c * width + a] * block[c * width + b];
    }
    const pivot = block[a * width + a];
    const scale = pivot > NEGLIGIBLE * diagonal ? 1 / Math.sqrt(pivot) : 0;
    for (let b = a; b < width; b++) block[a * width + b] *= scale;
  }
}

/**
 * R with R'R = X'WX + Σ B'B over the `others`. Only the rows of one group are ever squared: the groups and the others
 * meet by rotations, so that neither swamps the other.
 */
export function weightedRoot(rows: BandedRows, weights: Float64Array, others: Band[] = []): Band {
  const { size, width, starts, values } = rows;
  const root = createBand(size, width);
  const block = new Float64Array(width * width);
  const row = new Float64Array(width);
  for (let j = 0; j < size; j++) {
    for (const other of others) {
      for (let l = 0; l < width; l++) row[l] = other.values[j * other.stride + l];
      absorbRow(root, j, row);
    }
    const first = starts[j];
    const end = starts[j + 1];
    if (end - first <= width) {
      for (let i = first; i < end; i++) {
        const factor = Math.sqrt(weights[i]);
        for (let l = 0; l < width; l++) row[l] = factor * values[i * width + l];
        absorbRow(root, j, row);
      }
      continue;
    }
    for (let a = 0; a < width; a++) {
      for (let b = a; b < width; b++) {
        let total = 0;
        for (let i = first, at = i * width; i < end; i++, at += width)
          total += weights[i] * values[at + a] * values[at + b];
        block[a * width + b] = total;
      }
    }
    factorBlock(block, width);
    for (let a = 0; a < width; a++) {
      for (let l = 0; l < width; l++) row[l] = l < a ? 0 : block[a * width + l];
      absorbRow(root, j, row);
    }
  }
  return root;
}

export const scaleBand = (band: Band, factor: number): Band => ({
  ...band,
  values: band.values.map((value) => factor * value),
});
