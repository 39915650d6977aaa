// The partially linear model as Fan and Li write it, with the smoother as a dense matrix.
import { inverse, Matrix, solve } from "ml-matrix";
import { generator } from "./data.ts";

export const MODEL = { response: "y", time: "t", subject: "id", covariates: ["a", "b", "c"] };

/** Shuffled rows, with 1 to 6 visits a subject. With `step`, times are rounded to it. */
export function visits(subjects, { seed = 1, step = 0 } = {}) {
  const random = generator(seed);
  const rows = Array.from({ length: subjects }, (_, id) => {
    const [level, b] = [random.normal(), +(random.uniform() < 0.4)];
    return Array.from({ length: 1 + (id % 6) }, () => {
      const t = step ? step * Math.round((4 * random.uniform()) / step) : 4 * random.uniform();
      const [a, c] = [5 + t + random.normal(), 10 * random.normal()];
      return { id, t, a, b, c, y: 3 * Math.sin(1.5 * t) + 2 * a - b + 0.7 * level + 0.5 * random.normal() };
    });
  });
  const keyed = rows.flat().map((row) => ({ row, key: random.uniform() }));
  return keyed.sort((p, q) => p.key - q.key).map(({ row }) => row);
}

export const total = (values) => values.reduce((sum, value) => sum + value, 0);

function smootherRow(rows, weights, h, point) {
  const k = rows.map(({ t }, i) => weights[i] * Math.max(0, 1 - ((t - point) / h) ** 2));
  const [m0, m1, m2] = [0, 1, 2].map((r) => total(rows.map(({ t }, i) => k[i] * (t - point) ** r)));
  return rows.map(({ t }, i) => (k[i] * (m2 - (t - point) * m1)) / (m0 * m2 - m1 * m1));
}

/** Rows later than `latest` shape the smoother, and not the coefficients. */
export function denseProfile(rows, h, { weights = rows.map(() => 1), latest = Infinity } = {}) {
  const smoother = (points) => new Matrix(points.map((point) => smootherRow(rows, weights, h, point)));
  const S = smoother(rows.map(({ t }) => t));
  const X = new Matrix(rows.map(({ a, b, c }) => [a, b, c]));
  const y = Matrix.columnVector(rows.map((row) => row.y));
  const [Xt, yt] = [X, y].map((M) => Matrix.sub(M, S.mmul(M)));
  const WX = Xt.clone().mulColumnVector(rows.map(({ t }, i) => (t <= latest ? weights[i] : 0)));
  const D = WX.transpose().mmul(Xt);
  const beta = solve(D, WX.transpose().mmul(yt)).to1DArray();
  const residualsAt = (b) => Matrix.sub(yt, Xt.mmul(Matrix.columnVector(b))).to1DArray();
  const baseline = (points, b = beta) =>
    smoother(points)
      .mmul(Matrix.sub(y, X.mmul(Matrix.columnVector(b))))
      .to1DArray();

  /** Of the coefficients, and then of the baseline at the points. `ridge` is added to the diagonal of D. */
  function standardErrors(points, b = beta, ridge = [0, 0, 0]) {
    const ofBeta = inverse(Matrix.add(D, Matrix.diag(ridge))).mmul(WX.transpose());
    const ofBaseline = Matrix.sub(smoother(points), smoother(points).mmul(X).mmul(ofBeta));
    const e = residualsAt(b);
    return [...ofBeta.to2DArray(), ...ofBaseline.to2DArray()].map((own) => {
      const moves = new Map();
      for (const [i, { id }] of rows.entries()) moves.set(id, (moves.get(id) ?? 0) + own[i] * e[i]);
      return Math.hypot(...moves.values());
    });
  }
  return { beta, baseline, standardErrors, residualsAt, D, Xt, yt, trace: S.trace() };
}

/** By coordinate descent with the closed-form thresholding rules, on columns of length 1. */
export function densePenalized({ D, beta, standardErrors }, lambda, rule, open = [1, 1, 1]) {
  const lengths = D.diag().map(Math.sqrt);
  const thresholds = standardErrors([1])
    .slice(0, 3)
    .map((se, j) => open[j] * lambda * se * lengths[j]);
  const soft = (z, by) => Math.sign(z) * Math.max(Math.abs(z) - by, 0);
  const scad = (z, by) =>
    Math.abs(z) <= 2 * by ? soft(z, by) : Math.abs(z) <= 3.7 * by ? (2.7 * z - Math.sign(z) * 3.7 * by) / 1.7 : z;
  const b = [...beta];
  for (let sweep = 0; sweep < 500; sweep++) {
    for (const j of b.keys()) {
      const z = b[j] * lengths[j] + total(b.map((own, l) => D.get(j, l) * (beta[l] - own))) / lengths[j];
      b[j] = (rule === "scad" ? scad : soft)(z, thresholds[j]) / lengths[j];
    }
  }
  const ridge = b.map((own, j) => {
    const [size, by] = [Math.abs(own) * lengths[j], thresholds[j]];
    const slope = rule === "scad" ? Math.min(by, Math.max(3.7 * by - size, 0) / 2.7) : by;
    return (own === 0 ? 1e14 : slope / size) * lengths[j] ** 2;
  });
  return { beta: b, ridge, edf: solve(Matrix.add(D, Matrix.diag(ridge)), D).trace() };
}
