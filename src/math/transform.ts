// A change of coordinates on an arrow's border: raw = T · working. The levels are left as they are.
import { type ArrowShape, arrowLength, arrowSize, rowStart } from "./arrow.ts";
import { addAt, dotAt } from "./runs.ts";

export class Transform {
  readonly raw: ArrowShape;

  /** `columns` holds T column by column, and `extents` the first and the end of each one's non-zeros. */
  constructor(
    readonly working: ArrowShape,
    rawBorder: number,
    readonly columns: Float64Array,
    readonly extents: Uint32Array,
  ) {
    this.raw = { ...working, border: rawBorder };
  }

  /** Adds T times a run of `from` to a run of `to`. */
  private addExpanded(from: Float64Array, start: number, to: Float64Array, at: number): void {
    const { columns, extents, raw } = this;
    for (let j = 0; j < this.working.border; j++) {
      const first = extents[2 * j];
      addAt(to, at + first, from[start + j], columns, j * raw.border + first, extents[2 * j + 1] - first);
    }
  }

  private writeProjected(from: Float64Array, start: number, to: Float64Array, at: number): void {
    const { columns, extents, raw } = this;
    for (let j = 0; j < this.working.border; j++) {
      const first = extents[2 * j];
      to[at + j] = dotAt(from, start + first, columns, j * raw.border + first, extents[2 * j + 1] - first);
    }
  }

  /** Tv, for coefficients. */
  expand(v: Float64Array, out: Float64Array = new Float64Array(arrowSize(this.raw))): Float64Array {
    this.addExpanded(v, 0, out.fill(0, 0, this.raw.border), 0);
    if (this.raw.levels > 0) out.set(v.subarray(this.working.border), this.raw.border);
    return out;
  }

  /** T'v, for rows of a design. */
  project(v: Float64Array, out: Float64Array = new Float64Array(arrowSize(this.working))): Float64Array {
    this.writeProjected(v, 0, out, 0);
    out.set(v.subarray(this.raw.border), this.working.border);
    return out;
  }

  /** T'GT, with its right-hand side. */
  projectMatrix(matrix: Float64Array, out: Float64Array = new Float64Array(arrowLength(this.working))): Float64Array {
    const { raw, working, columns, extents } = this;
    const width = working.border + 1;
    const half = new Float64Array(width);
    out.fill(0, 0, working.border * width);
    for (let i = 0; i < raw.border; i++) {
      this.writeProjected(matrix, i * (raw.border + 1), half, 0);
      half[working.border] = matrix[i * (raw.border + 1) + raw.border];
      for (let j = 0; j < working.border; j++) {
        if (i >= extents[2 * j] && i < extents[2 * j + 1])
          addAt(out, j * width + j, columns[j * raw.border + i], half, j, width - j);
      }
    }
    for (let j = 0; j < working.border; j++) for (let l = 0; l < j; l++) out[j * width + l] = out[l * width + j];
    for (let row = 0; row < raw.levels * raw.block; row++) {
      const from = rowStart(raw, raw.border + row);
      const to = rowStart(working, working.border + row);
      this.writeProjected(matrix, from, out, to);
      for (let l = 0; l <= raw.block; l++) out[to + working.border + l] = matrix[from + raw.border + l];
    }
    return out;
  }

  /** TVT', for a covariance. */
  expandMatrix(matrix: Float64Array): Float64Array {
    const { raw, working, columns, extents } = this;
    const out = new Float64Array(arrowLength(raw));
    const half = new Float64Array(raw.border);
    for (let j = 0; j < working.border; j++) {
      this.addExpanded(matrix, j * (working.border + 1), half.fill(0), 0);
      for (let i = extents[2 * j]; i < extents[2 * j + 1]; i++)
        addAt(out, i * (raw.border + 1), columns[j * raw.border + i], half, 0, raw.border);
    }
    for (let row = 0; row < raw.levels * raw.block; row++) {
      const from = rowStart(working, working.border + row);
      const to = rowStart(raw, raw.border + row);
      this.addExpanded(matrix, from, out, to);
      for (let l = 1; l <= raw.block; l++) out[to + raw.border + l] = matrix[from + working.border + l];
    }
    return out;
  }
}
