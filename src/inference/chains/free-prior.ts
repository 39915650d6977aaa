// A normal prior on what no penalty reaches. It enters the quadratic as one further row for each such direction.
import { arrowSize } from "../../math/arrow.ts";
import { addAt } from "../../math/runs.ts";
import { dot, orthonormalize } from "../../math/vector.ts";
import type { Model } from "../../model/model.ts";
import type { Posterior } from "./posterior.ts";

/** The prior adds (shift + row · β)² to the deviance. */
export interface PriorRow {
  row: Float64Array;
  shift: number;
}

/** Along orthonormal directions among the coefficients as users know them. */
export function priorRows({ space, scaleUnit }: Posterior, { published }: Model, sd: number): PriorRow[] {
  const { shape, penalized, transform } = space;
  const columns = Array.from({ length: shape.border }, (_, a) =>
    published.publish(transform.expand(new Float64Array(arrowSize(shape)).fill(1, a, a + 1))),
  );
  const directions = columns.slice(penalized).map((column) => column.slice());
  orthonormalize(directions);
  const unit = sd * Math.sqrt(scaleUnit);
  return directions.map((direction) => ({
    row: Float64Array.from(columns, (column) => dot(direction, column) / unit),
    shift: dot(direction, published.shift) / unit,
  }));
}

export function withRows(gram: Float64Array, origin: Float64Array, rows: PriorRow[]): Float64Array {
  const total = gram.slice();
  for (const { row, shift } of rows) {
    const residual = -shift - dot(row, origin);
    const stride = row.length + 1;
    row.forEach((entry, a) => {
      addAt(total, a * stride, entry, row, 0, row.length);
      total[a * stride + row.length] += entry * residual;
    });
    total[total.length - 2] += residual * residual;
  }
  return total;
}
