// One pass over the rows of an additive model. Twin of shaders/lib/row-pass.wgsl.
import { type ArrowShape, arrowLength, arrowSize } from "../math/arrow.ts";
import type { RowFamily, WeightKind } from "./row-family.ts";
import { addColumnSums, addCrossProducts, addPredictor, closeCrossProducts, type RowBlock } from "./row-products.ts";

/** Few enough rows to stay in the cache while every pair of segments goes over them. */
export const BLOCK_ROWS = 256;

export interface DataBlock extends RowBlock {
  count: number;
  response: Float64Array;
  weights: Float64Array;
  /** What the linear predictor starts from. */
  offset: Float64Array;
}

/** A gram is an arrow matrix X'WX with the score as its right-hand side, then the deviance, then n. */
export const gramLength = (shape: ArrowShape): number => arrowLength(shape) + 2;
export const devianceOf = (gram: Float64Array): number => gram[gram.length - 2];
export const countOf = (gram: Float64Array): number => gram[gram.length - 1];

export function predictBlock(block: DataBlock, beta: Float64Array, eta: Float64Array): Float64Array {
  for (let i = 0; i < block.count; i++) eta[i] = block.offset[i];
  addPredictor(block, block.count, beta, eta);
  return eta;
}

export class RowPass {
  private readonly score: Float64Array;
  private readonly eta = new Float64Array(BLOCK_ROWS);
  private readonly curvatures = new Float64Array(BLOCK_ROWS);
  private readonly scores = new Float64Array(BLOCK_ROWS);
  private isKept = false;

  constructor(
    private readonly shape: ArrowShape,
    private readonly family: RowFamily,
    readonly gram: Float64Array = new Float64Array(gramLength(shape)),
  ) {
    this.score = new Float64Array(arrowSize(shape));
  }

  open(): void {
    this.gram.fill(0);
    this.score.fill(0);
  }

  /** Starts from the X'WX of another gram, so that `add` need not form it. */
  keep(gram: Float64Array): void {
    this.gram.set(gram.subarray(0, -2));
    this.isKept = true;
  }

  add(block: DataBlock, beta: Float64Array, kind: WeightKind): void {
    const { gram, curvatures, scores } = this;
    const { count, response, weights } = block;
    const eta = predictBlock(block, beta, this.eta);
    gram[gram.length - 2] += this.family.weigh({ eta, response, weights }, count, kind, curvatures, scores);
    let counted = 0;
    for (let i = 0; i < count; i++) counted += +(weights[i] > 0);
    gram[gram.length - 1] += counted;
    if (!this.isKept) addCrossProducts(block, count, curvatures, gram);
    addColumnSums(block, count, scores, this.score);
  }

  close(): Float64Array {
    closeCrossProducts(this.shape, this.gram, this.score);
    return this.gram;
  }
}

/** Views of a long run of rows, in blocks. */
export function inBlocks(all: DataBlock): DataBlock[] {
  const segments = all.slots.length - 1;
  const width = all.values.length / all.count;
  return Array.from({ length: Math.ceil(all.count / BLOCK_ROWS) }, (_, b) => {
    const first = b * BLOCK_ROWS;
    return {
      shape: all.shape,
      slots: all.slots,
      starts: all.starts.subarray(first * segments),
      values: all.values.subarray(first * width),
      level: all.level.subarray(first),
      count: Math.min(BLOCK_ROWS, all.count - first),
      response: all.response.subarray(first),
      weights: all.weights.subarray(first),
      offset: all.offset.subarray(first),
    };
  });
}
