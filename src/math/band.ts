/**
 * An upper triangular band matrix. Row j holds columns j to j + width − 1 at `values[j * stride]` onwards.
 * With `stride = width + 1`, the last place of each row holds a right-hand side.
 */
export interface Band {
  size: number;
  width: number;
  stride: number;
  values: Float64Array;
}

export function createBand(size: number, width: number, stride: number = width): Band {
  return { size, width, stride, values: new Float64Array(size * stride) };
}

/**
 * Rotates a row that starts at column `start` into the band, by Givens rotations, and returns what is left of its
 * right-hand side. `row` has `stride` places and is overwritten. Rows must arrive in order of `start`.
 */
export function absorbRow({ size, width, stride, values }: Band, start: number, row: Float64Array): number {
  const reach = Math.min(width, size - start);
  for (let i = 0; i < reach; i++) {
    const incoming = row[i];
    const at = (start + i) * stride;
    const pivot = values[at];
    const length = Math.sqrt(pivot * pivot + incoming * incoming);
    if (incoming === 0 || length === 0) continue;
    const cos = pivot / length;
    const sin = incoming / length;
    values[at] = length;
    for (let l = i + 1; l < stride; l++) {
      const place = l < width ? at + l - i : at + l;
      const held = values[place];
      values[place] = cos * held + sin * row[l];
      row[l] = cos * row[l] - sin * held;
    }
  }
  return stride > width ? row[width] : 0;
}

/** Overwrites b with R⁻¹b. Where a pivot is zero, the entry of b is kept as it is. */
export function backSolve({ size, width, stride, values }: Band, b: Float64Array): void {
  for (let j = size - 1; j >= 0; j--) {
    const at = j * stride;
    if (values[at] === 0) continue;
    let sum = b[j];
    for (let l = Math.min(width, size - j) - 1; l > 0; l--) sum -= values[at + l] * b[j + l];
    b[j] = sum / values[at];
  }
}

/** Overwrites b with R⁻ᵀb. */
export function forwardSolve({ size, width, stride, values }: Band, b: Float64Array): void {
  for (let j = 0; j < size; j++) {
    if (b[j] === 0) continue;
    const at = j * stride;
    b[j] /= values[at];
    for (let l = Math.min(width, size - j) - 1; l > 0; l--) b[j + l] -= values[at + l] * b[j];
  }
}

/** Writes Rb into `out`, which may be b. */
export function multiply(
  { size, width, stride, values }: Band,
  b: Float64Array,
  out: Float64Array = new Float64Array(size),
): Float64Array {
  for (let j = 0; j < size; j++) {
    let sum = 0;
    for (let l = Math.min(width, size - j) - 1; l >= 0; l--) sum += values[j * stride + l] * b[j + l];
    out[j] = sum;
  }
  return out;
}

/** Writes R'b into `out`, which may be b. */
export function multiplyTransposed(
  { size, width, stride, values }: Band,
  b: Float64Array,
  out: Float64Array = new Float64Array(size),
): Float64Array {
  for (let j = size - 1; j >= 0; j--) {
    let sum = 0;
    for (let l = Math.min(width - 1, j); l >= 0; l--) sum += values[(j - l) * stride + l] * b[j - l];
    out[j] = sum;
  }
  return out;
}

/** Writes the diagonal of R'R into `out`. */
export function columnSquares(
  { size, width, stride, values }: Band,
  out: Float64Array = new Float64Array(size),
): Float64Array {
  for (let j = 0; j < size; j++) {
    let sum = 0;
    for (let l = Math.min(width - 1, j); l >= 0; l--) sum += values[(j - l) * stride + l] ** 2;
    out[j] = sum;
  }
  return out;
}

/**
 * For each column j, an upper triangular L (width × width, by rows) such that L'L is the block of (R'R)⁻¹ that
 * starts at j. Carrying roots keeps the digits that the usual recursion for the band of an inverse loses at large λ.
 */
export function localCovarianceRoots(
  { size, width, stride, values }: Band,
  roots: Float64Array = new Float64Array(size * width * width),
): Float64Array {
  const square = width * width;
  const row = new Float64Array(width);
  const next = createBand(width, width);
  for (let j = size - 1; j >= 0; j--) {
    const pivot = values[j * stride];
    next.values.fill(0);
    next.values[0] = 1 / pivot;
    for (let i = 0; i < width && j + 1 < size; i++) {
      const from = (j + 1) * square + i * width;
      let sum = 0;
      for (let l = 1; l < width; l++) {
        row[l] = roots[from + l - 1];
        sum += values[j * stride + l] * row[l];
      }
      row[0] = -sum / pivot;
      absorbRow(next, 0, row);
    }
    for (let i = 0; i < width; i++) {
      for (let l = 0; l < width; l++) roots[j * square + i * width + l] = l < i ? 0 : next.values[i * width + l - i];
    }
  }
  return roots;
}

/** x'(R'R)⁻¹x, for an x whose `count` non-zeros start at column `start`. */
export function localVariance(
  roots: Float64Array,
  width: number,
  start: number,
  x: Float64Array,
  offset: number,
  count: number,
): number {
  let variance = 0;
  for (let i = 0; i < count; i++) {
    const at = (start * width + i) * width;
    let sum = 0;
    for (let l = i; l < count; l++) sum += roots[at + l] * x[offset + l];
    variance += sum * sum;
  }
  return variance;
}
