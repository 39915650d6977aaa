// How closely an additive model follows its rows: leverage.ts for an arrow, at a cost that is linear in the levels.
import type { RowBlock } from "../kernels/row-products.ts";
import type { ArrowFactor } from "../math/arrow.ts";
import { InverseForm } from "../math/arrow-form.ts";
import { addAt } from "../math/runs.ts";
import type { Transform } from "../math/transform.ts";
import { groupBy } from "../math/vector.ts";

/** For each group u'Hu, where u has length 1 and is constant over the group's rows. `factor` is of X'WX + S. */
export function groupLeverages(
  rows: RowBlock & { weights: Float64Array },
  transform: Transform,
  factor: ArrowFactor,
  group: Uint32Array,
  groups: number,
): Float64Array {
  const { slots, starts, values, level, weights } = rows;
  const { block } = factor.shape;
  const segments = slots.length - 1;
  const width = slots[segments] + block;
  const form = new InverseForm(transform, factor);
  const byGroup = groupBy(group, groups);

  return new Float64Array(groups).map((_, g) => {
    const members = byGroup.order.subarray(byGroup.starts[g], byGroup.starts[g + 1]);
    for (const i of members) {
      const root = Math.sqrt(weights[i]);
      for (let s = 0; s < segments; s++)
        addAt(form.border, starts[i * segments + s], root, values, i * width + slots[s], slots[s + 1] - slots[s]);
      if (block > 0) addAt(form.level(level[i]), 0, root, values, i * width + slots[segments], block);
    }
    return form.take() / members.length;
  });
}
