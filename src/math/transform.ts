// A change of coordinates on an arrow's border: raw = T · working. The levels are left as they are.
import { type ArrowShape, arrowLength, arrowRightSide, arrowSize, rowStart } from "./arrow.ts";
import type { Product } from "./kronecker.ts";
import { transpose } from "./product.ts";
import { addAt, dotAt } from "./runs.ts";

/** Columns that are products of the same vectors, on the same run of raw coefficients. */
interface ProductGroup extends Pick<Product, "of" | "shared"> {
  first: number;
  members: { column: number; index: number; shift: number }[];
  amounts: Float64Array;
}

export class Transform {
  readonly raw: ArrowShape;
  private readonly groups: ProductGroup[] = [];
  /** The columns that are in no group. */
  private readonly plain: number[] = [];

  /** `columns` holds T column by column, and `extents` the first and the end of each one's non-zeros. `products` says which are a tensor's. */
  constructor(
    readonly working: ArrowShape,
    rawBorder: number,
    readonly columns: Float64Array,
    readonly extents: Uint32Array,
    products: (Product | undefined)[] = [],
  ) {
    this.raw = { ...working, border: rawBorder };
    for (let column = 0; column < working.border; column++) {
      const [product, first] = [products[column], extents[2 * column]];
      if (!product) {
        this.plain.push(column);
        continue;
      }
      const { of, shared, index, shift } = product;
      const known = this.groups.find((group) => group.of === of && group.first === first);
      const group = known ?? { of, shared, first, members: [], amounts: new Float64Array(of.count) };
      group.members.push({ column, index, shift });
      if (!known) this.groups.push(group);
    }
  }

  /** The same without its shortcuts, whose rounding a saved fit could not repeat. */
  plainly(): Transform {
    return this.groups.length > 0 ? new Transform(this.working, this.raw.border, this.columns, this.extents) : this;
  }

  /** Adds T times a run of `from` to a run of `to`. */
  private addExpanded(from: Float64Array, start: number, to: Float64Array, at: number): void {
    const { columns, extents, raw } = this;
    for (const j of this.plain) {
      const first = extents[2 * j];
      addAt(to, at + first, from[start + j], columns, j * raw.border + first, extents[2 * j + 1] - first);
    }
    for (const { of, shared, first, members, amounts } of this.groups) {
      let along = 0;
      for (const { column, index, shift } of members) {
        amounts[index] = from[start + column];
        along += shift * amounts[index];
      }
      addAt(to, at + first, 1, of.expand(amounts), 0, of.length);
      if (shared) addAt(to, at + first, along, shared, 0, of.length);
    }
  }

  private writeProjected(from: Float64Array, start: number, to: Float64Array, at: number): void {
    const { columns, extents, raw } = this;
    for (const j of this.plain) {
      const first = extents[2 * j];
      to[at + j] = dotAt(from, start + first, columns, j * raw.border + first, extents[2 * j + 1] - first);
    }
    for (const { of, shared, first, members } of this.groups) {
      const dots = of.project(from.subarray(start + first, start + first + of.length));
      const along = shared ? dotAt(from, start + first, shared, 0, of.length) : 0;
      for (const { column, index, shift } of members) to[at + column] = dots[index] + shift * along;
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

  /** T'v, for a v with few non-zeros. */
  projectSparse(v: Float64Array): Float64Array {
    const { raw, working, columns } = this;
    const out = new Float64Array(arrowSize(working));
    for (let i = 0; i < raw.border; i++)
      if (v[i] !== 0) for (let j = 0; j < working.border; j++) out[j] += v[i] * columns[j * raw.border + i];
    out.set(v.subarray(raw.border), working.border);
    return out;
  }

  /** The border of T'GT as T'(GT), which suits columns that are quick to multiply by. */
  private projectTwice(matrix: Float64Array, out: Float64Array): void {
    const [rawBorder, border] = [this.raw.border, this.working.border];
    const half = new Float64Array(rawBorder * border);
    for (let i = 0; i < rawBorder; i++) this.writeProjected(matrix, i * (rawBorder + 1), half, i * border);
    const turned = transpose(half, half.length / border);
    const side = this.project(arrowRightSide(this.raw, matrix));
    for (let j = 0; j < border; j++) {
      this.writeProjected(turned, j * rawBorder, out, j * (border + 1));
      out[j * (border + 1) + border] = side[j];
    }
  }

  /** The upper half of the border, a raw row at a time. */
  private projectByRows(matrix: Float64Array, out: Float64Array): void {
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
  }

  /** T'GT, with its right-hand side. */
  projectMatrix(matrix: Float64Array, out: Float64Array = new Float64Array(arrowLength(this.working))): Float64Array {
    const { raw, working } = this;
    const width = working.border + 1;
    if (this.groups.length > 0) this.projectTwice(matrix, out);
    else this.projectByRows(matrix, out);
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
    const { raw, working } = this;
    const out = new Float64Array(arrowLength(raw));
    const half = new Float64Array(working.border * raw.border);
    for (let j = 0; j < working.border; j++) this.addExpanded(matrix, j * (working.border + 1), half, j * raw.border);
    const turned = transpose(half, half.length / raw.border);
    for (let i = 0; i < raw.border; i++) this.addExpanded(turned, i * working.border, out, i * (raw.border + 1));
    for (let row = 0; row < raw.levels * raw.block; row++) {
      const from = rowStart(working, working.border + row);
      const to = rowStart(raw, raw.border + row);
      this.addExpanded(matrix, from, out, to);
      for (let l = 1; l <= raw.block; l++) out[to + raw.border + l] = matrix[from + working.border + l];
    }
    return out;
  }
}
