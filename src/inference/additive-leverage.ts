// How closely an additive model follows its rows: leverage.ts for an arrow, at a cost that is linear in the levels.
import type { RowBlock } from "../kernels/row-products.ts";
import { ArrowFactor, diagonalAt, rowStart } from "../math/arrow.ts";
import { addAt } from "../math/runs.ts";
import { Transform } from "../math/transform.ts";
import { dot, groupBy } from "../math/vector.ts";

/** For each group u'Hu, where u has length 1 and is constant over the group's rows. `factor` is of X'WX + S. */
export function groupLeverages(
  rows: RowBlock & { weights: Float64Array },
  transform: Transform,
  factor: ArrowFactor,
  group: Uint32Array,
  groups: number,
): Float64Array {
  const { slots, starts, values, level, weights } = rows;
  const { shape } = factor;
  const { border, block } = shape;
  const segments = slots.length - 1;
  const width = slots[segments] + block;
  const dense = { border, levels: 0, block: 0 };
  const toWorking = new Transform(dense, transform.raw.border, transform.columns, transform.extents);
  const borderFactor = new ArrowFactor(dense);
  borderFactor.values.set(factor.values.subarray(0, borderFactor.values.length));
  const byGroup = groupBy(group, groups);
  const raw = new Float64Array(transform.raw.border);

  return new Float64Array(groups).map((_, g) => {
    const members = byGroup.order.subarray(byGroup.starts[g], byGroup.starts[g + 1]);
    const touched = new Map<number, Float64Array>();
    raw.fill(0);
    for (const i of members) {
      const root = Math.sqrt(weights[i]);
      for (let s = 0; s < segments; s++)
        addAt(raw, starts[i * segments + s], root, values, i * width + slots[s], slots[s + 1] - slots[s]);
      if (block === 0) continue;
      const own = touched.get(level[i]) ?? new Float64Array(block);
      addAt(own, 0, root, values, i * width + slots[segments], block);
      touched.set(level[i], own);
    }
    // R⁻ᵀ of the total, over those levels alone and then the border.
    const total = toWorking.project(raw);
    let squares = 0;
    for (const [which, own] of touched) {
      for (let b = 0, row = border + which * block; b < block; b++, row++) {
        const entry = own[b] / factor.pivot(row);
        addAt(own, b + 1, -entry, factor.values, diagonalAt(shape, row) + 1, block - b - 1);
        addAt(total, 0, -entry, factor.values, rowStart(shape, row), border);
        squares += entry * entry;
      }
    }
    return (squares + dot(borderFactor.forward(total), total)) / members.length;
  });
}
