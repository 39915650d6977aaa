// Products with a block of rows of an additive model. A row has one short run of non-zeros for each segment of the
// border, and then one entry for each coefficient of its level. Loops go pair of segments by pair, so that the
// innermost one can be unrolled for cubics.
import { type ArrowShape, rowStart } from "../math/arrow.ts";

export interface RowBlock {
  shape: ArrowShape;
  /** Where each segment's entries begin within a row; the last is where the level's do. */
  slots: Uint32Array;
  /** For each row and segment, the first column of its run. */
  starts: Uint32Array;
  values: Float64Array;
  level: Uint32Array;
}

export const rowWidth = ({ slots, shape }: Pick<RowBlock, "slots" | "shape">): number =>
  (slots[slots.length - 1] + shape.block) | 0;

export function createRowBlock(shape: ArrowShape, slots: Uint32Array, rows: number): RowBlock {
  const values = new Float64Array(rows * rowWidth({ slots, shape }));
  return { shape, slots, starts: new Uint32Array(rows * (slots.length - 1)), values, level: new Uint32Array(rows) };
}

/** One segment's place in a block: where its first column and its first entry are found, and how far on the next row's are. */
interface Segment {
  columns: Uint32Array;
  column: number;
  columnStep: number;
  /** A row's first column is `base + spacing · columns[…]`. */
  base: number;
  spacing: number;
  slot: number;
  span: number;
}

/** The level's entries count as one more segment. */
function segmentOf({ shape, slots, starts, level }: RowBlock, s: number): Segment {
  const segments = slots.length - 1;
  const slot = slots[s] | 0;
  if (s === segments)
    return {
      columns: level,
      column: 0,
      columnStep: 1,
      base: shape.border,
      spacing: shape.block,
      slot,
      span: shape.block,
    };
  return {
    columns: starts,
    column: s,
    columnStep: segments,
    base: 0,
    spacing: 1,
    slot,
    span: (slots[s + 1] - slot) | 0,
  };
}

function addSegmentPredictor(
  segment: Segment,
  values: Float64Array,
  width: number,
  count: number,
  beta: Float64Array,
  eta: Float64Array,
): void {
  const { columns, columnStep, base, spacing, span } = segment;
  for (let i = 0, at = segment.slot, from = segment.column; i < count; i++, at += width, from += columnStep) {
    const j = base + spacing * (columns[from] | 0);
    let sum = values[at] * beta[j];
    if (span === 4) sum += values[at + 1] * beta[j + 1] + values[at + 2] * beta[j + 2] + values[at + 3] * beta[j + 3];
    else for (let a = 1; a < span; a++) sum += values[at + a] * beta[j + a];
    eta[i] += sum;
  }
}

function addSegmentSums(
  segment: Segment,
  values: Float64Array,
  width: number,
  count: number,
  r: Float64Array,
  sums: Float64Array,
): void {
  const { columns, columnStep, base, spacing, span } = segment;
  for (let i = 0, at = segment.slot, from = segment.column; i < count; i++, at += width, from += columnStep) {
    const j = base + spacing * (columns[from] | 0);
    const amount = r[i];
    sums[j] += amount * values[at];
    if (span === 4) {
      sums[j + 1] += amount * values[at + 1];
      sums[j + 2] += amount * values[at + 2];
      sums[j + 3] += amount * values[at + 3];
    } else for (let a = 1; a < span; a++) sums[j + a] += amount * values[at + a];
  }
}

const segmentCount = ({ slots, shape }: RowBlock): number => slots.length - (shape.block > 0 ? 0 : 1);

/** Adds Xβ to `eta`. */
export function addPredictor(rows: RowBlock, count: number, beta: Float64Array, eta: Float64Array): void {
  for (let s = 0; s < segmentCount(rows); s++)
    addSegmentPredictor(segmentOf(rows, s), rows.values, rowWidth(rows), count, beta, eta);
}

/** Adds X'r to `sums`. */
export function addColumnSums(rows: RowBlock, count: number, r: Float64Array, sums: Float64Array): void {
  for (let s = 0; s < segmentCount(rows); s++)
    addSegmentSums(segmentOf(rows, s), rows.values, rowWidth(rows), count, r, sums);
}

/** Segment t is a cubic's. Where s is the same one, only the upper triangle is added. */
function addCubicPair(rows: RowBlock, count: number, w: Float64Array, s: number, t: number, gram: Float64Array): void {
  const { slots, starts, values } = rows;
  const segments = slots.length - 1;
  const width = rowWidth(rows);
  const stride = (rows.shape.border + 1) | 0;
  const span = (slots[s + 1] - slots[s]) | 0;
  for (let i = 0, left = slots[s] | 0, right = slots[t] | 0; i < count; i++, left += width, right += width) {
    const weight = w[i];
    const b0 = weight * values[right];
    const b1 = weight * values[right + 1];
    const b2 = weight * values[right + 2];
    const b3 = weight * values[right + 3];
    let at = (Math.imul(starts[i * segments + s], stride) + starts[i * segments + t]) | 0;
    if (span !== 4) {
      for (let a = 0; a < span; a++, at += stride) addFour(gram, at, values[left + a], b0, b1, b2, b3);
    } else if (s !== t) {
      addFour(gram, at, values[left], b0, b1, b2, b3);
      addFour(gram, at + stride, values[left + 1], b0, b1, b2, b3);
      addFour(gram, at + 2 * stride, values[left + 2], b0, b1, b2, b3);
      addFour(gram, at + 3 * stride, values[left + 3], b0, b1, b2, b3);
    } else {
      addFour(gram, at, values[left], b0, b1, b2, b3);
      gram[at + stride + 1] += values[left + 1] * b1;
      gram[at + stride + 2] += values[left + 1] * b2;
      gram[at + stride + 3] += values[left + 1] * b3;
      gram[at + 2 * stride + 2] += values[left + 2] * b2;
      gram[at + 2 * stride + 3] += values[left + 2] * b3;
      gram[at + 3 * stride + 3] += values[left + 3] * b3;
    }
  }
}

function addFour(to: Float64Array, at: number, value: number, b0: number, b1: number, b2: number, b3: number): void {
  to[at] += value * b0;
  to[at + 1] += value * b1;
  to[at + 2] += value * b2;
  to[at + 3] += value * b3;
}

function addPair(rows: RowBlock, count: number, w: Float64Array, s: number, t: number, gram: Float64Array): void {
  const { slots, starts, values } = rows;
  const segments = slots.length - 1;
  const width = rowWidth(rows);
  const stride = (rows.shape.border + 1) | 0;
  const span = (slots[s + 1] - slots[s]) | 0;
  const otherSpan = (slots[t + 1] - slots[t]) | 0;
  for (let i = 0, left = slots[s] | 0, right = slots[t] | 0; i < count; i++, left += width, right += width) {
    for (
      let a = 0, at = (Math.imul(starts[i * segments + s], stride) + starts[i * segments + t]) | 0;
      a < span;
      a++, at += stride
    ) {
      const value = w[i] * values[left + a];
      if (value !== 0) for (let b = s === t ? a : 0; b < otherSpan; b++) gram[at + b] += value * values[right + b];
    }
  }
}

function addLevels(rows: RowBlock, count: number, w: Float64Array, gram: Float64Array): void {
  const { shape, slots, starts, values, level } = rows;
  const { border, block } = shape;
  const segments = slots.length - 1;
  const width = rowWidth(rows);
  for (let i = 0; i < count; i++) {
    const own = i * width + slots[segments];
    for (let a = 0; a < block; a++) {
      const at = rowStart(shape, border + level[i] * block + a);
      const value = w[i] * values[own + a];
      for (let b = 0; b < block; b++) gram[at + border + 1 + b] += value * values[own + b];
      for (let s = 0; s < segments; s++) {
        for (let l = slots[s], to = at + starts[i * segments + s]; l < slots[s + 1]; l++, to++)
          gram[to] += value * values[i * width + l];
      }
    }
  }
}

/** Adds X'WX to an arrow matrix: of the border, the upper triangle. */
export function addCrossProducts(rows: RowBlock, count: number, w: Float64Array, gram: Float64Array): void {
  const { slots } = rows;
  for (let t = 0; t + 1 < slots.length; t++) {
    const add = slots[t + 1] - slots[t] === 4 ? addCubicPair : addPair;
    for (let s = 0; s <= t; s++) add(rows, count, w, s, t, gram);
  }
  if (rows.shape.block > 0) addLevels(rows, count, w, gram);
}

/** Fills in the lower triangle and the right-hand side. */
export function closeCrossProducts(shape: ArrowShape, gram: Float64Array, rightSide: Float64Array): void {
  const stride = shape.border + 1;
  for (let j = 0; j < shape.border; j++) for (let l = 0; l < j; l++) gram[j * stride + l] = gram[l * stride + j];
  for (let row = 0; row < rightSide.length; row++) gram[rowStart(shape, row) + shape.border] = rightSide[row];
}

function addPairForms(
  rows: RowBlock,
  count: number,
  matrix: Float64Array,
  s: number,
  t: number,
  out: Float64Array,
): void {
  const { slots, starts, values } = rows;
  const segments = slots.length - 1;
  const width = rowWidth(rows);
  const stride = (rows.shape.border + 1) | 0;
  const span = (slots[s + 1] - slots[s]) | 0;
  const otherSpan = (slots[t + 1] - slots[t]) | 0;
  const times = s === t ? 1 : 2;
  for (let i = 0, left = slots[s] | 0, right = slots[t] | 0; i < count; i++, left += width, right += width) {
    let sum = 0;
    let at = (Math.imul(starts[i * segments + s], stride) + starts[i * segments + t]) | 0;
    if (otherSpan === 4) {
      const b0 = values[right];
      const b1 = values[right + 1];
      const b2 = values[right + 2];
      const b3 = values[right + 3];
      for (let a = 0; a < span; a++, at += stride) {
        sum += values[left + a] * (matrix[at] * b0 + matrix[at + 1] * b1 + matrix[at + 2] * b2 + matrix[at + 3] * b3);
      }
    } else {
      for (let a = 0; a < span; a++, at += stride)
        for (let b = 0; b < otherSpan; b++) sum += values[left + a] * matrix[at + b] * values[right + b];
    }
    out[i] += times * sum;
  }
}

/** Writes x'Vx for each row. */
export function writeQuadraticForms(rows: RowBlock, count: number, matrix: Float64Array, out: Float64Array): void {
  const { shape, slots, starts, values, level } = rows;
  const { border, block } = shape;
  const segments = slots.length - 1;
  const width = rowWidth(rows);
  out.fill(0, 0, count);
  for (let t = 0; t < segments; t++) for (let s = 0; s <= t; s++) addPairForms(rows, count, matrix, s, t, out);
  for (let i = 0; i < count && block > 0; i++) {
    const own = i * width + slots[segments];
    for (let a = 0; a < block; a++) {
      const at = rowStart(shape, border + level[i] * block + a);
      let sum = 0;
      for (let b = 0; b < block; b++) sum += matrix[at + border + 1 + b] * values[own + b];
      for (let s = 0; s < segments; s++) {
        for (let l = slots[s], from = at + starts[i * segments + s]; l < slots[s + 1]; l++, from++)
          sum += 2 * matrix[from] * values[i * width + l];
      }
      out[i] += values[own + a] * sum;
    }
  }
}
