// Repeated measures, and varying-coefficient estimates written straight from their definitions on dense matrices.
import { CholeskyDecomposition, inverse, Matrix, solve } from "ml-matrix";
import { generator, linspace } from "./data.ts";
import { cubicByValues, truncatedPowers } from "./textbook-bases.ts";

export const TIMES = [0, 0.1, 0.25, 0.4, 0.5, 0.7, 0.85, 1];
export const COLUMNS = { response: "y", time: "t", subject: "id" };

/** a and g are constant within a subject; a, b and z matter, and c and w do not. The first subject has one visit. */
export function visits(subjects, { seed = 1, times = TIMES, sd = 0.4 } = {}) {
  const { uniform, normal } = generator(seed);
  return Array.from({ length: subjects }, (_, id) => {
    const [a, g, level] = [1 + normal(), ["u", "v", "w"][id % 3], sd * normal()];
    const own = id === 0 ? [times[3]] : times.filter((__, j) => j === id % times.length || uniform() < 0.6);
    return own.map((t) => {
      const [b, c, z, w] = [2 * normal(), normal(), normal() + 3, normal()];
      return {
        id,
        t,
        a,
        g,
        b,
        c,
        z,
        w,
        y: 5 + Math.sin(4 * t) + a * (1 + t * t) + 0.3 * b * Math.cos(3 * t) + 0.5 * z + level + sd * normal(),
      };
    });
  }).flat();
}

export const natural = cubicByValues(TIMES, false);

/** Cubic splines with one knot, mixed so that the length of a curve's coefficients is the root of its squared integral. */
export const oneKnot = (() => {
  const { row } = truncatedPowers([0.5], 3);
  const grid = new Matrix(linspace(0.5 / 4000, 1 - 0.5 / 4000, 4000).map(row));
  const mix = inverse(new CholeskyDecomposition(grid.transpose().mmul(grid).div(4000)).lowerTriangularMatrix);
  return { row: (t) => mix.mmul(Matrix.columnVector(row(t))).to1DArray() };
})();

const dot = (a, b) => a.reduce((sum, value, j) => sum + value * b[j], 0);
export const solved = (matrix, side) => solve(matrix, Matrix.columnVector(side)).to1DArray();

export class DenseModel {
  constructor(rows, basis, covariates, constant = [], weights = rows.map(() => 1 / rows.length)) {
    Object.assign(this, { rows, basis, weights, k: basis.row(0).length, curves: covariates.length + 1 });
    this.design = rows.map((row) => [
      ...[1, ...covariates.map((name) => row[name])].flatMap((x) => basis.row(row.t).map((value) => x * value)),
      ...constant.map((name) => row[name]),
    ]);
    this.size = this.design[0].length;
    const span = (first, length) => Array.from({ length }, (_, j) => first + j);
    this.groups = [
      ...span(0, this.curves).map((c) => span(c * this.k, this.k)),
      ...span(this.curves * this.k, constant.length).map((j) => [j]),
    ];
    this.ids = [...new Set(rows.map(({ id }) => id))].sort((a, b) => a - b);
  }

  sums(countOf = () => 1) {
    const weighted = new Matrix(
      this.design.map((row, i) => row.map((value) => value * this.weights[i] * countOf(this.rows[i].id))),
    ).transpose();
    return {
      gram: weighted.mmul(new Matrix(this.design)),
      side: weighted.mmul(Matrix.columnVector(this.rows.map(({ y }) => y))).to1DArray(),
    };
  }

  roughness(lambda) {
    const penalty = Matrix.zeros(this.size, this.size);
    for (const [c, own] of lambda.entries())
      penalty.setSubMatrix(Matrix.mul(this.basis.penalty, own), c * this.k, c * this.k);
    return penalty;
  }

  fit(penalty = 0, countOf = undefined) {
    const { gram, side } = this.sums(countOf);
    return solved(gram.add(penalty), side);
  }

  curve(coefficients, c, at) {
    return at.map((t) => dot(this.basis.row(t), coefficients.slice(c * this.k)));
  }

  /** By a refit without each fold. */
  crossValidate(fitUnder, foldOf = (id) => id) {
    const fits = new Map(
      [...new Set(this.ids.map(foldOf))].map((fold) => [fold, fitUnder((id) => +(foldOf(id) !== fold))]),
    );
    return this.rows.reduce(
      (sum, { id, y }, i) => sum + this.weights[i] * (y - dot(this.design[i], fits.get(foldOf(id)))) ** 2,
      0,
    );
  }

  /** A⁻¹s for each subject. */
  influences(coefficients, penalty = 0) {
    const bread = inverse(this.sums().gram.add(penalty));
    const scores = Matrix.zeros(this.ids.length, this.size);
    this.rows.forEach(({ id, y }, i) => {
      const error = this.weights[i] * (y - dot(this.design[i], coefficients));
      scores.setRow(
        id,
        scores.getRow(id).map((value, j) => value + error * this.design[i][j]),
      );
    });
    return scores.mmul(bread).to2DArray();
  }

  errors(influences, c, at) {
    return at.map((t) => Math.hypot(...influences.map((own) => this.curve(own, c, [t])[0])));
  }

  norms(coefficients) {
    return this.groups.map((group) => Math.hypot(...group.map((j) => coefficients[j])));
  }

  /** The plain iterated ridge, run until a dying group has vanished. */
  iteratedRidge(slopeOf, countOf = undefined) {
    const { gram, side } = this.sums(countOf);
    let coefficients = solved(gram, side);
    const first = this.norms(coefficients);
    for (let step = 0; step < 150; step++) {
      const ridges = this.norms(coefficients).flatMap((norm, g) =>
        this.groups[g].map(() => (g && slopeOf(norm, first[g])) / (2 * Math.max(norm, 1e-12))),
      );
      coefficients = solved(Matrix.diag(ridges).add(gram), side);
    }
    return coefficients;
  }

  /** Chiang, Rice and Wu's estimate, for the first of the columns. */
  components(lambda, names, countOf = () => 1) {
    const x = (row) => [1, ...names.map((name) => row[name])];
    const firsts = this.ids.map((id) => this.rows.find((row) => row.id === id));
    const total = this.ids.reduce((sum, id) => sum + countOf(id), 0);
    const moments = new Matrix(firsts.map((row) => x(row).map((value) => (value * countOf(row.id)) / total)))
      .transpose()
      .mmul(new Matrix(firsts.map(x)));
    const { gram, side } = this.sums(countOf);
    const unmixed = solve(moments, Matrix.from1DArray(this.curves, this.k, side));
    const own = gram.subMatrix(0, this.k - 1, 0, this.k - 1);
    return lambda.flatMap((value, c) => solved(Matrix.mul(this.basis.penalty, value).add(own), unmixed.getRow(c)));
  }
}

export const scadSlope = (size, lambda) => (size <= lambda ? lambda : Math.max(3.7 * lambda - size, 0) / 2.7);
