// Penalized splines the textbook way, sharing nothing with the library: bases by recursion, penalties by
// quadrature, and dense matrices.
import { CholeskyDecomposition, EigenvalueDecomposition, inverse, Matrix } from "ml-matrix";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const range = (count) => Array.from({ length: count }, (_, i) => i);

/** Cox and de Boor's recursion, for an x in the knot interval `inside`. */
function bspline(knots, inside, j, degree, x, derivative) {
  if (degree === 0) return +(derivative === 0 && j === inside);
  const lower = (i) => {
    const width = knots[i + degree] - knots[i];
    return width && bspline(knots, inside, i, degree - 1, x, Math.max(derivative - 1, 0)) / width;
  };
  if (derivative > 0) return degree * (lower(j) - lower(j + 1));
  return (x - knots[j]) * lower(j) + (knots[j + degree + 1] - x) * lower(j + 1);
}

/** The value and the first two derivatives of the four cubic Hermite functions on [0, 1]. */
const HERMITE = [
  (t) => [2 * t ** 3 - 3 * t * t + 1, t ** 3 - 2 * t * t + t, 3 * t * t - 2 * t ** 3, t ** 3 - t * t],
  (t) => [6 * t * t - 6 * t, 3 * t * t - 4 * t + 1, 6 * t - 6 * t * t, 3 * t * t - 2 * t],
  (t) => [12 * t - 6, 6 * t - 4, 6 - 12 * t, 6 * t - 2],
];

/** Five-point Gauss-Legendre nodes and weights on [−1, 1]: exact to degree 9. */
const GAUSS = [
  [0, 128 / 225],
  ...[-1, 1].flatMap((side) =>
    [-1, 1].map((sign) => [
      (side * Math.sqrt(5 + sign * 2 * Math.sqrt(10 / 7))) / 3,
      (322 - sign * 13 * Math.sqrt(70)) / 900,
    ]),
  ),
];

/** `breaks` are the distinct knots from one end of the data to the other; a P-spline's must be even. */
export function denseBasis({ basis = "pspline", degree = 3, order = 2 }, breaks) {
  const [low, high] = [breaks[0], breaks.at(-1)];
  const step = basis === "pspline" ? breaks[1] - low : 0;
  const outer = range(degree).map((i) => (i + 1) * step);
  const knots = [...outer.map((by) => low - by).reverse(), ...breaks, ...outer.map((by) => high + by)];
  const k = basis === "hermite" ? 2 * breaks.length : breaks.length - 1 + degree;

  function within(x, derivative) {
    const i = breaks.slice(1, -1).filter((knot) => knot <= x).length;
    if (basis !== "hermite") return range(k).map((j) => bspline(knots, i + degree, j, degree, x, derivative));
    const h = breaks[i + 1] - breaks[i];
    const four = HERMITE[derivative]((x - breaks[i]) / h);
    return range(k).map((j) => (four[j - 2 * i] ?? 0) * h ** ((j % 2) - derivative));
  }

  function row(x, derivative = 0) {
    const end = Math.min(Math.max(x, low), high);
    if (end === x) return within(x, derivative);
    const slope = within(end, 1);
    return within(end, 0).map((value, j) => [value + (x - end) * slope[j], slope[j], 0][derivative]);
  }

  function penaltyRows(m) {
    if (basis === "pspline") {
      let rows = Matrix.eye(k).to2DArray();
      for (let pass = 0; pass < m; pass++) rows = rows.slice(1).map((next, i) => next.map((v, j) => v - rows[i][j]));
      return rows;
    }
    return breaks.slice(1).flatMap((right, i) => {
      const half = (right - breaks[i]) / 2;
      return GAUSS.map(([node, weight]) =>
        within(right - half + half * node, m).map((v) => v * Math.sqrt(weight * half)),
      );
    });
  }

  const orders = [order].flat();
  const penalties = orders.map((m) => new Matrix(penaltyRows(m))).map((root) => root.transpose().mmul(root));
  const design = (points, derivative = 0) => new Matrix(Array.from(points, (x) => row(x, derivative)));
  return { k, free: Math.min(...orders), penalties, design };
}

const quadratic = (rows, matrix) => rows.mmul(matrix).mul(rows).sum("row");
const logDeterminant = (matrix) => {
  const symmetric = Matrix.add(matrix, matrix.transpose()).div(2);
  return 2 * sum(new CholeskyDecomposition(symmetric).lowerTriangularMatrix.diag().map(Math.log));
};
const within = (matrix, columns) => columns.transpose().mmul(matrix).mmul(columns);

/** Eigenvectors of a symmetric matrix, less the `dropped` with the smallest eigenvalues. */
function leadingVectors(matrix, dropped) {
  const vectors = new EigenvalueDecomposition(matrix, { assumeSymmetric: true }).eigenvectorMatrix;
  return vectors.subMatrixColumn(range(matrix.rows).slice(dropped));
}

export function denseModel({ k, free, penalties, design }, x, y, weights = x.map(() => 1)) {
  const n = x.length;
  const B = design(x);
  const penaltyAt = (lambda) =>
    penalties.reduce((S, part, p) => S.add(Matrix.mul(part, lambda[p])), Matrix.zeros(k, k));

  function solve(lambda, w = weights) {
    const weighted = B.clone().mulColumnVector(w).transpose();
    const H = weighted.mmul(B);
    const V = inverse(Matrix.add(H, penaltyAt(lambda)));
    const beta = V.mmul(weighted.mmul(Matrix.columnVector(y)));
    const squares = B.mmul(beta)
      .to1DArray()
      .map((fitted, i) => weights[i] * (y[i] - fitted) ** 2);
    return { H, V, beta, squares, rss: sum(squares), edf: V.mmul(H).trace() };
  }

  /** REML or ML, for an intercept and a term that sums to zero. */
  function marginal(name, lambda, scale) {
    const { beta, rss } = solve(lambda);
    const sums = Matrix.columnVector(B.sum("column"));
    const Z = leadingVectors(Matrix.eye(k).sub(sums.mmul(sums.transpose()).div(sums.norm() ** 2)), 1);
    const X = B.mmul(Z).addColumn(0, Array(n).fill(1));
    const centred = (S) => Matrix.zeros(k, k).setSubMatrix(within(S, Z), 1, 1);
    const S = centred(penaltyAt(lambda));
    const U = leadingVectors(centred(penaltyAt([1, 1])), free);
    const A = X.clone().mulColumnVector(weights).transpose().mmul(X).add(S);
    const squares = rss + quadratic(beta.transpose(), penaltyAt(lambda))[0];
    const count = name === "reml" ? n - free : n;
    const phi = scale ?? squares / count;
    const ratio = logDeterminant(name === "reml" ? A : within(A, U)) - logDeterminant(within(S, U));
    return (squares / phi + count * Math.log(2 * Math.PI * phi) - sum(weights.map(Math.log)) + ratio) / 2;
  }

  function crossValidate(lambda, folds = range(n)) {
    const losses = [...new Set(folds)].map((fold) => {
      const { squares } = solve(
        lambda,
        weights.map((w, i) => (folds[i] === fold ? 0 : w)),
      );
      return sum(squares.filter((_, i) => folds[i] === fold));
    });
    return sum(losses) / n;
  }

  return {
    solve,
    criterion(lambda, { criterion, scale, folds }) {
      if (criterion === "reml" || criterion === "ml") return marginal(criterion, lambda, scale);
      if (criterion === "cv") return crossValidate(lambda, folds);
      const { rss, edf } = solve(lambda);
      const phi = scale ?? rss / n;
      const d = scale ? edf : edf + 1;
      const aic = rss / phi + n * Math.log(2 * Math.PI * phi) - sum(weights.map(Math.log)) + 2 * d;
      const aicc = aic + (2 * d * (d + 1)) / (n - d - 1);
      return { gcv: (n * rss) / (n - edf) ** 2, ubre: rss / n + phi * ((2 * edf) / n - 1), aic, aicc }[criterion];
    },
    curve(lambda, points, derivative = 0) {
      const { H, V, beta, rss, edf } = solve(lambda);
      const rows = design(points, derivative);
      const se = (covariance) => quadratic(rows, covariance).map((v) => Math.sqrt((v * rss) / (n - edf)));
      return { estimate: rows.mmul(beta).to1DArray(), se: se(V), frequentist: se(V.mmul(H).mmul(V)) };
    },
  };
}
