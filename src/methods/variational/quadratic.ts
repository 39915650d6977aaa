// The quadratic that stands in for the deviance. With the penalties it gives the normal factor of the coefficients.
import type { Run } from "../../engine/run.ts";
import { type Expansion, projectGram } from "../../fit/additive/irls.ts";
import type { Rows } from "../../fit/additive/rows.ts";
import { BLOCK_ROWS, gramLength, predictBlock } from "../../kernels/row-pass.ts";
import {
  addColumnSums,
  addCrossProducts,
  closeCrossProducts,
  writeQuadraticForms,
} from "../../kernels/row-products.ts";
import { type ArrowShape, arrowLength, arrowRightSide, arrowSize, multiplyArrow, rowStart } from "../../math/arrow.ts";
import { dotAt } from "../../math/runs.ts";
import type { Transform } from "../../math/transform.ts";
import { dot } from "../../math/vector.ts";
import type { RowLoss } from "./row-loss.ts";

export type Quadratic = Pick<Expansion, "gram" | "origin">;

/** In working coordinates. The covariance is `scale` times `inverse`, which is known only within the arrow. */
export interface Normal {
  mean: Float64Array;
  inverse: Float64Array;
  scale: number;
}

/** The same function, about another origin. */
export function movedTo(shape: ArrowShape, { gram, origin }: Quadratic, to: Float64Array): Quadratic {
  const step = to.map((value, a) => value - origin[a]);
  const pushed = multiplyArrow(shape, gram, step);
  const moved = gram.slice();
  moved[moved.length - 2] += dot(step, pushed) - 2 * dot(step, arrowRightSide(shape, gram));
  for (let a = 0; a < step.length; a++) moved[rowStart(shape, a) + shape.border] -= pushed[a];
  return { gram: moved, origin: to };
}

/** tr(AB) of two arrow matrices. */
export function traceOfProduct(shape: ArrowShape, a: Float64Array, b: Float64Array): number {
  const { border, block } = shape;
  let trace = 0;
  for (let row = 0; row < arrowSize(shape); row++) {
    const at = rowStart(shape, row);
    const shared = dotAt(a, at, b, at, border);
    trace += row < border ? shared : 2 * shared + dotAt(a, at + border + 1, b, at + border + 1, block);
  }
  return trace;
}

/**
 * One pass over the rows. Under this normal, the quadratic has the same mean as the deviance, and that mean has the same
 * slopes in the normal's own mean and covariance.
 */
export async function matchedQuadratic(
  run: Run,
  rows: Rows,
  transform: Transform,
  loss: RowLoss,
  { mean, inverse, scale }: Normal,
): Promise<Quadratic> {
  const { shape } = rows.layout;
  const [beta, matrix] = [transform.expand(mean), transform.expandMatrix(inverse)];
  const gram = new Float64Array(gramLength(shape));
  const score = new Float64Array(arrowSize(shape));
  const [eta, forms, curvatures, scores] = [0, 1, 2, 3].map(() => new Float64Array(BLOCK_ROWS));
  const sums = new Float64Array(3);
  let deviance = 0;
  await rows.each(run, (block) => {
    const { count, response, weights } = block;
    predictBlock(block, beta, eta);
    writeQuadraticForms(block, count, matrix, forms);
    let own = 0;
    for (let i = 0; i < count; i++) {
      const variance = Math.max(0, scale * forms[i]);
      sums[0] = sums[1] = sums[2] = 0;
      loss(response[i], eta[i], variance, sums);
      own += weights[i] * (2 * sums[0] - sums[2] * variance);
      scores[i] = -weights[i] * sums[1];
      curvatures[i] = weights[i] * sums[2];
    }
    deviance += own;
    addCrossProducts(block, count, curvatures, gram);
    addColumnSums(block, count, scores, score);
  });
  closeCrossProducts(shape, gram, score);
  gram.set([deviance, rows.chosen.length], gram.length - 2);
  return { gram: projectGram(transform, gram), origin: mean };
}

export async function evenGram(run: Run, rows: Rows, transform: Transform): Promise<Float64Array> {
  const [mean, inverse] = [arrowSize, arrowLength].map((length) => new Float64Array(length(transform.working)));
  const curved: RowLoss = (_y, _mean, _variance, sums) => void sums.fill(1, 2);
  return (await matchedQuadratic(run, rows, transform, curved, { mean, inverse, scale: 0 })).gram.fill(0, -1);
}
