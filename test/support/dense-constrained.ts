// Cubic P-splines on [0, 1] from their definition, and dense solvers for fits under inequalities or a kinked loss.
import { inverse, Matrix, solve } from "ml-matrix";

const bump = (u) => (Math.max(2 - u, 0) ** 3 - 4 * Math.max(1 - u, 0) ** 3) / 6;

export const splineDesign = (x, k) =>
  new Matrix(x.map((at) => Array.from({ length: k }, (_, j) => bump(Math.abs((k - 3) * at + 1 - j)))));

/** The stencil at each place from `first`, up to `margin` before the end. */
export const stencils = (k, stencil, first = 0, margin = first) =>
  Array.from({ length: k - stencil.length + 1 - first - margin }, (_, i) =>
    Array.from({ length: k }, (__, j) => stencil[j - i - first] ?? 0),
  );

export function roughness(k, lambda) {
  const differences = new Matrix(stencils(k, [1, -2, 1]));
  return differences.transpose().mmul(differences).mul(lambda);
}

export const onRawBasis = ({ coefficients: [intercept, ...centred] }) => centred.map((value) => value + intercept);

const column = (values) => Matrix.columnVector(Array.from(values));
export const apply = (matrix, values) => matrix.mmul(column(values)).to1DArray();

/** X'WX + S and X'Wy. */
export function normalEquations(design, y, weights, penalty) {
  const weighted = design.clone().mulColumnVector(weights).transpose();
  return { gram: weighted.mmul(design), system: weighted.mmul(design).add(penalty), right: apply(weighted, y) };
}

/** Minimizes ½β'Aβ − b'β with Cβ ≥ 0, by Hildreth's (1957) ascent on one multiplier at a time. */
export function denseQp({ system, right }, rows) {
  const covariance = inverse(system);
  const beta = apply(covariance, right);
  const moves = rows.map((row) => apply(covariance, row));
  const dot = (a, b) => a.reduce((total, value, j) => total + value * b[j], 0);
  const multipliers = rows.map(() => 0);
  for (let most = 1; most > 1e-13; ) {
    most = 0;
    rows.forEach((row, i) => {
      const step = Math.max(-multipliers[i], -dot(row, beta) / dot(row, moves[i]));
      multipliers[i] += step;
      for (let j = 0; j < beta.length; j++) beta[j] += step * moves[i][j];
      most = Math.max(most, Math.abs(step * dot(row, moves[i])));
    });
  }
  return beta;
}

export function denseExpectile(design, y, weights, tau, penalty) {
  let beta = Array(design.columns).fill(0);
  for (let step = 0; step < 30; step++) {
    const sided = apply(design, beta).map((value, i) => 2 * weights[i] * (y[i] > value ? tau : 1 - tau));
    const { system, right } = normalEquations(design, y, sided, penalty);
    beta = solve(system, column(right)).to1DArray();
  }
  return beta;
}

/**
 * β is the minimum if the rows on the curve have slopes within [τ − 1, τ] that bring the gradient to 0. Returns what is
 * left of the gradient, and those slopes.
 */
export function checkLossCertificate(design, y, weights, tau, penalty, beta) {
  const residuals = apply(design, beta).map((value, i) => y[i] - value);
  const on = residuals.flatMap((residual, i) => (Math.abs(residual) < 1e-9 ? [i] : []));
  const known = residuals.map((residual, i) => (on.includes(i) ? 0 : weights[i] * (residual > 0 ? tau : tau - 1)));
  const pull = apply(penalty, beta);
  const wanted = apply(design.transpose(), known).map((value, j) => 2 * pull[j] - value);
  const rows = new Matrix(on.map((i) => design.getRow(i).map((value) => value * weights[i]))).transpose();
  const slopes = solve(rows, column(wanted)).to1DArray();
  return { slopes, left: Math.max(...apply(rows, slopes).map((value, j) => Math.abs(value - wanted[j]))) };
}
