// Kernel machines from their definitions, on n × n matrices.
import { determinant, inverse, Matrix } from "ml-matrix";
import { generator } from "./data.ts";

export const total = (values) => Array.from(values).reduce((sum, value) => sum + value, 0);

/** Two covariates, a linear one, a subject and a response; `label` is its sign. */
export function points(n, seed = 1) {
  const random = generator(seed);
  const column = (value) => Array.from({ length: n }, (_, i) => value(i));
  const [u, v, z] = [0, 1, 2].map(() => column(() => 2 * random.uniform() - 1));
  const id = column((i) => i % 10);
  const y = column(
    (i) => Math.sin(3 * u[i]) + u[i] * v[i] + 0.3 * z[i] + 0.3 * Math.cos(2 * id[i]) + 0.3 * random.normal(),
  );
  return { u, v, z, id, y, w: column((i) => 1 + (i % 3)), label: y.map((value) => (value > 0 ? "up" : "down")) };
}

const distance = (a, b) => Math.hypot(...a.map((value, j) => value - b[j]));
const matern = (polynomial) => (a, b) => polynomial(2 * distance(a, b)) * Math.exp(-2 * distance(a, b));

/** By the options of each in a formula. */
export const KERNELS = {
  "gamma=2": (a, b) => Math.exp(-2 * distance(a, b) ** 2),
  'type="matern", nu=0.5, gamma=2': matern(() => 1),
  'type="matern", gamma=2': matern((r) => 1 + r),
  'type="matern", nu=2.5, gamma=2': matern((r) => 1 + r + (r * r) / 3),
  'type="polynomial", degree=3, gamma=1, centre=0': (a, b) => (1 + total(a.map((value, j) => value * b[j]))) ** 3,
};

export const gramOf = (kernel, at, data) =>
  new Matrix(at.u.map((u, i) => data.u.map((other, j) => kernel([u, at.v[i]], [other, data.v[j]]))));

/** y = Xβ + Ka + e, where e has the covariance `noise`. `reml` is −2 log likelihood, up to a constant. */
export function generalizedFit(K, X, y, noise = Matrix.eye(y.length)) {
  const V = Matrix.add(K, noise);
  const W = inverse(V);
  const information = X.transpose().mmul(W).mmul(X);
  const toBeta = inverse(information).mmul(X.transpose()).mmul(W);
  const P = Matrix.sub(W, W.mmul(X).mmul(toBeta));
  const column = Matrix.columnVector(y);
  const a = P.mmul(column);
  const squares = column.transpose().mmul(a).get(0, 0);
  return {
    beta: toBeta.mmul(column),
    a,
    P,
    residuals: noise.mmul(a).to1DArray(),
    edf: y.length - noise.mmul(P).trace(),
    reml: Math.log(determinant(V) * determinant(information)) + (y.length - X.columns) * Math.log(squares),
  };
}

/** Each loss, and its part of the dual objective at a slope, which is −∞ outside the slopes that the loss has. */
export function lossOf({ loss, tau, epsilon, delta }) {
  const within = (slope, low, high, value) => (slope >= low - 1e-9 && slope <= high + 1e-9 ? value : -Infinity);
  if (loss === "hinge")
    return { value: (y, f) => Math.max(0, 1 - y * f), dual: (y, slope) => within(y * slope, 0, 1, y * slope) };
  if (tau)
    return { value: (y, f) => (y - f) * (tau - +(y < f)), dual: (y, slope) => within(slope, tau - 1, tau, y * slope) };
  if (epsilon) {
    return {
      value: (y, f) => Math.max(0, Math.abs(y - f) - epsilon),
      dual: (y, slope) => within(slope, -1, 1, y * slope - epsilon * Math.abs(slope)),
    };
  }
  return {
    value: (y, f) => (Math.abs(y - f) <= delta ? (y - f) ** 2 : 2 * delta * Math.abs(y - f) - delta ** 2),
    dual: (y, slope) => within(slope, -2 * delta, 2 * delta, y * slope - slope ** 2 / 4),
  };
}
