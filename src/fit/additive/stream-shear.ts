// Correlated random effects without rows. A shear mixes columns, so it can be done to their cross-products.
import { type ArrowShape, arrowSize, diagonalAt, rowStart } from "../../math/arrow.ts";
import { addAt } from "../../math/runs.ts";
import { Layout, type Placed, rawIndex } from "../../model/additive/layout.ts";
import { shearAt } from "../../model/additive/parts.ts";

/** Adds a multiple of one column of the design to another. Both are in the border, or in the block of one level. */
function addColumn(shape: ArrowShape, gram: Float64Array, to: number, amount: number, from: number): void {
  const { border, block } = shape;
  const inBorder = to < border;
  addAt(gram, rowStart(shape, to), amount, gram, rowStart(shape, from), border + 1 + (inBorder ? 0 : block));
  const first = inBorder ? 0 : to - ((to - border) % block);
  const end = inBorder ? arrowSize(shape) : first + block;
  const shift = inBorder ? 0 : border + 1 - first;
  for (let row = first; row < end; row++) {
    const at = rowStart(shape, row) + shift;
    gram[at + to] += amount * gram[at + from];
  }
}

function lengthOfEffect(shape: ArrowShape, gram: Float64Array, part: Placed, effect: number): number {
  let squares = 0;
  for (let own = effect; own < part.size; own += part.span) squares += gram[diagonalAt(shape, rawIndex(part, own))];
  return Math.sqrt(squares) || 1;
}

/** Takes from each effect these amounts of those before it, in units of their lengths. */
export function shearGram(
  layout: Layout,
  given: Float64Array,
  amounts: number[],
): { layout: Layout; gram: Float64Array } {
  if (amounts.length === 0) return { layout, gram: given };
  const { shape } = layout;
  const gram = given.slice();
  const left = [...amounts];
  const parts = layout.parts.map((part) => {
    const { spec, span, size } = part;
    if (spec.kind !== "random" || spec.curve) return spec;
    const lengths = spec.effects.map((_, effect) => lengthOfEffect(shape, given, part, effect));
    const shear = [...spec.shear];
    for (let a = span - 1; a > 0; a--) {
      for (let b = 0; b < a; b++) {
        const amount = ((left.shift() as number) * lengths[a]) / lengths[b];
        for (let own = 0; own < size; own += span)
          addColumn(shape, gram, rawIndex(part, own + a), -amount, rawIndex(part, own + b));
        // Effect b was itself sheared when the rows were summed.
        shear[shearAt(a, b)] += amount;
        for (let c = 0; c < b; c++) shear[shearAt(a, c)] -= amount * spec.shear[shearAt(b, c)];
      }
    }
    return { ...spec, shear };
  });
  return { layout: new Layout({ ...layout.spec, parts }, layout), gram };
}
