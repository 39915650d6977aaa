// The sandwich smoother by its definition: one dense Kronecker system, on B-splines from the Cox-de Boor recursion.
import { inverse, Matrix } from "ml-matrix";

export interface DenseAxis {
  at: number[];
  k: number;
  degree: number;
  order: number;
  range: [number, number];
}

function basisRow({ k, degree, range: [low, high] }: DenseAxis, x: number, derivative = 0): number[] {
  const step = (high - low) / (k - degree);
  const t = Math.min((x - low) / step, k - degree - 1e-13) + degree;
  const spline = (j: number, d: number, v: number): number => {
    if (d === 0) return +(v === 0 && t >= j && t < j + 1);
    if (v > 0) return (spline(j, d - 1, v - 1) - spline(j + 1, d - 1, v - 1)) / step;
    return ((t - j) * spline(j, d - 1, 0) + (j + d + 1 - t) * spline(j + 1, d - 1, 0)) / d;
  };
  return Array.from({ length: k }, (_, j) => spline(j, degree, derivative));
}

function penalty({ k, order }: DenseAxis): Matrix {
  let rows = Matrix.eye(k).to2DArray();
  for (let m = 0; m < order; m++) rows = rows.slice(1).map((row, i) => row.map((value, j) => value - rows[i][j]));
  return new Matrix(rows).transpose().mmul(new Matrix(rows));
}

/** `fill` takes the observations to the cells, x running fastest. Covariances are for a scale of 1. */
export function denseSandwich(axes: DenseAxis[], lambda: number[], z: ArrayLike<number>, fill?: Matrix) {
  const [Bx, By] = axes.map((axis) => new Matrix(axis.at.map((x) => basisRow(axis, x))));
  const [Gx, Gy] = [Bx, By].map((B) => B.transpose().mmul(B));
  const [Px, Py] = axes.map(penalty);
  const B = By.kroneckerProduct(Bx);
  const S = Gy.kroneckerProduct(Px)
    .mul(lambda[0])
    .add(Py.kroneckerProduct(Gx).mul(lambda[1]))
    .add(Py.kroneckerProduct(Px).mul(lambda[0] * lambda[1]));
  const G = B.transpose().mmul(B);
  const posterior = inverse(Matrix.add(G, S));
  const fromCells = posterior.mmul(B.transpose());
  const smoother = fill ? fromCells.mmul(fill) : fromCells;
  const coefficients = smoother.mmul(Matrix.columnVector(Array.from(z)));
  return {
    posterior,
    smoother,
    hat: () => B.mmul(fromCells),
    frequentist: smoother.mmul(smoother.transpose()),
    coefficients: coefficients.to1DArray(),
    cells: B.mmul(coefficients).to1DArray(),
    edf: posterior.mmul(G).trace(),
    row: (x: number, y: number, orders = [0, 0]) =>
      basisRow(axes[1], y, orders[1]).flatMap((down) => basisRow(axes[0], x, orders[0]).map((across) => down * across)),
  };
}

export const quadraticForm = (V: Matrix, row: number[]): number =>
  Matrix.rowVector(row).mmul(V).mmul(Matrix.columnVector(row)).get(0, 0);

/** Each cell's mean, or that of the smallest square about it with a point in it, by looking at every point. */
export function denseFill(places: number[][], [width, height]: number[], weights?: number[]): Matrix {
  const rows = Array.from({ length: width * height }, (_, cell) => {
    const away = places.map(([i, j]) => Math.max(Math.abs(i - (cell % width)), Math.abs(j - Math.floor(cell / width))));
    const taken = away.map((own, row) => (own === Math.min(...away) ? (weights?.[row] ?? 1) : 0));
    const total = taken.reduce((a, b) => a + b);
    return taken.map((weight) => weight / total);
  });
  return new Matrix(rows);
}

/** Seeded, and uniform on (0, 1). */
export function uniforms(seed: number): () => number {
  let state = seed * 7919 + 12345;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

export const surface = (x: number, y: number): number => Math.sin(5 * x) * Math.cos(3 * y) + x * y;

/** A row for each y, on the unit square, with errors of standard deviation `sd`. */
export function noisyGrid(width: number, height: number, sd: number, seed = 1, truth = surface) {
  const random = uniforms(seed);
  const [x, y] = [width, height].map((length) => Array.from({ length }, (_, i) => i / (length - 1)));
  return { x, y, z: y.map((v) => x.map((u) => truth(u, v) + sd * Math.sqrt(12) * (random() - 0.5))) };
}

export function noisyPoints(count: number, sd: number, seed = 1) {
  const random = uniforms(seed);
  const [x, y] = [0, 1].map(() => Array.from({ length: count }, random));
  return { x, y, z: x.map((u, i) => surface(u, y[i]) + sd * Math.sqrt(12) * (random() - 0.5)) };
}
