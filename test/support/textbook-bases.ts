// Bases and penalties written straight from their definitions, for a dense solve.
import { Matrix, solve } from "ml-matrix";

const square = (size, entry) =>
  new Matrix(Array.from({ length: size }, (_, i) => Array.from({ length: size }, (__, j) => entry(i, j))));

/** Powers of x, then one truncated power a knot, with a ridge on those. */
export function truncatedPowers(knots, degree) {
  const powers = Array.from({ length: degree + 1 }, (_, power) => power);
  return {
    row: (x) => [...powers.map((power) => x ** power), ...knots.map((knot) => (x >= knot ? (x - knot) ** degree : 0))],
    penalty: square(degree + 1 + knots.length, (i, j) => +(i === j && i > degree)),
  };
}

/** Values at the knots, tied to second derivatives γ by Rγ = Q'g (Green and Silverman 1994, §2.1). */
export function cubicByValues(knots, cyclic) {
  const size = knots.length - +cyclic;
  const [Q, R] = [Matrix.zeros(size, size), Matrix.zeros(size, size)];
  const add = (matrix, i, j, value) => matrix.set(i % size, j % size, matrix.get(i % size, j % size) + value);
  for (let i = 0; i + 1 < knots.length; i++) {
    const h = knots[i + 1] - knots[i];
    for (const a of [i, i + 1]) {
      for (const b of [i, i + 1]) {
        add(Q, a, b, (a === b ? -1 : 1) / h);
        add(R, a, b, h / (a === b ? 3 : 6));
      }
    }
  }
  for (const end of cyclic ? [] : [0, size - 1]) {
    Q.setRow(end, Array(size).fill(0));
    R.setRow(end, Array(size).fill(0)).set(end, end, 1);
  }
  const curvature = solve(R, Q);
  const row = (x) => {
    const i = Math.min(
      knots.findLastIndex((knot) => knot <= x),
      knots.length - 2,
    );
    const [h, next] = [knots[i + 1] - knots[i], (i + 1) % size];
    const t = (x - knots[i]) / h;
    const bend = (share, at, j) => ((share ** 3 - share) * h * h * curvature.get(at, j)) / 6;
    return Array.from(
      { length: size },
      (_, j) => (1 - t) * +(j === i) + t * +(j === next) + bend(1 - t, i, j) + bend(t, next, j),
    );
  };
  return { row, penalty: Q.transpose().mmul(curvature) };
}

/** Cubic B-splines on even knots around [0, 1), with second differences that wrap. */
export function cyclicBSplines(k) {
  const bump = (u) => (Math.max(2 - u, 0) ** 3 - 4 * Math.max(1 - u, 0) ** 3) / 6;
  const around = (gap) => Math.min(Math.abs(gap), k - Math.abs(gap));
  const differences = square(k, (i, j) => [-2, 1][around(i - j)] ?? 0);
  return {
    row: (x) => Array.from({ length: k }, (_, j) => bump(around(k * x - j))),
    penalty: differences.transpose().mmul(differences),
  };
}

export function solveDensely({ row, penalty }, x, y, lambda) {
  const design = new Matrix(x.map(row));
  const gram = design.transpose().mmul(design);
  const system = Matrix.mul(penalty, lambda).add(gram);
  const fitted = design.mmul(solve(system, design.transpose().mmul(Matrix.columnVector(y)))).to1DArray();
  const deviance = fitted.reduce((sum, value, i) => sum + (y[i] - value) ** 2, 0);
  return { fitted, deviance, edf: solve(system, gram).trace() };
}
