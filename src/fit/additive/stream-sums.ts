// The sums that a Gaussian fit needs of its rows. They are kept about the mean response, so a large mean costs no digits.

import { basisSums } from "../../basis/sums.ts";
import { InputError } from "../../data/errors.ts";
import { BLOCK_ROWS, gramLength, RowPass } from "../../kernels/row-pass.ts";
import { type ArrowShape, arrowSize, multiplyArrow, rowStart } from "../../math/arrow.ts";
import type { Layout } from "../../model/additive/layout.ts";
import type { ColumnRanges } from "../../model/additive/points.ts";
import { readFamily } from "../../model/families.ts";
import type { AdditiveData } from "./data.ts";
import { countingRows, Rows } from "./rows.ts";

export const GAUSSIAN = readFamily({});

/** Never changed once made, so a fit can keep them while the stream goes on. */
export interface Sums {
  /** On raw coefficients, at `constantAt(layout, mean)`. */
  gram: Float64Array;
  /** Of the weights, and of their logarithms. */
  weight: number;
  logWeights: number;
  /** The weighted mean of the response less its offset, and the weighted squares about it. */
  mean: number;
  squares: number;
  /** For each part, the unweighted sums of its basis, if it has one. */
  columnSums: Float64Array[];
  /** Empty until there is a complete row. */
  ranges: ColumnRanges;
  droppedRows: number;
}

export function emptySums({ shape, parts }: Layout): Sums {
  return {
    gram: new Float64Array(gramLength(shape)),
    weight: 0,
    logWeights: 0,
    mean: 0,
    squares: 0,
    columnSums: parts.map(({ basis }) => new Float64Array(basis?.plain.size ?? 0)),
    ranges: [],
    droppedRows: 0,
  };
}

/** The raw coefficients of a constant: by the intercept, or a factor that stands in for it. With neither, zeros. */
export function constantAt({ shape, parts }: Layout, value: number): Float64Array {
  const beta = new Float64Array(arrowSize(shape));
  const part = parts.find(
    ({ spec }) => spec.kind === "linear" && spec.numbers.length === 0 && spec.factors.every((own) => !own.contrasts),
  );
  return part ? beta.fill(value, part.first, part.first + part.size) : beta;
}

/** The gram of the same rows at coefficients `step` further on. */
export function movedGram(shape: ArrowShape, gram: Float64Array, step: Float64Array): Float64Array {
  const moved = gram.slice();
  const change = multiplyArrow(shape, gram, step);
  let fall = 0;
  for (let row = 0; row < step.length; row++) {
    const at = rowStart(shape, row) + shape.border;
    moved[at] -= change[row];
    fall += step[row] * (gram[at] + moved[at]);
  }
  moved[moved.length - 2] -= fall;
  return moved;
}

export function sumRows(layout: Layout, data: AdditiveData): Sums {
  const { y, weights, frame, ranges, inputRows } = data;
  if (y.length === 0) return { ...emptySums(layout), droppedRows: inputRows };
  const chosen = countingRows(data);
  let [weight, logWeights, mean, squares] = [0, 0, 0, 0];
  for (const row of chosen) {
    const own = weights ? weights[row] : 1;
    const departure = y[row] - mean;
    squares += ((own * weight) / (weight + own)) * departure * departure;
    weight += own;
    mean += (own / weight) * departure;
    if (weights) logWeights += Math.log(own);
  }
  const rows = new Rows(data, layout, GAUSSIAN.rows(), chosen);
  const pass = new RowPass(layout.shape, rows.family);
  const origin = constantAt(layout, mean);
  const block = rows.createBlock(Math.min(BLOCK_ROWS, chosen.length));
  rows.eachNow((some) => pass.add(some, origin, "fisher"), 0, chosen.length, block);
  const columnSums = layout.parts.map(({ basis, spec }) =>
    basis && spec.kind === "smooth" ? basisSums(basis, frame[spec.variable]) : new Float64Array(0),
  );
  const droppedRows = inputRows - y.length;
  return { gram: pass.close(), weight, logWeights, mean, squares, columnSums, ranges, droppedRows };
}

/** The mean and the squares pool as in Chan, Golub and LeVeque (1979). */
export function pooled(layout: Layout, a: Sums, b: Sums): Sums {
  const weight = a.weight + b.weight;
  const share = weight && b.weight / weight;
  const gap = b.mean - a.mean;
  const mean = a.mean + share * gap;
  const [gram, other] = [a, b].map((own) => movedGram(layout.shape, own.gram, constantAt(layout, mean - own.mean)));
  const squares = a.squares + b.squares + a.weight * share * gap * gap;
  let check = squares + weight;
  for (let i = 0; i < gram.length; i++) {
    gram[i] += other[i];
    check += gram[i];
  }
  if (!Number.isFinite(check)) throw new InputError("the values or the weights are too large to add up; rescale them");
  return {
    gram,
    weight,
    logWeights: a.logWeights + b.logWeights,
    mean,
    squares,
    columnSums: a.columnSums.map((sums, part) => sums.map((sum, j) => sum + b.columnSums[part][j])),
    ranges: (a.ranges.length > 0 ? a : b).ranges.map(({ column, range }, i) => {
      const [low, high] = b.ranges[i]?.range ?? range;
      return { column, range: [Math.min(range[0], low), Math.max(range[1], high)] };
    }),
    droppedRows: a.droppedRows + b.droppedRows,
  };
}
