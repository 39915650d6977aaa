// How closely a fit follows its rows. `design` has a row for each, and the covariance is `scale` times (X'WX + λS)⁻¹.
import { denseRow, type SparseRows } from "../math/sparse-rows.ts";
import { groupBy } from "../math/vector.ts";
import type { Covariance } from "../model/model.ts";

export interface Influence {
  design: SparseRows;
  weights: Float64Array;
  covariance: Covariance;
  scale: number;
  /** The number of coefficients. */
  size: number;
}

/** The diagonal of the hat matrix H. */
export function rowLeverages({ design, weights, covariance, scale }: Influence): Float64Array {
  return covariance.variances(design, false).map((variance, i) => (weights[i] * variance) / scale);
}

/** For each group u'Hu, where u has length 1 and is constant over the group's rows. */
export function groupLeverages(influence: Influence, group: Uint32Array, groups: number): Float64Array {
  const { design, weights, covariance, scale, size } = influence;
  const { width, columns, values } = design;
  const { order, starts } = groupBy(group, groups);
  const total = denseRow(new Float64Array(size));
  return new Float64Array(groups).map((_, g) => {
    const members = order.subarray(starts[g], starts[g + 1]);
    total.values.fill(0);
    for (const i of members) {
      for (let at = i * width; at < (i + 1) * width; at++)
        total.values[columns[at]] += Math.sqrt(weights[i]) * values[at];
    }
    return covariance.variances(total, false)[0] / (scale * members.length);
  });
}
