// Minimizes Σ loss + β'Sβ by a primal-dual interior-point method with Mehrotra's (1992) corrector. A step is one weighted
// ridge regression in the arrow form, so the time is linear in the rows and in the subjects.
import { rowsWhere } from "../../../fit/rows.ts";
import { ArrowFactor } from "../../../math/arrow.ts";
import { quantile } from "../../../math/quantile.ts";
import { addAt } from "../../../math/runs.ts";
import { dot, sum } from "../../../math/vector.ts";
import type { RowLosses } from "./losses.ts";
import { factorizeSteadily, type Products } from "./products.ts";

export interface Solution {
  beta: Float64Array;
  /** Of each row's weighted loss. X'·slopes = 2Sβ proves the minimum. */
  slopes: Float64Array;
  /** 1 for a row whose slope lies inside its box: on a kink, or within Huber's δ. */
  free: Uint8Array;
  converged: boolean;
  /** Whether it came from moves of pairs, whose slopes add up to 0 exactly and so can start another. */
  isPaired?: boolean;
}

/** The diagonal of S, and a trace of a ridge about `origin` that breaks ties among the unpenalized coefficients. */
export interface Penalty {
  stiffness: Float64Array;
  ridge: Float64Array;
  origin: Float64Array;
}

const MAX_STEPS = 150;
/** A step goes this share of the way to the boundary. */
const DAMPING = 0.995;
/** The gap that will do, if rounding stops the method short of the one that was wanted. */
const ENOUGH = 1e-7;

/** A piece is a loss with one bend. The ε-insensitive loss has two to a row, one at each edge of its tube. */
function piecesOf({ target, weights, low, high, epsilon, softness }: RowLosses) {
  const counted = rowsWhere(target.length, (i) => weights[i] > 0);
  const sides = epsilon > 0 ? 2 : 1;
  const row = new Uint32Array(sides * counted.length).map((_, p) => counted[Math.floor(p / sides)]);
  const side = (p: number): number => (sides === 1 ? 0 : 2 * (p & 1) - 1);
  const column = (at: (i: number, side: number) => number): Float64Array =>
    new Float64Array(row.length).map((_, p) => at(row[p], side(p)));
  return {
    row,
    bend: column((i, own) => target[i] + own * epsilon),
    bottom: column((i, own) => (own < 0 ? 0 : weights[i] * low[i])),
    top: column((i, own) => (own > 0 ? 0 : weights[i] * high[i])),
    give: column((i) => softness / weights[i]),
  };
}

/**
 * A piece's residual is u − v + ca, and its slope a lies s below the top of its box and t above the bottom. At the
 * minimum us = vt = 0. `tolerance` is that of the duality gap, as a share of a typical loss. It yields at each step.
 */
export function* interiorPoint(
  products: Products,
  losses: RowLosses,
  { stiffness, ridge, origin }: Penalty,
  tolerance: number,
): Generator<void, Solution> {
  const { row, bend, bottom, top, give } = piecesOf(losses);
  const [count, rows] = [row.length, losses.target.length];
  const [u, v, s, t, du, dv, da, weight, aim] = Array.from({ length: 9 }, () => new Float64Array(count));
  const [byRow, moved] = [0, 1].map(() => new Float64Array(rows));
  const beta = origin.slice();
  const fitted = products.times(beta);
  const added = stiffness.map((value, j) => 2 * value + ridge[j]);
  const factor = new ArrowFactor(products.space.shape);
  const lift =
    losses.unit +
    quantile(
      bend.map((y, p) => Math.abs(y - fitted[row[p]])),
      0.5,
    );
  for (let p = 0; p < count; p++) {
    const residual = bend[p] - fitted[row[p]];
    u[p] = Math.max(residual, 0) + lift;
    v[p] = Math.max(-residual, 0) + lift;
    s[p] = ((top[p] - bottom[p]) * v[p]) / (u[p] + v[p]);
    t[p] = ((top[p] - bottom[p]) * u[p]) / (u[p] + v[p]);
  }

  /** The Newton step in which u and v move by `du` and `dv`, besides what the slopes ask. Completes those, and `da`. */
  function newton(): { step: Float64Array; fastest: number } {
    byRow.fill(0);
    for (let p = 0; p < count; p++) {
      const slope = bottom[p] + t[p];
      aim[p] = bend[p] - fitted[row[p]] - give[p] * slope - (u[p] + du[p]) + (v[p] + dv[p]);
      byRow[row[p]] += slope + weight[p] * aim[p];
    }
    const step = products.sums(byRow);
    for (let j = 0; j < step.length; j++) step[j] -= 2 * stiffness[j] * beta[j] + ridge[j] * (beta[j] - origin[j]);
    products.times(factor.solve(step), moved);
    let fastest = 0;
    for (let p = 0; p < count; p++) {
      const change = weight[p] * (aim[p] - moved[row[p]]);
      const [rise, fall] = [change / s[p], -change / t[p]];
      da[p] = change;
      du[p] += u[p] * rise;
      dv[p] += v[p] * fall;
      fastest = Math.max(fastest, rise, fall, -du[p] / u[p], -dv[p] / v[p]);
    }
    return { step, fastest };
  }

  const typical = (sum(top) - sum(bottom)) * losses.unit;
  let gap = dot(u, s) + dot(v, t);
  let unbalanced = 1;
  const reached = (share: number): boolean => gap <= share * typical && unbalanced <= 100 * share;
  for (let round = 0; round < MAX_STEPS && !reached(tolerance); round++) {
    byRow.fill(0);
    for (let p = 0; p < count; p++) {
      weight[p] = 1 / (give[p] + u[p] / s[p] + v[p] / t[p]);
      byRow[row[p]] += weight[p];
      du[p] = -u[p];
      dv[p] = -v[p];
    }
    if (!factorizeSteadily(factor, products.gram(byRow), added)) break;
    const trial = 1 / Math.max(1, newton().fastest);
    let predicted = 0;
    for (let p = 0; p < count; p++)
      predicted += (u[p] + trial * du[p]) * (s[p] - trial * da[p]) + (v[p] + trial * dv[p]) * (t[p] + trial * da[p]);
    const centre = (Math.min(predicted / gap, 1) ** 3 * gap) / (2 * count);
    // After a short predictor step its second-order term misleads.
    const trust = trial < 0.1 ? trial : 1;
    for (let p = 0; p < count; p++) {
      du[p] = (centre + trust * du[p] * da[p]) / s[p] - u[p];
      dv[p] = (centre - trust * dv[p] * da[p]) / t[p] - v[p];
    }
    const { step, fastest } = newton();
    const length = Math.min(1, DAMPING / fastest);
    if (!(length > 0)) break;
    for (let p = 0; p < count; p++) {
      u[p] += length * du[p];
      v[p] += length * dv[p];
      s[p] -= length * da[p];
      t[p] += length * da[p];
    }
    addAt(beta, 0, length, step, 0, beta.length);
    addAt(fitted, 0, length, moved, 0, rows);
    gap = dot(u, s) + dot(v, t);
    unbalanced *= 1 - length;
    yield;
  }

  const [slopes, free] = [new Float64Array(rows), new Uint8Array(rows)];
  for (let p = 0; p < count; p++) {
    const isFree = (u[p] / s[p] + v[p] / t[p]) * (top[p] - bottom[p]) < losses.unit;
    slopes[row[p]] += isFree ? bottom[p] + t[p] : s[p] < t[p] ? top[p] : bottom[p];
    free[row[p]] |= +isFree;
  }
  return { beta, slopes, free, converged: reached(Math.max(tolerance, ENOUGH)) };
}
