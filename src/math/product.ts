import { dotAt } from "./runs.ts";
/** Writes AB to `out`, with all three stored by rows. Each tile of four rows by two columns shares its loads. */
export function multiplyDense(a: Float64Array, b: Float64Array, inner: number, out: Float64Array): void {
  const width = b.length / inner;
  const last = out.length / width - 1;
  // A tile that would pass an edge repeats the last row or column.
  for (let r0 = 0; r0 <= last; r0 += 4) {
    const r1 = Math.min(r0 + 1, last) | 0;
    const r2 = Math.min(r0 + 2, last) | 0;
    const r3 = Math.min(r0 + 3, last) | 0;
    for (let left = 0; left < width; left += 2) {
      const right = Math.min(left + 1, width - 1) | 0;
      let left0 = 0;
      let left1 = 0;
      let left2 = 0;
      let left3 = 0;
      let right0 = 0;
      let right1 = 0;
      let right2 = 0;
      let right3 = 0;
      for (let i = 0; i < inner; i++) {
        const x = b[i * width + left];
        const y = b[i * width + right];
        const a0 = a[r0 * inner + i];
        const a1 = a[r1 * inner + i];
        const a2 = a[r2 * inner + i];
        const a3 = a[r3 * inner + i];
        left0 += a0 * x;
        left1 += a1 * x;
        left2 += a2 * x;
        left3 += a3 * x;
        right0 += a0 * y;
        right1 += a1 * y;
        right2 += a2 * y;
        right3 += a3 * y;
      }
      out[r0 * width + left] = left0;
      out[r1 * width + left] = left1;
      out[r2 * width + left] = left2;
      out[r3 * width + left] = left3;
      out[r0 * width + right] = right0;
      out[r1 * width + right] = right1;
      out[r2 * width + right] = right2;
      out[r3 * width + right] = right3;
    }
  }
}

export function transpose(matrix: Float64Array, rows: number): Float64Array {
  const columns = matrix.length / rows;
  const turned = new Float64Array(matrix.length);
  for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) turned[j * rows + i] = matrix[i * columns + j];
  return turned;
}

export function quadraticForm(matrix: Float64Array, v: Float64Array): number {
  let total = 0;
  for (let i = 0; i < v.length; i++) total += v[i] * dotAt(matrix, i * v.length, v, 0, v.length);
  return total;
}
