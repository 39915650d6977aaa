// The same minimum from the dual side, two slopes at a time (Platt 1998, with the choice of pair of Fan, Chen and Lin
// 2005). A move costs two columns of the n × n kernel, whatever its rank. Only the intercept may be unpenalized.
import { addAt } from "../../../math/runs.ts";
import { addOuterProducts, denseRows } from "../dense-rows.ts";
import type { RowLosses } from "./losses.ts";
import type { Products } from "./products.ts";

const MOVES_BETWEEN_YIELDS = 500;

/** Z(2S)⁻¹Z', for the penalized columns Z. */
export function* kernelMatrix({ all, space }: Products, stiffness: Float64Array): Generator<void, Float64Array> {
  const [n, rank] = [all.count, space.penalized];
  const rowAt = denseRows(all, space.transform);
  const scales = stiffness.map((value) => 1 / Math.sqrt(2 * value));
  const rows = new Float64Array(n * rank);
  for (let i = 0; i < n; i++) {
    const row = rowAt(i);
    for (let j = 0; j < rank; j++) rows[i * rank + j] = row[j] * scales[j];
  }
  const matrix = new Float64Array(n * n);
  yield* addOuterProducts(rows, rank, matrix, n);
  return matrix;
}

/**
 * Moves `slopes`, which add up to 0 and lie in their boxes, to the minimum for the kernel `scale × matrix`. Returns the
 * intercept, or nothing if the moves run out first. `tolerance` is in typical residuals.
 */
export function* movePairs(
  matrix: Float64Array,
  scale: number,
  { target, weights, low, high, epsilon, softness, unit }: RowLosses,
  slopes: Float64Array,
  { tolerance, moves }: { tolerance: number; moves: number },
): Generator<void, number | undefined> {
  const n = target.length;
  const give = weights.map((weight) => (weight > 0 ? softness / weight : 0));
  const diagonal = give.map((own, i) => scale * matrix[i * n + i] + own);
  const pull = target.map((y, i) => y - give[i] * slopes[i]);
  for (let i = 0; i < n; i++) addAt(pull, 0, -scale * slopes[i], matrix, i * n, n);
  // What a row's pull is charged for raising or lowering its slope: ±ε, or without end at the edge of its box.
  const [raising, lowering] = [0, 1].map(() => new Float64Array(n));
  const charge = (i: number): void => {
    raising[i] = slopes[i] >= weights[i] * high[i] ? -Infinity : slopes[i] < 0 ? epsilon : -epsilon;
    lowering[i] = slopes[i] <= weights[i] * low[i] ? Infinity : slopes[i] > 0 ? -epsilon : epsilon;
  };
  for (let i = 0; i < n; i++) charge(i);

  for (let move = 0; move < moves; move++) {
    if (move % MOVES_BETWEEN_YIELDS === 0) yield;
    const up = highest(pull, raising);
    const most = pull[up] + raising[up];
    const { down, least } = partnerOf(up, most, { matrix, scale, diagonal, pull, lowering });
    if (!(most - least > tolerance * unit)) return Number.isFinite(most + least) ? (most + least) / 2 : undefined;
    const ceiling = epsilon > 0 && slopes[up] < 0 ? 0 : weights[up] * high[up];
    const floor = epsilon > 0 && slopes[down] > 0 ? 0 : weights[down] * low[down];
    const bend = Math.max(diagonal[up] + diagonal[down] - 2 * scale * matrix[up * n + down], 0);
    const [above, below] = [ceiling - slopes[up], slopes[down] - floor];
    const amount = Math.min((most - pull[down] - lowering[down]) / bend, above, below);
    slopes[up] = amount === above ? ceiling : slopes[up] + amount;
    slopes[down] = amount === below ? floor : slopes[down] - amount;
    addAt(pull, 0, -scale * amount, matrix, up * n, n);
    addAt(pull, 0, scale * amount, matrix, down * n, n);
    pull[up] -= give[up] * amount;
    pull[down] += give[down] * amount;
    charge(up);
    charge(down);
  }
  return undefined;
}

function highest(pull: Float64Array, raising: Float64Array): number {
  let best = 0;
  for (let i = 0, most = -Infinity; i < pull.length; i++) {
    if (pull[i] + raising[i] <= most) continue;
    most = pull[i] + raising[i];
    best = i;
  }
  return best;
}

type State = Record<"matrix" | "diagonal" | "pull" | "lowering", Float64Array> & { scale: number };

/** The slope whose lowering, as that of `up` is raised, would gain most; and the least pull on any that can be lowered. */
function partnerOf(up: number, most: number, { matrix, scale, diagonal, pull, lowering }: State) {
  const n = pull.length;
  const found = { down: up, least: Infinity };
  for (let i = 0, best = 0; i < n; i++) {
    const own = pull[i] + lowering[i];
    if (own < found.least) found.least = own;
    if (own >= most) continue;
    const bend = Math.max(diagonal[up] + diagonal[i] - 2 * scale * matrix[up * n + i], 1e-12 * diagonal[up]);
    if ((most - own) * (most - own) <= best * bend) continue;
    best = ((most - own) * (most - own)) / bend;
    found.down = i;
  }
  return found;
}
