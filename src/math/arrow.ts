// Symmetric matrices with a dense border, and beside it one small block for each level of a random effect.
// Coefficients run over the border and then level by level. A border row holds the border's columns and a right-hand
// side; a level's row holds those, and then the columns of its own block. Levels are eliminated first, so the cost
// is linear in their number.
import { addAt, dotAt } from "./runs.ts";

export interface ArrowShape {
  border: number;
  levels: number;
  /** Coefficients to a level. */
  block: number;
}

export const arrowSize = ({ border, levels, block }: ArrowShape): number => border + levels * block;

export function rowStart({ border, block }: ArrowShape, row: number): number {
  return row * (border + 1) + Math.max(0, row - border) * block;
}

export const arrowLength = (shape: ArrowShape): number => rowStart(shape, arrowSize(shape));

export function diagonalAt(shape: ArrowShape, row: number): number {
  const { border, block } = shape;
  return rowStart(shape, row) + (row < border ? row : border + 1 + ((row - border) % block));
}

export function arrowRightSide(
  shape: ArrowShape,
  matrix: Float64Array,
  out: Float64Array = new Float64Array(arrowSize(shape)),
): Float64Array {
  for (let row = 0; row < out.length; row++) out[row] = matrix[rowStart(shape, row) + shape.border];
  return out;
}

export function multiplyArrow(
  shape: ArrowShape,
  matrix: Float64Array,
  v: Float64Array,
  out: Float64Array = new Float64Array(v.length),
): Float64Array {
  const { border, block } = shape;
  for (let row = 0; row < v.length; row++) {
    const at = rowStart(shape, row);
    out[row] = dotAt(matrix, at, v, 0, border);
    if (row < border) continue;
    out[row] += dotAt(matrix, at + border + 1, v, row - ((row - border) % block), block);
    addAt(out, 0, v[row], matrix, at, border);
  }
  return out;
}

/** Takes the outer product of each level's row from the border's upper triangle. Four rows share each store. */
export function subtractLevels({ border, levels, block }: ArrowShape, values: Float64Array): void {
  const stride = border + 1 + block;
  let at = border * (border + 1);
  let left = levels * block;
  for (; left >= 4; left -= 4, at += 4 * stride) {
    for (let j = 0; j < border; j++) {
      const a = values[at + j];
      const b = values[at + stride + j];
      const c = values[at + 2 * stride + j];
      const d = values[at + 3 * stride + j];
      if (a === 0 && b === 0 && c === 0 && d === 0) continue;
      for (let l = at + j, to = j * (border + 2); l < at + border; l++, to++)
        values[to] -= a * values[l] + b * values[l + stride] + c * values[l + 2 * stride] + d * values[l + 3 * stride];
    }
  }
  for (; left > 0; left--, at += stride)
    for (let j = 0; j < border; j++) addAt(values, j * (border + 2), -values[at + j], values, at + j, border - j);
}

/** Writes to each level's row of `out` that of `values` times the border of `out`. Four rows share each load. */
function multiplyLevels(shape: ArrowShape, values: Float64Array, out: Float64Array, upTo: number): void {
  const { border, levels, block } = shape;
  const stride = border + 1 + block;
  let at = border * (border + 1);
  let left = levels * block;
  for (; left >= 4; left -= 4, at += 4 * stride) {
    for (let j = 0; j < upTo; j++) {
      let a = 0;
      let b = 0;
      let c = 0;
      let d = 0;
      for (let l = at, from = j * (border + 1); l < at + upTo; l++, from++) {
        const entry = out[from];
        a += entry * values[l];
        b += entry * values[l + stride];
        c += entry * values[l + 2 * stride];
        d += entry * values[l + 3 * stride];
      }
      out[at + j] = a;
      out[at + stride + j] = b;
      out[at + 2 * stride + j] = c;
      out[at + 3 * stride + j] = d;
    }
  }
  for (; left > 0; left--, at += stride)
    for (let j = 0; j < upTo; j++) out[at + j] = dotAt(values, at, out, j * (border + 1), upTo);
}

/** Takes from row j of the border what the finished rows above it explain. Four of them share each store. */
function subtractEarlier(border: number, values: Float64Array, j: number): void {
  const stride = border + 1;
  const at = j * (border + 2);
  let from = j;
  for (; from + 3 * stride < at; from += 4 * stride) {
    const a = values[from];
    const b = values[from + stride];
    const c = values[from + 2 * stride];
    const d = values[from + 3 * stride];
    for (let l = from, to = at; l < from + border - j; l++, to++)
      values[to] -= a * values[l] + b * values[l + stride] + c * values[l + 2 * stride] + d * values[l + 3 * stride];
  }
  for (; from < at; from += stride) addAt(values, at, -values[from], values, from, border - j);
}

/** Row j of the inverse, right of its diagonal and below it, from the rows after it. Four entries share each load. */
function invertRow(border: number, values: Float64Array, out: Float64Array, j: number, upTo: number): void {
  const stride = border + 1;
  const row = j * stride;
  const scaling = -1 / values[row + j];
  let l = j + 1;
  for (; l + 4 <= upTo; l += 4) {
    let a = 0;
    let b = 0;
    let c = 0;
    let d = 0;
    for (let i = row + j + 1, from = l * stride + j + 1; i < row + upTo; i++, from++) {
      const entry = values[i];
      a += entry * out[from];
      b += entry * out[from + stride];
      c += entry * out[from + 2 * stride];
      d += entry * out[from + 3 * stride];
    }
    out[row + l] = scaling * a;
    out[row + l + 1] = scaling * b;
    out[row + l + 2] = scaling * c;
    out[row + l + 3] = scaling * d;
  }
  for (; l < upTo; l++) out[row + l] = scaling * dotAt(values, row + j + 1, out, l * stride + j + 1, upTo - j - 1);
  for (l = j + 1; l < upTo; l++) out[l * stride + j] = out[row + l];
}

/** The Cholesky factor R of an arrow matrix plus a diagonal. Where `upTo` is given, the border stops there. */
export class ArrowFactor {
  readonly values: Float64Array;
  readonly size: number;

  constructor(readonly shape: ArrowShape) {
    this.values = new Float64Array(arrowLength(shape));
    this.size = arrowSize(shape);
  }

  /**
   * False if a pivot falls below `least` of its diagonal entry. With `skipping`, such a row is left as zeros instead,
   * which gives a root of a singular matrix.
   */
  factorize(matrix: Float64Array, added: Float64Array, least: number = 1e-14, skipping: boolean = false): boolean {
    const { shape, values, size } = this;
    const { border, block } = shape;
    const stride = border + 1 + block;
    values.set(matrix.subarray(0, values.length));
    for (let row = 0; row < size; row++) values[diagonalAt(shape, row)] += added[row];
    const inverseRoot = (row: number): number => {
      const at = diagonalAt(shape, row);
      return values[at] > least * Math.abs(matrix[at] + added[row]) ? 1 / Math.sqrt(values[at]) : 0;
    };
    for (let row = border; row < size; row++) {
      const at = rowStart(shape, row);
      const own = (row - border) % block;
      const inverse = inverseRoot(row);
      if (inverse === 0 && !skipping) return false;
      for (let l = 0; l < stride; l++) values[at + l] *= inverse;
      for (let b = own + 1; b < block; b++)
        addAt(values, at + (b - own) * stride, -values[at + border + 1 + b], values, at, stride);
    }
    subtractLevels(shape, values);
    for (let j = 0; j < border; j++) {
      const at = j * (border + 2);
      subtractEarlier(border, values, j);
      const inverse = inverseRoot(j);
      if (inverse === 0 && !skipping) return false;
      for (let l = 0; l < border - j; l++) values[at + l] *= inverse;
    }
    return true;
  }

  pivot(row: number): number {
    return this.values[diagonalAt(this.shape, row)];
  }

  /** Overwrites v with R⁻ᵀv. */
  forward(v: Float64Array): Float64Array {
    const { shape, values, size } = this;
    const { border, block } = shape;
    for (let row = border; row < size; row++) {
      if (v[row] === 0) continue;
      const at = rowStart(shape, row);
      const own = (row - border) % block;
      v[row] /= values[at + border + 1 + own];
      addAt(v, row + 1, -v[row], values, at + border + 2 + own, block - own - 1);
      addAt(v, 0, -v[row], values, at, border);
    }
    for (let j = 0; j < border; j++) {
      v[j] /= values[j * (border + 2)];
      addAt(v, j + 1, -v[j], values, j * (border + 2) + 1, border - j - 1);
    }
    return v;
  }

  /** Overwrites v with R⁻¹v. */
  back(v: Float64Array): Float64Array {
    const { shape, values, size } = this;
    const { border, block } = shape;
    for (let j = border - 1; j >= 0; j--) {
      v[j] = (v[j] - dotAt(values, j * (border + 2) + 1, v, j + 1, border - j - 1)) / values[j * (border + 2)];
    }
    for (let row = size - 1; row >= border; row--) {
      const at = rowStart(shape, row);
      const own = (row - border) % block;
      const known = dotAt(values, at, v, 0, border) + dotAt(values, at + border + 2 + own, v, row + 1, block - own - 1);
      v[row] = (v[row] - known) / values[at + border + 1 + own];
    }
    return v;
  }

  solve(v: Float64Array): Float64Array {
    return this.back(this.forward(v));
  }

  /** Rv. */
  multiply(v: Float64Array): Float64Array {
    const { shape, values } = this;
    const { border, block } = shape;
    return v.map((_, row) => {
      const at = diagonalAt(shape, row);
      if (row < border) return dotAt(values, at, v, row, border - row);
      return (
        dotAt(values, rowStart(shape, row), v, 0, border) + dotAt(values, at, v, row, block - ((row - border) % block))
      );
    });
  }

  /** R'v. */
  multiplyTransposed(v: Float64Array): Float64Array {
    const { shape, values, size } = this;
    const { border, block } = shape;
    const out = new Float64Array(size);
    for (let j = 0; j < border; j++) addAt(out, j, v[j], values, j * (border + 2), border - j);
    for (let row = border; row < size; row++) {
      const at = rowStart(shape, row);
      const own = (row - border) % block;
      addAt(out, 0, v[row], values, at, border);
      addAt(out, row, v[row], values, at + border + 1 + own, block - own);
    }
    return out;
  }

  /** The entries of the inverse that lie within the arrow (Takahashi et al. 1973). */
  invert(out: Float64Array = new Float64Array(this.values.length), upTo: number = this.shape.border): Float64Array {
    const { shape, values, size } = this;
    const { border, block } = shape;
    const stride = border + 1 + block;
    out.fill(0);
    for (let j = upTo - 1; j >= 0; j--) {
      const at = j * (border + 2);
      const later = upTo - j - 1;
      invertRow(border, values, out, j, upTo);
      out[at] = (1 / values[at] - dotAt(values, at + 1, out, at + 1, later)) / values[at];
    }
    multiplyLevels(shape, values, out, upTo);
    for (let row = size - 1; row >= border; row--) {
      const at = rowStart(shape, row);
      const own = (row - border) % block;
      const inner = at + border + 1;
      const pivot = values[inner + own];
      for (let l = 0; l < upTo; l++) out[at + l] *= -1 / pivot;
      for (let b = own + 1; b < block; b++)
        addAt(out, at, -values[inner + b] / pivot, out, at + (b - own) * stride, upTo);
      for (let b = block - 1; b >= own; b--) {
        const other = (b - own) * stride;
        const known =
          dotAt(values, at, out, at + other, upTo) +
          dotAt(values, inner + own + 1, out, inner + other + own + 1, block - own - 1);
        out[inner + b] = out[inner + other + own] = ((b === own ? 1 / pivot : 0) - known) / pivot;
      }
    }
    return out;
  }
}
