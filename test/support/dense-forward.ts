// Forward selection's statistics the textbook way: a mixed model with an n × n covariance, sharing nothing with the library.
import { CholeskyDecomposition, EigenvalueDecomposition, inverse, Matrix } from "ml-matrix";
import { denseBasis } from "./dense.ts";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
const column = Matrix.columnVector;
const beside = (blocks) => new Matrix(blocks.flatMap((block) => block.transpose().to2DArray())).transpose();
const outer = (Z) => Z.mmul(Z.transpose());
const eigen = (matrix) => new EigenvalueDecomposition(matrix, { assumeSymmetric: true });
const logFactorial = (count) => sum(range(1, count + 1).map(Math.log));

/** The random-effect columns of a centred O'Sullivan spline with knots at quantiles. */
export function splineColumns(x, k) {
  const sorted = [...new Set(x)].sort((a, b) => a - b);
  const breaks = range(0, k - 2).map((i) => {
    const rank = (i * (sorted.length - 1)) / (k - 3);
    const below = Math.min(Math.floor(rank), sorted.length - 2);
    return sorted[below] + (rank - below) * (sorted[below + 1] - sorted[below]);
  });
  const { design, penalties } = denseBasis({ basis: "osullivan" }, breaks);
  const B = design(x);
  const centring = eigen(outer(column(B.sum("column")))).eigenvectorMatrix.subMatrixColumn(range(0, k - 1));
  const { eigenvectorMatrix, realEigenvalues } = eigen(centring.transpose().mmul(penalties[0]).mmul(centring));
  const Z = B.mmul(centring).mmul(eigenvectorMatrix.subMatrixColumn(range(1, k - 1)));
  return Z.divRowVector(realEigenvalues.slice(1).map(Math.sqrt));
}

const FAMILIES = {
  gaussian: {
    mean: (eta) => eta,
    variance: () => 1,
  },
  binomial: {
    mean: (eta) => 1 / (1 + Math.exp(-eta)),
    variance: (mu) => mu * (1 - mu),
    logLik: (y, mu) => Math.log(y ? mu : 1 - mu),
  },
  poisson: {
    mean: Math.exp,
    variance: (mu) => mu,
    logLik: (y, mu) => y * Math.log(mu) - mu - logFactorial(y),
  },
};

/** Breslow and Clayton's iteration: Henderson's equations on the working response, then Schall's update of each variance. */
export function densePql(family, y, lines, blocks) {
  const { mean, variance, logLik } = FAMILIES[family];
  const n = y.length;
  const X = beside([y.map(() => 1), ...lines].map(column));
  const C = beside([X, ...blocks]);
  const owner = [...Array(X.columns).fill(-1), ...blocks.flatMap((Z, j) => Array(Z.columns).fill(j))];
  let lambda = blocks.map(() => 1);
  let eta = y.map(() => 0);
  let [w, z, H, nu, edf, scale, penalty] = [];
  for (let change = 1; change > 1e-8; ) {
    w = eta.map((value) => variance(mean(value)));
    z = eta.map((value, i) => value + (y[i] - mean(value)) / w[i]);
    const weighted = C.clone().mulColumnVector(w).transpose();
    penalty = owner.map((j) => lambda[j] ?? 0);
    H = weighted.mmul(C).add(Matrix.diag(penalty));
    const V = inverse(H);
    nu = V.mmul(weighted.mmul(column(z))).to1DArray();
    const next = C.mmul(column(nu)).to1DArray();
    const freedoms = V.diag().map((value, a) => 1 - value * penalty[a]);
    edf = sum(freedoms);
    scale = logLik ? 1 : sum(next.map((value, i) => (y[i] - value) ** 2)) / (n - edf);
    const own = (values, j) => sum(values.filter((_, a) => owner[a] === j));
    const squares = nu.map((value) => value * value);
    const updated = lambda.map((_, j) => (scale * own(freedoms, j)) / own(squares, j));
    change = Math.max(
      ...next.map((value, i) => Math.abs(value - eta[i])),
      ...updated.map((value, j) => Math.abs(value / lambda[j] - 1)),
    );
    [eta, lambda] = [next, updated];
  }

  const random = range(X.columns, C.columns);
  const inner = random.length > 0 ? H.selection(random, random) : Matrix.eye(1);
  const root = new CholeskyDecomposition(Matrix.add(inner, inner.transpose()).div(2)).lowerTriangularMatrix;
  const logRatio = 2 * sum(root.diag().map(Math.log)) - sum(random.map((a) => Math.log(penalty[a])));
  const roughness = sum(nu.map((value, a) => penalty[a] * value * value));
  const squares = sum(eta.map((value, i) => (y[i] - value) ** 2)) + roughness;
  const misfit = logLik
    ? roughness - 2 * sum(y.map((value, i) => logLik(value, mean(eta[i]))))
    : n + n * Math.log((2 * Math.PI * squares) / n);

  const covariance = blocks.reduce(
    (total, Z, j) => total.add(outer(Z).div(lambda[j])),
    Matrix.diag(w.map((v) => 1 / v)),
  );
  const precision = inverse(covariance.mul(scale));
  const PX = precision.mmul(X);
  const P = Matrix.sub(precision, PX.mmul(inverse(X.transpose().mmul(PX))).mmul(PX.transpose()));
  const form = (A, B) => A.transpose().mmul(P.mmul(B));
  const chiSquare = (A) =>
    form(column(z), A)
      .mmul(inverse(form(A, A)))
      .mmul(form(A, column(z)))
      .get(0, 0);

  return {
    eta,
    edf,
    lambda,
    marginalAic: misfit + logRatio + 2 * (X.columns + blocks.length + (logLik ? 0 : 1)),
    /** The root of the score χ² of some columns, beside any `others`. */
    lineScore: (columns, others = []) =>
      Math.sqrt(
        chiSquare(beside([...columns, ...others].map(column))) -
          (others.length && chiSquare(beside(others.map(column)))),
      ),
    /** Of a block's variance, given the other variances. `line` is the block's own, if the model lacks it. */
    curveScore(block, line) {
      const x = line && column(line);
      const Z = x ? Matrix.sub(block, x.mmul(form(x, block)).div(form(x, x).get(0, 0))) : block;
      const information = (A, B) => form(A, B).norm() ** 2 / 2;
      const shared = blocks.map((old) => information(old, Z));
      const old = blocks.map((A) => blocks.map((B) => information(A, B)));
      const explained =
        blocks.length &&
        Matrix.rowVector(shared)
          .mmul(inverse(new Matrix(old)))
          .mmul(column(shared))
          .get(0, 0);
      return (form(Z, column(z)).norm() ** 2 - form(Z, Z).trace()) / 2 / Math.sqrt(information(Z, Z) - explained);
    },
  };
}
