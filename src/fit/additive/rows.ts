// The rows of an additive model, made a block at a time from its columns. The whole design is never held.
import { checkLimit } from "../../data/limits.ts";
import type { Run } from "../../engine/run.ts";
import type { RowFamily, WeightKind } from "../../kernels/row-family.ts";
import { BLOCK_ROWS, type DataBlock, predictBlock, RowPass } from "../../kernels/row-pass.ts";
import { addColumnSums, createRowBlock, rowWidth, writeQuadraticForms } from "../../kernels/row-products.ts";
import { arrowSize } from "../../math/arrow.ts";
import type { Layout } from "../../model/additive/layout.ts";
import { rowsWhere } from "../rows.ts";
import type { AdditiveData, Series } from "./data.ts";

function createDataBlock({ shape, slots }: Pick<Layout, "shape" | "slots">, count: number): DataBlock {
  const column = (): Float64Array => new Float64Array(count);
  return {
    ...createRowBlock(shape, slots, count),
    count,
    response: column(),
    weights: column().fill(1),
    offset: column(),
  };
}

export const countingRows = ({ y, weights }: AdditiveData): Uint32Array =>
  rowsWhere(y.length, (row) => !weights || weights[row] > 0);

/** For each row, the chosen one before it in its series; or itself, if it is the first. */
function findPrevious({ group }: Series, chosen: Uint32Array): Uint32Array {
  const previous = new Uint32Array(group.length);
  const latest = new Map<number, number>();
  for (const row of chosen) {
    previous[row] = latest.get(group[row]) ?? row;
    latest.set(group[row], row);
  }
  return previous;
}

export class Rows {
  /** With AR(1) errors the rows are whitened, and their border is one dense segment. */
  readonly slots: Uint32Array;
  readonly edges: Uint32Array;
  /** An earlier gram whose X'WX is that of these rows, whatever y and β are. */
  crossProducts?: Float64Array;
  private readonly previous?: Uint32Array;
  private readonly sparse?: DataBlock;

  constructor(
    readonly data: AdditiveData,
    readonly layout: Layout,
    readonly family: RowFamily,
    readonly chosen: Uint32Array,
    readonly rho?: number,
  ) {
    const series = rho === undefined ? undefined : data.series;
    this.slots = series ? Uint32Array.of(0, layout.shape.border) : layout.slots;
    this.edges = series ? this.slots : layout.edges;
    this.previous = series && findPrevious(series, chosen);
    this.sparse = series && createDataBlock(layout, BLOCK_ROWS);
  }

  createBlock(count: number): DataBlock {
    return createDataBlock({ shape: this.layout.shape, slots: this.slots }, count);
  }

  private writePlain(rows: Uint32Array, block: DataBlock): void {
    const { frame, y, weights, offset } = this.data;
    this.layout.write(frame, rows, block);
    for (let i = 0; i < rows.length; i++) {
      block.response[i] = y[rows[i]];
      block.weights[i] = weights ? weights[rows[i]] : 1;
      block.offset[i] = offset ? offset[rows[i]] : 0;
    }
  }

  /** The correlation of a row's error with that of the row before it. */
  carry(row: number): number {
    const before = (this.previous as Uint32Array)[row];
    const { time } = this.data.series as Series;
    return before === row ? 0 : (this.rho as number) ** (time[row] - time[before]);
  }

  /** log|R⁻¹|/2, for the errors' correlation matrix R. */
  logJacobian(): number {
    return this.previous ? this.chosen.reduce((sum, row) => sum - Math.log1p(-(this.carry(row) ** 2)) / 2, 0) : 0;
  }

  private addWhitened(
    rows: Uint32Array,
    from: Uint32Array,
    amountOf: (carry: number) => number,
    block: DataBlock,
  ): void {
    const sparse = this.sparse as DataBlock;
    const { slots, starts, values, shape } = sparse;
    const segments = slots.length - 1;
    const [width, denseWidth] = [rowWidth(sparse), rowWidth(block)];
    this.writePlain(from, sparse);
    rows.forEach((row, i) => {
      const carry = this.carry(row);
      const amount = amountOf(carry) * Math.sqrt(sparse.weights[i] / (1 - carry * carry));
      for (let s = 0; s <= segments; s++) {
        const to = i * denseWidth + (s < segments ? starts[i * segments + s] : shape.border) - slots[s];
        for (let l = slots[s]; l < (s < segments ? slots[s + 1] : width); l++)
          block.values[to + l] += amount * values[i * width + l];
      }
      block.response[i] += amount * (sparse.response[i] - sparse.offset[i]);
      block.level[i] = sparse.level[i];
      block.weights[i] = 1;
    });
  }

  /** At most BLOCK_ROWS rows. */
  write(rows: Uint32Array, block: DataBlock): void {
    const { previous } = this;
    block.count = rows.length;
    if (!previous) {
      this.writePlain(rows, block);
      return;
    }
    block.values.fill(0, 0, rows.length * rowWidth(block));
    block.response.fill(0, 0, rows.length);
    this.addWhitened(rows, rows, () => 1, block);
    this.addWhitened(
      rows,
      rows.map((row) => previous[row]),
      (carry) => -carry,
      block,
    );
  }

  /** `first` is the block's place among the chosen rows. */
  eachNow(
    visit: (block: DataBlock, first: number) => void,
    start: number = 0,
    end: number = this.chosen.length,
    block: DataBlock = this.createBlock(BLOCK_ROWS),
  ): void {
    for (let first = start; first < end; first += BLOCK_ROWS) {
      this.write(this.chosen.subarray(first, Math.min(first + BLOCK_ROWS, end)), block);
      visit(block, first);
    }
  }

  async each(run: Run, visit: (block: DataBlock, first: number) => void): Promise<void> {
    const block = this.createBlock(BLOCK_ROWS);
    const { length } = this.chosen;
    for (let first = 0; first < length; first += 16 * BLOCK_ROWS) {
      this.eachNow(visit, first, Math.min(first + 16 * BLOCK_ROWS, length), block);
      await run.breathe();
    }
  }

  /** Every row at once, for a batch that goes over them many times. */
  all(): DataBlock {
    const { length } = this.chosen;
    checkLimit("numbers in one result", length * (this.slots[this.slots.length - 1] + this.layout.shape.block));
    const all = this.createBlock(length);
    const [width, segments] = [rowWidth(all), this.slots.length - 1];
    this.eachNow((block, first) => {
      const { count } = block;
      all.values.set(block.values.subarray(0, count * width), first * width);
      all.starts.set(block.starts.subarray(0, count * segments), first * segments);
      for (const name of ["level", "response", "weights", "offset"] as const)
        all[name].set(block[name].subarray(0, count), first);
    });
    return all;
  }

  /** On raw coefficients. */
  async gram(run: Run, beta: Float64Array, kind: WeightKind): Promise<Float64Array> {
    const pass = new RowPass(this.layout.shape, this.family);
    if (this.crossProducts) pass.keep(this.crossProducts);
    await this.each(run, (block) => pass.add(block, beta, kind));
    return pass.close();
  }

  /** The gradient in β of tr(V·X'WX), through the weights. */
  async weightGradient(run: Run, beta: Float64Array, matrix: Float64Array, kind: WeightKind): Promise<Float64Array> {
    const gradient = new Float64Array(arrowSize(this.layout.shape));
    const eta = new Float64Array(BLOCK_ROWS);
    const forms = new Float64Array(BLOCK_ROWS);
    await this.each(run, (block) => {
      const { count, response, weights } = block;
      writeQuadraticForms(block, count, matrix, forms);
      this.family.timesWeightSlope({ eta: predictBlock(block, beta, eta), response, weights }, count, kind, forms);
      addColumnSums(block, count, forms, gradient);
    });
    return gradient;
  }

  /** The linear predictor of each chosen row. */
  predictor(beta: Float64Array): Float64Array {
    const eta = new Float64Array(this.chosen.length);
    this.eachNow((block, first) => predictBlock(block, beta, eta.subarray(first)));
    return eta;
  }
}
