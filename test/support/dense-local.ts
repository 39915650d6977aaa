// Local polynomials the slow way: every row in one weighted least-squares fit for each point.
import { Matrix, QrDecomposition } from "ml-matrix";

const compact = (shape) => (u) => (Math.abs(u) <= 1 ? shape(Math.abs(u)) : 0);

export const KERNELS = {
  epanechnikov: compact((u) => 1 - u * u),
  uniform: compact(() => 1),
  triangular: compact((u) => 1 - u),
  biweight: compact((u) => (1 - u * u) ** 2),
  triweight: compact((u) => (1 - u * u) ** 3),
  tricube: compact((u) => (1 - u ** 3) ** 3),
  gaussian: (u) => Math.exp((-u * u) / 2),
};

export const dot = (a, b) => a.reduce((total, value, i) => total + value * b[i], 0);

/** For each term, the weight of each row in its coefficient. */
export function coefficientWeights(terms, weights) {
  const roots = weights.map(Math.sqrt);
  const qr = new QrDecomposition(new Matrix(terms.map((row, i) => row.map((value) => value * roots[i]))));
  return qr.solve(Matrix.diag(roots)).to2DArray();
}

export function lineWeights(x, point, { degree = 1, kernel = "epanechnikov", bandwidth, weights = undefined }) {
  const terms = x.map((value) => Array.from({ length: degree + 1 }, (_, j) => (value - point) ** j));
  const nearness = x.map((value, i) => KERNELS[kernel]((value - point) / bandwidth) * (weights?.[i] ?? 1));
  return coefficientWeights(terms, nearness);
}
