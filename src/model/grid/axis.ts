// One axis of a grid, in the basis of Demmler and Reinsch (1975): modes U with U'B'BU and U'PU both diagonal.
import { type Basis, basisRows } from "../../basis/basis.ts";
import { InputError } from "../../data/errors.ts";
import {
  absorbRow,
  type Band,
  backSolve,
  createBand,
  forwardSolve,
  multiply,
  multiplyTransposed,
} from "../../math/band.ts";
import { symmetricEigen } from "../../math/eigen.ts";
import { transpose } from "../../math/product.ts";
import { identity, singularVectors } from "../../math/singular.ts";
import { multiplyRows, type SparseRows } from "../../math/sparse-rows.ts";
import { concatenate, dot, groupBy, sum } from "../../math/vector.ts";
import type { Covariate } from "../curve-model.ts";

/** The grid's lines across one covariate. */
export interface Lines extends Covariate {
  coordinates: Float64Array;
}

/** A mode is unseen if its mean square at the lines is below this share of that of its coefficients. */
const LEAST_SEEN = 1e-10;
/** Eigenvectors mix up the modes in which the data, or the penalty, have less than this share. */
const FAINT = 1e-5;

function dataRoot({ size, width, span }: Basis, { count, columns, values }: SparseRows): Band {
  const root = createBand(size, width);
  const row = new Float64Array(width);
  const firsts = new Uint32Array(count).map((_, i) => columns[i * span]);
  for (const i of groupBy(firsts, size).order) {
    row.fill(0).set(values.subarray(i * span, (i + 1) * span));
    absorbRow(root, firsts[i], row);
  }
  return root;
}

/** The root of R'R + λD'D. */
function merge(data: Band, penalty: Band, lambda: number): Band {
  const { size, width } = data;
  const merged = createBand(size, width);
  for (let j = 0; j < size; j++) {
    const rowOf = ({ values }: Band): Float64Array => values.slice(j * width, (j + 1) * width);
    absorbRow(
      merged,
      j,
      rowOf(penalty).map((value) => Math.sqrt(lambda) * value),
    );
    absorbRow(merged, j, rowOf(data));
  }
  return merged;
}

const squaredImage = (root: Band, vector: Float64Array): number => {
  const image = multiply(root, vector);
  return dot(image, image);
};

/** The eigenvectors of R⁻ᵀB'BR⁻¹, for the root R of B'B + λP, taken back to the coefficients. */
function modesOf(data: Band, penalty: Band, factor: Band): Float64Array[] {
  const { size } = data;
  const [shares, vectors] = [identity(size), identity(size)];
  const rowsOf = (matrix: Float64Array): Float64Array[] =>
    Array.from({ length: size }, (_, j) => matrix.subarray(j * size, (j + 1) * size));
  for (const column of rowsOf(shares)) {
    backSolve(factor, column);
    forwardSolve(factor, multiplyTransposed(data, multiply(data, column, column), column));
  }
  const values = symmetricEigen(shares, size, vectors);
  const modes = rowsOf(vectors);
  for (const mode of modes) backSolve(factor, mode);
  const between = (low: number, high: number): Float64Array[] =>
    modes.filter((_, j) => values[j] >= low && values[j] < high);
  const separated = (faint: Float64Array[], root: Band): Float64Array[] =>
    singularVectors(faint, (mode) => multiply(root, mode)).map(({ vector }) => vector);
  return [
    ...separated(between(1 - FAINT, Infinity), penalty),
    ...between(FAINT, 1 - FAINT),
    ...separated(between(-Infinity, FAINT), data),
  ];
}

export class Axis {
  readonly size: number;
  /** B: the basis at the lines. */
  readonly rows: SparseRows;
  /** The data see the first `seen` modes, for which U'B'BU is 1. It is 0 for the rest, as when k exceeds the lines. */
  readonly seen: number;
  /** The penalty leaves the first `free` modes alone. */
  readonly free: number;
  /** The diagonal of U'PU, rising over the modes that are seen. */
  readonly roughness: Float64Array;
  /** U', with a row for each mode, and U. */
  readonly modes: Float64Array;
  readonly functions: Float64Array;
  private knownValues?: Float64Array;

  constructor(
    readonly lines: Lines,
    readonly basis: Basis,
  ) {
    const { size, penalties, spec } = basis;
    const [{ root, unit, pins }] = penalties;
    const count = lines.coordinates.length;
    this.size = size;
    this.free = pins.length;
    this.rows = basisRows(basis, lines.coordinates);
    const data = dataRoot(basis, this.rows);
    // Halfway, in logarithms, between the λ that bite on the roughest mode and on the smoothest. Both ends then keep
    // half their digits or more, where a decomposition of P itself would lose the smooth end.
    const middle = (count / size) * (size / (2 * Math.PI)) ** spec.orders[0];
    const factor = merge(data, root, middle);
    const pivots = Array.from({ length: size }, (_, j) => Math.abs(factor.values[j * factor.stride]));
    if (!(Math.min(...pivots) > 1e-11 * Math.max(...pivots))) {
      throw new InputError(
        `${lines.name} has too few distinct values for a penalty of order ${spec.orders[0]}; lower the order`,
      );
    }
    const found = modesOf(data, root, factor)
      .map((mode) => {
        const share = squaredImage(data, mode);
        const isSeen = share / count > (LEAST_SEEN * dot(mode, mode)) / size;
        const squares = isSeen ? share : 1;
        return { mode, isSeen, squares, roughness: (unit * squaredImage(root, mode)) / squares };
      })
      .sort((a, b) => +b.isSeen - +a.isSeen || a.roughness - b.roughness);
    this.seen = found.filter(({ isSeen }) => isSeen).length;
    this.roughness = Float64Array.from(found, ({ roughness }, j) => (j < this.free ? 0 : roughness));
    this.modes = concatenate(found.map(({ mode, squares }) => mode.map((value) => value / Math.sqrt(squares))));
    this.functions = transpose(this.modes, size);
  }

  /** (BU)': each mode at the lines. */
  get values(): Float64Array {
    if (this.knownValues) return this.knownValues;
    const { size, rows, modes } = this;
    const values = new Float64Array(size * rows.count);
    for (let j = 0; j < this.seen; j++)
      multiplyRows(rows, modes.subarray(j * size, (j + 1) * size), values.subarray(j * rows.count));
    this.knownValues = values;
    return values;
  }

  /** The diagonal of (U'(B'B + λP)U)⁻¹. */
  inverses(lambda: number): Float64Array {
    return this.roughness.map((roughness, j) => 1 / (+(j < this.seen) + lambda * roughness));
  }

  /** The share of each mode that the smoother keeps. */
  kept(lambda: number): Float64Array {
    return this.inverses(lambda).fill(0, this.seen);
  }

  edf(lambda: number): number {
    return sum(this.kept(lambda));
  }

  /** The diagonal of the smoother. */
  leverages(lambda: number): Float64Array {
    const { values, rows } = this;
    const leverages = new Float64Array(rows.count);
    this.kept(lambda).forEach((share, j) => {
      for (let i = 0; i < rows.count; i++) leverages[i] += share * values[j * rows.count + i] ** 2;
    });
    return leverages;
  }
}

/** A value for each pair of the two axes' values, x running fastest. */
export function outer([across, down]: Float64Array[]): Float64Array {
  const product = new Float64Array(across.length * down.length);
  for (let j = 0, at = 0; j < down.length; j++)
    for (let i = 0; i < across.length; i++) product[at++] = across[i] * down[j];
  return product;
}
