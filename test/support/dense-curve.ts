// A cubic P-spline by the textbook: Cox and de Boor's recurrence, and the inverse of the dense normal equations.

function bspline(knots, j, degree, x, derivative) {
  if (degree === 0) return derivative === 0 && knots[j] <= x && x < knots[j + 1] ? 1 : 0;
  const [left, right] = [j, j + 1].map(
    (i) => bspline(knots, i, degree - 1, x, Math.max(derivative - 1, 0)) / (knots[i + degree] - knots[i]),
  );
  return derivative > 0 ? degree * (left - right) : (x - knots[j]) * left + (knots[j + degree + 1] - x) * right;
}

function invert(matrix) {
  const rows = matrix.map((row, i) => [...row, ...row.map((_, j) => +(i === j))]);
  for (let p = 0; p < rows.length; p++) {
    rows[p] = rows[p].map((value) => value / rows[p][p]);
    for (let i = 0; i < rows.length; i++) {
      if (i !== p) rows[i] = rows[i].map((value, j) => value - rows[i][p] * rows[p][j]);
    }
  }
  return rows.map((row) => row.slice(rows.length));
}

export const dot = (a, b) => a.reduce((total, value, i) => total + value * b[i], 0);
export const times = (matrix, vector) => matrix.map((row) => dot(row, vector));

/** The rows of a row-major `{ data, shape }`. */
export const rowsOf = ({ data, shape: [count, size] }) =>
  Array.from({ length: count }, (_, i) => Array.from(data.subarray(i * size, (i + 1) * size)));

export function denseCurve(x, y, { k, lambda, weights = x.map(() => 1) }) {
  const [low, high] = [Math.min(...x), Math.max(...x)];
  const knots = Array.from({ length: k + 4 }, (_, i) => low + ((i - 3) * (high - low)) / (k - 3));
  const columns = Array.from({ length: k }, (_, j) => j);
  const rowAt = (point, derivative = 0) => columns.map((j) => bspline(knots, j, 3, point, derivative));
  const design = x.map((point) => rowAt(point));
  const weighted = (product) => design.reduce((total, row, i) => total + weights[i] * product(row, i), 0);
  const gram = columns.map((a) => columns.map((b) => weighted((row) => row[a] * row[b])));
  const normal = gram.map((row) => [...row]);
  for (let j = 0; j + 2 < k; j++) {
    for (const a of [0, 1, 2])
      for (const b of [0, 1, 2]) normal[j + a][j + b] += lambda * [1, -2, 1][a] * [1, -2, 1][b];
  }
  const inverse = invert(normal);
  const coefficients = times(
    inverse,
    columns.map((j) => weighted((row, i) => row[j] * y[i])),
  );
  const fitted = times(design, coefficients);
  const n = weights.filter((weight) => weight > 0).length;
  const edf = columns.reduce((total, j) => total + dot(inverse[j], gram[j]), 0);
  const deviance = weighted((_, i) => (y[i] - fitted[i]) ** 2);
  const scale = deviance / (n - edf);
  return {
    n,
    edf,
    deviance,
    scale,
    fitted,
    rowAt,
    meanRow: columns.map((j) => design.reduce((total, row) => total + row[j], 0) / x.length),
    estimate: (row) => dot(row, coefficients),
    se(row, frequentist = false) {
      const solved = times(inverse, row);
      return Math.sqrt(scale * dot(solved, frequentist ? times(gram, solved) : row));
    },
  };
}
