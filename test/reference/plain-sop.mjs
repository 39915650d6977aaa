// A Poisson adaptive P-spline by unaccelerated SOP (Rodríguez-Álvarez et al. 2019, §4.1 and appendix C). It shares no
// code with the library. Every variance starts at 1, and η at log(y + 0.1).
const SECOND_DIFFERENCE = [1, -2, 1];
const zeros = (count) => new Float64Array(count);
const total = (values) => values.reduce((sum, value) => sum + value, 0);

/** At each t in [0, 1], the first of `count` even cubic B-splines that is not 0, and the four values from there. */
function cubicRows(places, count) {
  return places.map((t) => {
    const first = Math.min(Math.floor(t * (count - 3)), count - 4);
    const u = t * (count - 3) - first;
    const sixfold = [(1 - u) ** 3, 3 * u ** 3 - 6 * u * u + 4, -3 * u ** 3 + 3 * u * u + 3 * u + 1, u ** 3];
    return { first, values: sixfold.map((value) => value / 6) };
  });
}

const times = ({ first, values }, vector) => values.reduce((sum, value, a) => sum + value * vector[first + a], 0);

function addOuter(matrix, { first, values }, weight) {
  for (let a = 0; a < values.length; a++)
    for (let b = 0; b < values.length; b++) matrix[first + a][first + b] += weight * values[a] * values[b];
}

/** By LDLᵀ in place, for three diagonals a side: the solution, the log determinant, and the band of the inverse. */
function solve(matrix, right) {
  const k = right.length;
  const end = (i) => Math.min(i + 4, k);
  const theta = right.slice();
  for (let i = 0; i < k; i++) {
    for (let j = i + 1; j < end(i); j++) {
      matrix[j][i] /= matrix[i][i];
      for (let l = i + 1; l < end(i); l++) matrix[j][l] -= matrix[j][i] * matrix[i][l];
      theta[j] -= matrix[j][i] * theta[i];
    }
  }
  const inverse = matrix.map(() => zeros(k));
  for (let i = k - 1; i >= 0; i--) {
    theta[i] /= matrix[i][i];
    for (let j = end(i) - 1; j >= i; j--) {
      if (j > i) theta[i] -= matrix[j][i] * theta[j];
      let entry = i === j ? 1 / matrix[i][i] : 0;
      for (let l = i + 1; l < end(i); l++) entry -= matrix[l][i] * inverse[l][j];
      inverse[i][j] = entry;
      inverse[j][i] = entry;
    }
  }
  return { theta, inverse, logDeterminant: total(matrix.map((row, i) => Math.log(row[i]))) };
}

/** `margin` is the share of its range by which Ψ reaches past each end. `tolerance` is on the REML deviance, and `floor` on a variance. */
export function plainSop(x, y, { k, variances, margin, tolerance, floor = 1e-10 }) {
  const [low, high] = [Math.min(...x), Math.max(...x)];
  const rows = cubicRows(
    Array.from(x, (value) => (value - low) / (high - low)),
    k,
  );
  const differences = Array.from({ length: k - 2 }, (_, first) => ({ first, values: SECOND_DIFFERENCE }));
  const psi = cubicRows(
    differences.map((_, i) => (i / (k - 3) + margin) / (1 + 2 * margin)),
    variances,
  );
  let lambda = zeros(variances).fill(1);
  let eta = Array.from(y, (count) => Math.log(count + 0.1));
  let [edf, deviance] = [0, Infinity];
  for (let pass = 0, change = 1; pass < 200 && change > 1e-6; pass++) {
    const weights = eta.map(Math.exp);
    const z = eta.map((value, i) => value + y[i] / weights[i] - 1);
    const gram = Array.from({ length: k }, () => zeros(k));
    const right = zeros(k);
    rows.forEach((row, i) => {
      addOuter(gram, row, weights[i]);
      for (let a = 0; a < 4; a++) right[row.first + a] += weights[i] * z[i] * row.values[a];
    });
    let next;
    for (let step = 0, fall = Infinity; step < 200 && fall > tolerance; step++) {
      const local = psi.map((row) => times(row, lambda));
      const matrix = gram.map((row) => row.slice());
      for (const row of differences) addOuter(matrix, row, local[row.first]);
      const { theta, inverse, logDeterminant } = solve(matrix, right);
      next = rows.map((row) => times(row, theta));
      const [dimensions, squares] = [zeros(variances), zeros(variances)];
      let value = logDeterminant + total(next.map((own, i) => weights[i] * (z[i] - own) ** 2));
      differences.forEach((row, i) => {
        const variance = total(row.values.map((sign, a) => sign * times(row, inverse[i + a])));
        const square = times(row, theta) ** 2;
        value += local[i] * square - Math.log(local[i]);
        psi[i].values.forEach((share, a) => {
          const l = psi[i].first + a;
          dimensions[l] += lambda[l] * share * (1 / local[i] - variance);
          squares[l] += share * square;
        });
      });
      edf = 2 + total(dimensions);
      lambda = squares.map((square, l) => 1 / Math.max(square / Math.max(dimensions[l], floor), floor));
      [fall, deviance] = [Math.abs(deviance - value), value];
    }
    change = total(next.map((value, i) => (value - eta[i]) ** 2)) / total(next.map((value) => value * value));
    eta = next;
  }
  return { edf, eta, lambda };
}
