// Sparse models as dense matrices, built by hand, and the conditions that prove a minimum.
import { Matrix, solve } from "ml-matrix";
import { expect } from "vitest";
import { generator } from "./data.ts";

export const broken = (x) => 1 + 3 * Math.max(0, x - 0.3) - 7 * Math.max(0, x - 0.7);

/** Subjects with 1 to 8 visits, in no order. */
export function visits(subjects, { seed = 1, sd = 0.15 } = {}) {
  const { uniform, normal } = generator(seed);
  const rows = Array.from({ length: subjects }, (_, id) => {
    const [level, treated] = [normal(), id % 2];
    return Array.from({ length: 1 + (id % 8) }, () => {
      const [x, z, w] = [uniform(), uniform(), 0.5 + uniform()];
      const y = broken(x) + treated * 2 * Math.abs(x - 0.5) + 2 * Math.abs(z - 0.4) + level + sd * normal();
      return { id, treated, arm: "ab"[treated], x, z, w, y, plain: broken(x) + level + sd * normal(), key: uniform() };
    });
  }).flat();
  rows.sort((a, b) => a.key - b.key);
  return Object.fromEntries(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])]));
}

export const hats = (x, k) => Array.from({ length: k }, (_, j) => Math.max(0, 1 - Math.abs(x * (k - 1) - j)));
export const dummies = (level, count) => Array.from({ length: count }, (_, j) => +(j === level));
export const dot = (a, b) => a.reduce((total, value, j) => total + value * b[j], 0);

/** Rows of differences of `k` coefficients that start at `first`, among `size`. */
export function differences(first, k, size, order = 2) {
  let rows = Array.from({ length: k }, (_, j) => dummies(first + j, size));
  for (let m = 0; m < order; m++) rows = rows.slice(1).map((row, i) => row.map((value, j) => value - rows[i][j]));
  return rows;
}

/**
 * Each kink, in the penalty or the check loss, has a slope within its bounds, and together they balance the rest.
 * `penalties` are pairs of λ and rows, and `ridge` is a diagonal. Returns the objective.
 */
export function expectMinimum({ X, y, w = y.map(() => 1), tau = undefined, penalties, ridge = [] }, beta) {
  const gradient = Array.from(beta, (value, j) => (ridge[j] ?? 0) * value);
  let objective = dot(gradient, beta) / 2;
  const open = [];
  const add = (row, slope) => {
    for (const j of gradient.keys()) gradient[j] += slope * row[j];
  };
  const kink = (row, value, low, high) => {
    objective += value * (value > 0 ? high : low);
    if (Math.abs(value) < 1e-7 * Math.hypot(...row)) open.push({ row, low, high });
    else add(row, value > 0 ? high : low);
  };
  X.forEach((row, i) => {
    const over = dot(row, beta) - y[i];
    if (tau !== undefined) kink(row, over, -tau * w[i], (1 - tau) * w[i]);
    else {
      objective += (w[i] * over * over) / 2;
      add(row, w[i] * over);
    }
  });
  for (const [lambda, rows] of penalties) for (const row of rows) kink(row, dot(row, beta), -lambda, lambda);
  const slopes = solve(new Matrix(open.map(({ row }) => row)).transpose(), Matrix.columnVector(gradient).neg(), true);
  open.forEach(({ row, low, high }, i) => {
    expect(Math.abs(2 * slopes.get(i, 0) - low - high) / (high - low)).toBeLessThan(1 + 1e-5);
    add(row, slopes.get(i, 0));
  });
  expect(Math.hypot(...gradient)).toBeLessThan(1e-5);
  return objective;
}
