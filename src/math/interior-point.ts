// Minimizes Σ (above·r⁺ + below·r⁻) + ½|Pβ|², with r = response − Xβ, by a primal-dual interior-point method with
// Mehrotra's (1992) corrector. A step costs one factorization, in whatever form the design has.
import { clamp } from "./minimize.ts";
import { addAt } from "./runs.ts";
import { dot, sum } from "./vector.ts";

/** Every cost is above 0, and a typical response about 1. An ℓ1 penalty is further rows, with both costs λ. */
export interface Kinks {
  response: Float64Array;
  above: Float64Array;
  below: Float64Array;
}

interface LinearMap {
  multiply(beta: Float64Array, out?: Float64Array): Float64Array;
  /** By the transpose. */
  sum(v: Float64Array): Float64Array;
}

export interface KinkedDesign extends LinearMap {
  /** P, which is square. */
  penalty?: LinearMap;
  /** What overwrites v with (X'WX + P'P)⁻¹v. Undefined if rounding has made that singular. */
  factorize(weights: Float64Array): ((v: Float64Array) => void) | undefined;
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

export function residualsAt({ response }: Kinks, design: KinkedDesign, coefficients: Float64Array): Float64Array {
  const residuals = design.multiply(coefficients);
  for (let i = 0; i < residuals.length; i++) residuals[i] = response[i] - residuals[i];
  return residuals;
}

/** Each residual is u − v, and its slope lies s below `above` and t above −`below`. At the minimum us = vt = 0. */
export function interiorPoint(
  kinks: Kinks,
  design: KinkedDesign,
  start: Float64Array,
  far: number = FAR,
): CheckSolution {
  const { above, below } = kinks;
  const { penalty } = design;
  const size = start.length;
  const coefficients = start.slice();
  const residuals = residualsAt(kinks, design, start).map((residual) => clamp(residual, -far, far));
  const n = residuals.length;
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
  const tension = penalty?.multiply(coefficients);

  /** The Newton step for `target`: returns that of β, and leaves that of the slopes in `change`. */
  const newton = (solve: (v: Float64Array) => void): Float64Array => {
    for (let i = 0; i < n; i++) work[i] = slopes[i] + weights[i] * target[i];
    const step = design.sum(work);
    if (penalty && tension) addAt(step, 0, -1, penalty.sum(tension), 0, size);
    solve(step);
    design.multiply(step, work);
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
    const solve = design.factorize(weights);
    if (!solve) break;
    newton(solve);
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
    const step = newton(solve);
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
    if (penalty && tension) addAt(tension, 0, length, penalty.multiply(step), 0, size);
    unbalanced *= 1 - length;
  }
  const hasCaughtUp = residuals.some((first, i) => Math.abs(first) === far && (u[i] - v[i]) / first < 1e-3);
  if (hasCaughtUp) return interiorPoint(kinks, design, coefficients, 1e3 * far);
  return { coefficients, slopes, converged: reached(GAP.enough) };
}
