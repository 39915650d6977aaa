// The objective that robustSmooth maximizes, written out with dense matrices, and a general-purpose climb to its top.
import { CholeskyDecomposition, Matrix, solve } from "ml-matrix";
import { denseCurve, dot, times } from "./dense-curve.ts";

/** By Lanczos's formula. */
function logGamma(x) {
  const terms = [
    76.18009172947146, -86.5053203294168, 24.01409824083091, -1.231739572450155, 1.208650973866179e-3,
    -5.395239384953e-6,
  ];
  const series = terms.reduce((total, term, j) => total + term / (x + 1 + j), 1.000000000190015);
  return (x + 0.5) * Math.log(x + 5.5) - x - 5.5 + Math.log((Math.sqrt(2 * Math.PI) * series) / x);
}

export function logDensity(residual, logScale, df) {
  const square = residual ** 2 * Math.exp(-logScale);
  if (df === Infinity) return -(square + logScale + Math.log(2 * Math.PI)) / 2;
  const peak = logGamma((df + 1) / 2) - logGamma(df / 2) - Math.log(df * Math.PI) / 2;
  return peak - logScale / 2 - ((df + 1) / 2) * Math.log(1 + square / df);
}

/** A cubic P-spline's design, and its second differences. */
export function denseSpline(x, k) {
  const { rowAt } = denseCurve(x, x, { k, lambda: 1 });
  const differences = Array.from({ length: k - 2 }, (_, i) =>
    Array.from({ length: k }, (_, j) => [1, -2, 1][j - i] ?? 0),
  );
  return { k, design: x.map((point) => rowAt(point)), differences };
}

export function roughness({ differences }, coefficients) {
  const own = times(differences, coefficients);
  return dot(own, own);
}

/** With the curve integrated out by Laplace's method, at the expected information. `logScales` has log σ² for each row. */
export function marginalLikelihood(spline, y, coefficients, logPrecision, logScales, df) {
  const { k, design, differences } = spline;
  const information = df === Infinity ? 1 : (df + 1) / (df + 3);
  const rows = new Matrix([
    ...design.map((row, i) => row.map((value) => value * Math.sqrt(information * Math.exp(-logScales[i])))),
    ...differences.map((row) => row.map((value) => value * Math.exp(logPrecision / 2))),
  ]);
  const root = new CholeskyDecomposition(rows.gram()).lowerTriangularMatrix;
  const fit = design.reduce((total, row, i) => total + logDensity(y[i] - dot(row, coefficients), logScales[i], df), 0);
  const prior = ((k - 2) * logPrecision - Math.exp(logPrecision) * roughness(spline, coefficients)) / 2;
  return fit + prior - root.diag().reduce((total, pivot) => total + Math.log(pivot), 0);
}

/** Levenberg and Marquardt's method, on derivatives by differences. */
export function maximize(objective, start) {
  const h = 1e-4;
  const moved = (x, i, by) => x.with(i, x[i] + by);
  const gradientAt = (x) => x.map((_, i) => (objective(moved(x, i, h)) - objective(moved(x, i, -h))) / (2 * h));
  let x = start;
  let curvature = Matrix.eye(x.length);
  for (let step = 0, damping = 1, length = 1; length > 1e-7; step++) {
    if (step > 200) throw new Error("the dense climb did not end");
    const gradient = gradientAt(x);
    const value = objective(x);
    if (step % 4 === 0) {
      const along = x.map((_, i) => objective(moved(x, i, h)));
      const half = x.map((_, i) =>
        x.map((_, j) => (j > i ? 0 : (along[i] + along[j] - value - objective(moved(moved(x, i, h), j, h))) / h / h)),
      );
      curvature = new Matrix(half.map((row, i) => row.map((entry, j) => (j > i ? half[j][i] : entry))));
    }
    for (; ; damping *= 4) {
      const move = solve(Matrix.eye(x.length).mul(damping).add(curvature), Matrix.columnVector(gradient)).to1DArray();
      const next = x.map((own, i) => own + move[i]);
      length = Math.hypot(...move);
      if (length > 1e-7 && !(length < 3 && objective(next) >= value)) continue;
      [x, damping] = [next, damping / 4];
      break;
    }
  }
  return x;
}
