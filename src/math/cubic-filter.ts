// The passes of state-filter.ts, written out for states of three numbers with no linear columns: a lone cubic
// spline, or second differences. A step back is then (c, d, e, 1) for the value and (a, b, 1, 0) for the slope.
import type { KnotSums, StateSpace } from "./state-filter.ts";

/** What a forward pass adds up: the squares that it leaves, and Σ log(pivot / the penalty's own pivot). */
export interface Tallies {
  squares: number;
  logs: number;
}

/** Fills `rows`, and leaves the last state's triangle in `work`. Rows p, q, r and s are the penalty's and the state's. */
export function forwardCubic(
  space: StateSpace,
  { weights, means }: KnotSums,
  root: number,
  rows: Float64Array,
  work: Float64Array,
): Tallies {
  const { count, own, next } = space;
  const step = new Float64Array(12);
  // Destructuring would make V8 box these in the loop.
  let q1 = 0;
  let q2 = 0;
  let q3 = 0;
  let q4 = 0;
  let r2 = 0;
  let r3 = 0;
  let r4 = 0;
  let s3 = 0;
  let s4 = 0;
  let squares = 0;
  let logs = 0;
  let product = 1;
  for (let j = 0; ; j++) {
    if (weights[j] > 0) {
      const length = Math.sqrt(s3 * s3 + weights[j]);
      const gap = (s3 * means[j] - s4) / length;
      squares += weights[j] * gap * gap;
      s4 = (s3 * s4 + weights[j] * means[j]) / length;
      s3 = length;
    }
    if (j === count - 1) break;
    space.back(j, step);
    const q0 = q1 + q2 * step[4] + q3 * step[8];
    q1 = q2 * step[5] + q3 * step[9];
    q2 += q3 * step[10];
    let r0 = r2 * step[4] + r3 * step[8];
    let r1 = r2 * step[5] + r3 * step[9];
    r2 += r3 * step[10];
    const s0 = s3 * step[8];
    let s1 = s3 * step[9];
    let s2 = s3 * step[10];

    const pivot = root * own[j];
    const p0 = Math.sqrt(pivot * pivot + q0 * q0);
    let cos = pivot / p0;
    let sin = q0 / p0;
    const p1 = cos * root * next[j] + sin * q1;
    const p2 = sin * q2;
    const p3 = sin * q3;
    const p4 = sin * q4;
    q1 = cos * q1 - sin * root * next[j];
    q2 *= cos;
    q3 *= cos;
    q4 *= cos;

    let held = 0;
    let length = Math.sqrt(r0 * r0 + s0 * s0);
    if (length > 0) {
      cos = r0 / length;
      sin = s0 / length;
      r0 = length;
      held = r1;
      r1 = cos * held + sin * s1;
      s1 = cos * s1 - sin * held;
      held = r2;
      r2 = cos * held + sin * s2;
      s2 = cos * s2 - sin * held;
      held = r3;
      r3 = cos * held + sin * s3;
      s3 = cos * s3 - sin * held;
      held = r4;
      r4 = cos * held + sin * s4;
      s4 = cos * s4 - sin * held;
    }

    const inverse = 1 / Math.sqrt(p0 * p0 + r0 * r0);
    cos = p0 * inverse;
    sin = r0 * inverse;
    rows[5 * j] = inverse;
    rows[5 * j + 1] = (cos * p1 + sin * r1) * inverse;
    rows[5 * j + 2] = (cos * p2 + sin * r2) * inverse;
    rows[5 * j + 3] = (cos * p3 + sin * r3) * inverse;
    rows[5 * j + 4] = (cos * p4 + sin * r4) * inverse;
    r1 = cos * r1 - sin * p1;
    r2 = cos * r2 - sin * p2;
    r3 = cos * r3 - sin * p3;
    r4 = cos * r4 - sin * p4;
    product *= pivot * inverse;
    if (product < 1e-100) {
      logs -= Math.log(product);
      product = 1;
    }

    length = Math.sqrt(q1 * q1 + s1 * s1);
    if (length > 0) {
      cos = q1 / length;
      sin = s1 / length;
      q1 = length;
      held = q2;
      q2 = cos * held + sin * s2;
      s2 = cos * s2 - sin * held;
      held = q3;
      q3 = cos * held + sin * s3;
      s3 = cos * s3 - sin * held;
      held = q4;
      q4 = cos * held + sin * s4;
      s4 = cos * s4 - sin * held;
    }
    length = Math.sqrt(q1 * q1 + r1 * r1);
    if (length > 0) {
      cos = q1 / length;
      sin = r1 / length;
      q1 = length;
      held = q2;
      q2 = cos * held + sin * r2;
      r2 = cos * r2 - sin * held;
      held = q3;
      q3 = cos * held + sin * r3;
      r3 = cos * r3 - sin * held;
      held = q4;
      q4 = cos * held + sin * r4;
      r4 = cos * r4 - sin * held;
    }
    length = Math.sqrt(r2 * r2 + s2 * s2);
    if (length > 0) {
      cos = r2 / length;
      sin = s2 / length;
      r2 = length;
      held = r3;
      r3 = cos * held + sin * s3;
      s3 = cos * s3 - sin * held;
      held = r4;
      r4 = cos * held + sin * s4;
      s4 = cos * s4 - sin * held;
    }
  }
  work.set([0, q1, q2, q3, q4, 0, 0, r2, r3, r4, 0, 0, 0, s3, s4], 5);
  return { squares, logs: logs - Math.log(product) };
}

/** A variance that is what is left of terms this many times its size has lost too many digits. */
const MOST_CANCELLATION = 1e8;

/**
 * The edf and the residual squares in one pass, with covariances in place of their roots. `state` is the last one,
 * and `covariance` its 3 × 3 matrix. Undefined if the covariances cancel, as they do near interpolation.
 */
export function backwardCubic(
  space: StateSpace,
  { weights, means, squares }: KnotSums,
  rows: Float64Array,
  state: Float64Array,
  covariance: Float64Array,
): { edf: number; deviance: number } | undefined {
  const step = new Float64Array(12);
  let x0 = state[0];
  let x1 = state[1];
  let x2 = state[2];
  let v00 = covariance[0];
  let v01 = covariance[1];
  let v02 = covariance[2];
  let v11 = covariance[4];
  let v12 = covariance[5];
  let v22 = covariance[8];
  let edf = 0;
  let deviance = squares;
  for (let j = space.count - 1; ; j--) {
    edf += weights[j] * v22;
    deviance += weights[j] * (means[j] - x2) ** 2;
    if (j === 0) return { edf, deviance };
    space.back(j - 1, step);
    const at = 5 * (j - 1);
    const driver = rows[at + 4] - rows[at + 1] * x0 - rows[at + 2] * x1 - rows[at + 3] * x2;
    // The driver's covariances with the state ahead, and its variance.
    const k0 = -(rows[at + 1] * v00 + rows[at + 2] * v01 + rows[at + 3] * v02);
    const k1 = -(rows[at + 1] * v01 + rows[at + 2] * v11 + rows[at + 3] * v12);
    const k2 = -(rows[at + 1] * v02 + rows[at + 2] * v12 + rows[at + 3] * v22);
    const kk = rows[at] * rows[at] - rows[at + 1] * k0 - rows[at + 2] * k1 - rows[at + 3] * k2;
    const a = step[4];
    const b = step[5];
    const c = step[8];
    const d = step[9];
    const e = step[10];
    x2 += c * driver + d * x0 + e * x1;
    x1 += a * driver + b * x0;
    x0 = driver;
    const terms = c * c * kk + d * d * v00 + e * e * v11 + v22;
    // The new value's covariances with the driver and the state ahead.
    const fk = c * kk + d * k0 + e * k1 + k2;
    const f0 = c * k0 + d * v00 + e * v01 + v02;
    const f1 = c * k1 + d * v01 + e * v11 + v12;
    v22 = c * fk + d * f0 + e * f1 + c * k2 + d * v02 + e * v12 + v22;
    if (!(terms < MOST_CANCELLATION * v22)) return undefined;
    const gk = a * kk + b * k0 + k1;
    v11 += a * gk + b * (a * k0 + b * v00 + 2 * v01) + a * k1;
    v12 = a * fk + b * f0 + f1;
    v02 = fk;
    v01 = gk;
    v00 = kk;
  }
}
