// Minimizes a sum of kinked losses of banded rows plus a quadratic penalty, by a primal-dual interior-point method with
// Mehrotra's (1992) corrector. A step costs one banded factorization. With many rows, those far from the curve are pooled
// first (Portnoy and Koenker 1997), which changes the time and not the answer.
import { type Band, backSolve, forwardSolve, multiply, multiplyTransposed } from "./band.ts";
import { type BandedRows, countRows, multiplyBanded, sumBanded, weightedRoot } from "./banded-rows.ts";
import { clamp } from "./minimize.ts";
import { selectRank } from "./quantile.ts";
import { addAt } from "./runs.ts";
import { dot, sum } from "./vector.ts";

/**
 * Σ (above·r⁺ + below·r⁻) + ½|Pβ|², with r = response − Xβ. Every cost is above 0, and a typical response about 1. An ℓ1 penalty is further rows, with
 * response 0 and both costs λ.
 */
export interface CheckLoss extends BandedRows {
  response: Float64Array;
  above: Float64Array;
  below: Float64Array;
  penalty?: Band;
}

export interface CheckSolution {
  coefficients: Float64Array;
  /** The slope of each row's loss, from −below to above. X'·slopes = P'Pβ proves the minimum. */
  slopes: Float64Array;
  converged: boolean;
}

const MAX_STEPS = 100;
/** The duality gap, as a share of the loss, at which to stop; and the one that will do if rounding stops it first. */
const GAP = { wanted: 1e-13, enough: 1e-7 };
/** A step goes this share of the way to the boundary. */
const DAMPING = 0.9995;
/** A row further off is moved in to here, since its size would swamp the rest. Unless the curve reaches it, only its side counts. */
const FAR = 1e4;

function residualsAt(problem: CheckLoss, coefficients: Float64Array): Float64Array {
  const residuals = multiplyBanded(problem, coefficients);
  for (let i = 0; i < residuals.length; i++) residuals[i] = problem.response[i] - residuals[i];
  return residuals;
}

/** Each residual is u − v, and its slope lies s below `above` and t above −`below`. At the minimum us = vt = 0. */
function interiorPoint(problem: CheckLoss, start: Float64Array, far: number = FAR): CheckSolution {
  const { above, below, penalty, size } = problem;
  const n = countRows(problem);
  const coefficients = start.slice();
  const residuals = residualsAt(problem, start).map((residual) => clamp(residual, -far, far));
  const [u, v, s, t, du, dv, slopes, change, weights, target, work] = Array.from(
    { length: 11 },
    () => new Float64Array(n),
  );
  const costs = sum(above) + sum(below);
  // Capped, since pooled rows and outliers are far from typical.
  const lift = residuals.reduce((total, residual) => total + Math.min(Math.abs(residual), 1), 0) / n + 1e-9;
  for (let i = 0; i < n; i++) {
    u[i] = Math.max(residuals[i], 0) + lift;
    v[i] = Math.max(-residuals[i], 0) + lift;
    s[i] = above[i];
    t[i] = below[i];
  }
  // Kept up by its changes: computed afresh, a huge penalty would magnify the rounding of β.
  const tension = penalty && multiply(penalty, coefficients);

  /** The Newton step for `target`: returns that of β, and leaves that of the slopes in `change`. */
  const newton = (root: Band): Float64Array => {
    for (let i = 0; i < n; i++) work[i] = slopes[i] + weights[i] * target[i];
    const step = sumBanded(problem, work);
    if (tension) addAt(step, 0, -1, multiplyTransposed(penalty, tension), 0, size);
    forwardSolve(root, step);
    backSolve(root, step);
    multiplyBanded(problem, step, work);
    for (let i = 0; i < n; i++) change[i] = weights[i] * (target[i] - work[i]);
    return step;
  };

  let gap = dot(u, s) + dot(v, t);
  let unbalanced = 1;
  const reached = (share: number): boolean => gap <= share * costs * lift && unbalanced < 1e3 * share;
  for (let round = 0; round < MAX_STEPS && !reached(GAP.wanted); round++) {
    for (let i = 0; i < n; i++) {
      weights[i] = 1 / (u[i] / s[i] + v[i] / t[i]);
      target[i] = u[i] - v[i];
    }
    const root = weightedRoot(problem, weights, penalty && [penalty]);
    newton(root);
    let fastest = 1;
    let cross = 0;
    for (let i = 0; i < n; i++) {
      const towardsTop = change[i] / s[i];
      const towardsBottom = -change[i] / t[i];
      fastest = Math.max(fastest, towardsTop, towardsBottom, 1 - towardsTop, 1 - towardsBottom);
      du[i] = u[i] * (towardsTop - 1) * change[i];
      dv[i] = v[i] * (1 - towardsBottom) * change[i];
      cross -= du[i] + dv[i];
    }
    const predicted = Math.max(0, 1 - 1 / fastest + cross / gap / fastest ** 2);
    const centre = (Math.min(predicted, 1) ** 3 * gap) / (2 * n);
    // After a short predictor step its second-order term misleads.
    const trust = fastest > 10 ? 1 / fastest : 1;
    for (let i = 0; i < n; i++) {
      du[i] = (centre + trust * du[i]) / s[i] - u[i];
      dv[i] = (centre + trust * dv[i]) / t[i] - v[i];
      target[i] = dv[i] - du[i];
    }
    const step = newton(root);
    fastest = DAMPING;
    for (let i = 0; i < n; i++) {
      const towardsTop = change[i] / s[i];
      const towardsBottom = -change[i] / t[i];
      du[i] += u[i] * towardsTop;
      dv[i] += v[i] * towardsBottom;
      fastest = Math.max(fastest, towardsTop, towardsBottom, -du[i] / u[i], -dv[i] / v[i]);
    }
    const length = DAMPING / fastest;
    if (!(length > 0)) break;
    gap = 0;
    for (let i = 0; i < n; i++) {
      u[i] += length * du[i];
      v[i] += length * dv[i];
      s[i] -= length * change[i];
      t[i] += length * change[i];
      slopes[i] += length * change[i];
      gap += u[i] * s[i] + v[i] * t[i];
    }
    addAt(coefficients, 0, length, step, 0, size);
    if (tension) addAt(tension, 0, length, multiply(penalty, step), 0, size);
    unbalanced *= 1 - length;
  }
  const hasCaughtUp = residuals.some((first, i) => Math.abs(first) === far && (u[i] - v[i]) / first < 1e-3);
  if (hasCaughtUp) return interiorPoint(problem, coefficients, 1e3 * far);
  return { coefficients, slopes, converged: reached(GAP.enough) };
}

/**
 * The problem with each group's rows of side 1 added up into one row, and likewise those of side −1. Its loss is nowhere
 * higher, and is the same wherever those rows stay on their sides. `places` says where each other row went.
 */
function pooled(problem: CheckLoss, sides: Int8Array): CheckLoss & { places: Uint32Array } {
  const { size, width } = problem;
  let room = 2 * size;
  for (let i = 0; i < sides.length; i++) if (sides[i] === 0) room++;
  const [response, above, below] = [0, 1, 2].map(() => new Float64Array(room));
  const values = new Float64Array(room * width);
  const starts = new Uint32Array(size + 1);
  const places = new Uint32Array(sides.length);
  let count = 0;
  for (let j = 0; j < size; j++) {
    const pools = [-1, -1, -1];
    for (let i = problem.starts[j]; i < problem.starts[j + 1]; i++) {
      const side = sides[i];
      if (side === 0 || pools[side + 1] < 0) pools[side + 1] = count++;
      const to = pools[side + 1];
      // A pooled row has cost 1 on its own side, and on the other no more than any of its rows has.
      const factor = side === 0 ? 1 : side > 0 ? problem.above[i] : problem.below[i];
      above[to] = Math.min(above[to] || Infinity, problem.above[i] / factor);
      below[to] = Math.min(below[to] || Infinity, problem.below[i] / factor);
      response[to] += factor * problem.response[i];
      for (let l = 0; l < width; l++) values[to * width + l] += factor * problem.values[i * width + l];
      places[i] = to;
    }
    starts[j + 1] = count;
  }
  return { ...problem, starts, values, response, above, below, places };
}

/** In each group of N rows the nearest reach·√N stay as they are. The others get the side of the curve that they lie on. */
function sidesOf({ size, starts }: CheckLoss, residuals: Float64Array, reach: number, sides: Int8Array): Int8Array {
  for (let j = 0; j < size; j++) {
    const count = starts[j + 1] - starts[j];
    const kept = Math.ceil(reach * Math.sqrt(count));
    const distances = residuals.subarray(starts[j], starts[j + 1]).map(Math.abs);
    const limit = kept < count ? selectRank(distances, kept) + 1e-12 : Infinity;
    for (let i = starts[j]; i < starts[j + 1]; i++) {
      if (sides[i] !== 0) sides[i] = Math.abs(residuals[i]) > limit ? Math.sign(residuals[i]) : 0;
    }
  }
  return sides;
}

/** With fewer rows for each column, pooling saves too little. */
const ROWS_WORTH_POOLING = 100;
const FIRST_REACH = 4;

/** Any `start` gives the same minimum, and one near it is quicker. The rows and the penalty must determine β. */
export function minimizeCheckLoss(problem: CheckLoss, start: Float64Array): CheckSolution {
  const n = countRows(problem);
  if (n < ROWS_WORTH_POOLING * problem.size) return interiorPoint(problem, start);
  let reach = FIRST_REACH;
  let guess = start;
  let sides = sidesOf(problem, residualsAt(problem, start), reach, new Int8Array(n).fill(1));
  for (;;) {
    const smaller = pooled(problem, sides);
    const solved = interiorPoint(smaller, guess);
    const residuals = residualsAt(problem, solved.coefficients);
    const slopes = new Float64Array(n);
    let strays = 0;
    for (let i = 0; i < n; i++) {
      slopes[i] =
        sides[i] === 0 ? solved.slopes[smaller.places[i]] : sides[i] > 0 ? problem.above[i] : -problem.below[i];
      if (sides[i] === 0 || sides[i] * residuals[i] > 0) continue;
      sides[i] = 0;
      strays++;
    }
    if (strays === 0) return { ...solved, slopes };
    guess = solved.coefficients;
    if (strays < countRows(smaller) / 10) continue;
    // The guess was far off, so start over from this one. The reach grows, so that this ends.
    reach *= 1.5;
    sides = sidesOf(problem, residuals, reach, sides.fill(1));
  }
}
