// Variational fits as the textbooks write them, on dense matrices, and exact answers by quadrature.
import { CholeskyDecomposition, inverse, Matrix } from "ml-matrix";
import { generator } from "./data.ts";

export const total = (values) => values.reduce((sum, value) => sum + value, 0);
const range = (count) => [...Array(count).keys()];
const logDeterminant = (matrix) =>
  2 *
  total(
    new CholeskyDecomposition(Matrix.add(matrix, matrix.transpose()).div(2)).lowerTriangularMatrix.diag().map(Math.log),
  );
const traceOf = (a, b) => Matrix.mul(a, b).sum();

/** Of half a whole number. */
export const logGamma = (x) => (x === 1 ? 0 : x === 0.5 ? Math.log(Math.PI) / 2 : Math.log(x - 1) + logGamma(x - 1));
export const normalDensity = (z) => Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI);

/** Simpson's rule. */
export function integrate(f, from, to, steps) {
  const step = (to - from) / steps;
  let sum = f(from) + f(to);
  for (let i = 1; i < steps; i++) sum += (i % 2 ? 4 : 2) * f(from + i * step);
  return (sum * step) / 3;
}

/** By Craig's integral, which keeps its digits in the tail. */
export function logNormalCdf(x) {
  if (Math.abs(x) < 2) return Math.log(0.5 + integrate(normalDensity, 0, x, 100));
  const rest = integrate((angle) => Math.exp((-x * x) / 2 / Math.tan(angle) ** 2), 0, Math.PI / 2, 200) / Math.PI;
  return x < 0 ? Math.log(rest) - (x * x) / 2 : Math.log1p(-rest * Math.exp((-x * x) / 2));
}

export const LOG_DENSITIES = {
  logit: (y, eta) => y * eta - Math.log1p(Math.exp(eta)),
  probit: (y, eta) => logNormalCdf(y ? eta : -eta),
  poisson: (y, eta) => y * eta - Math.exp(eta) - logGamma(y + 1),
};

export function visits(groups, each, seed = 1) {
  const { uniform, normal } = generator(seed);
  const rows = range(groups).flatMap((group) => {
    const effect = normal();
    return range(each).map(() => {
      const [x, z] = [uniform(), normal()];
      const eta = Math.sin(6 * x) + z / 2 + effect;
      let count = 0;
      for (let left = uniform(); left > Math.exp(-Math.exp(eta)); left *= uniform()) count++;
      const waiting = (-Math.exp(eta) * Math.log(uniform() * uniform())) / 2;
      return { group, id: `s${group + 100}`, x, z, y: eta + normal() / 2, yes: +(eta + normal() > 0), count, waiting };
    });
  });
  return Object.fromEntries(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])]));
}

/** The design [free, Z] with a random intercept a group, and its penalty. `free` may have a penalty of its own. */
export function mixedDesign(free, group, own) {
  const levels = Math.max(...group) + 1;
  const C = new Matrix(group.map((g, i) => [...free[i], ...range(levels).map((level) => +(level === g))]));
  const blank = () => Matrix.zeros(C.columns, C.columns);
  const random = { S: blank().setSubMatrix(Matrix.eye(levels), free[0].length, free[0].length), rank: levels };
  return { C, penalties: own ? [{ S: blank().setSubMatrix(own.S, 0, 0), rank: own.rank }, random] : [random] };
}

const secondMoment = (mean, covariance) => Matrix.add(covariance, mean.mmul(mean.transpose()));

/**
 * Coordinate ascent for a Gaussian mixed model (Pearce 2009, Algorithm 4.1). A penalty has a gamma prior on its precision, or
 * with `median` a half-Cauchy one, by an auxiliary variable. The first `proper` coefficients are N(0, sd²·φ).
 */
export function gaussianAscent(
  { C, penalties },
  y,
  { priors, scale = { shape: 0, rate: 0 }, proper = 0, sd = 1 },
  rounds,
) {
  const [H, Y] = [C.transpose().mmul(C), Matrix.columnVector(y)];
  const [Cy, n] = [C.transpose().mmul(Y), y.length];
  const F = Matrix.diag(range(C.columns).map((a) => (a < proper ? 1 / sd ** 2 : 0)));
  const precisions = penalties.map(() => 1);
  let [noise, result] = [1, undefined];
  for (let round = 0; round < rounds; round++) {
    const covariance = inverse(
      penalties.reduce((sum, { S }, j) => sum.add(Matrix.mul(S, precisions[j])), Matrix.add(H, F).mul(noise)),
    );
    const mean = covariance.mmul(Cy).mul(noise);
    const moment = secondMoment(mean, covariance);
    const own = {
      shape: scale.shape + (n + proper) / 2,
      rate: scale.rate + (C.mmul(mean).sub(Y).norm() ** 2 + traceOf(H, covariance) + traceOf(F, moment)) / 2,
    };
    const factors = penalties.map(({ S, rank }, j) => {
      const { shape = 0.5, median, rate = 1 / (precisions[j] + median * noise) } = priors[j];
      if (median) Object.assign(own, { shape: own.shape + 0.5, rate: own.rate + median * rate });
      return { shape: shape + rank / 2, rate: rate + traceOf(S, moment) / 2, auxiliary: rate };
    });
    factors.forEach(({ shape, rate }, j) => {
      precisions[j] = shape / rate;
    });
    noise = own.shape / own.rate;
    result = { mean, covariance, precisions, noise, factors: [...factors, own] };
  }
  /** With identity penalties, and a proper prior on the scale. */
  const bound = () =>
    (C.columns - n * Math.log(2 * Math.PI) + logDeterminant(result.covariance)) / 2 -
    proper * Math.log(sd) +
    total(
      [...priors, scale].map(({ shape, rate, median }, j) => {
        const own = result.factors[j];
        const prior = median
          ? 1 + Math.log((Math.sqrt(median) * own.auxiliary) / Math.PI)
          : shape * Math.log(rate) - logGamma(shape);
        return prior - own.shape * Math.log(own.rate) + logGamma(own.shape);
      }),
    );
  return { ...result, bound };
}

/**
 * Ormerod's Algorithms 6 and 8 for one variance, with `row` giving each row's [E, e, W] from its mean and variance. With no
 * `prior`, the first `free` coefficients are parameters, and the variance is that of maximum likelihood.
 */
export function generalizedAscent({ C, penalties: [{ S, rank }] }, y, row, prior, rounds) {
  const free = C.columns - rank;
  const random = (matrix) => matrix.subMatrix(free, C.columns - 1, free, C.columns - 1);
  let [mean, covariance, precision] = [Matrix.zeros(C.columns, 1), Matrix.zeros(C.columns, C.columns), 1];
  const rowsNow = () => {
    const variances = C.mmul(covariance).mul(C).sum("row");
    return C.mmul(mean)
      .to1DArray()
      .map((m, i) => row(y[i], m, variances[i]));
  };
  for (let round = 0; round < rounds; round++) {
    const rows = rowsNow();
    const P = Matrix.mul(S, precision);
    const A = C.clone()
      .mulColumnVector(rows.map(([, , W]) => W))
      .transpose()
      .mmul(C)
      .add(P);
    const score = C.transpose()
      .mmul(Matrix.columnVector(rows.map(([, e]) => e)))
      .sub(P.mmul(mean));
    const whole = inverse(A);
    mean = whole
      .mmul(score)
      .mul(round < 10 ? 0.3 : 1)
      .add(mean);
    covariance = prior ? whole : Matrix.zeros(C.columns, C.columns).setSubMatrix(inverse(random(A)), free, free);
    precision =
      ((prior?.shape ?? 0) + rank / 2) / ((prior?.rate ?? 0) + traceOf(S, secondMoment(mean, covariance)) / 2);
  }
  const likelihoodBound = () =>
    total(rowsNow().map(([E]) => E)) + (logDeterminant(random(covariance)) + rank * Math.log(precision)) / 2;
  return { mean, covariance, precision, likelihoodBound };
}

/** E log p(y, ν, precision) plus the entropies, for an intercept that is N(0, sd²) and random effects, at a given normal. */
export function boundAt(
  { C, penalties: [{ S, rank }] },
  y,
  logDensity,
  { coefficients, covariance },
  { shape, rate, sd },
) {
  const [mean, spread] = [
    Matrix.columnVector(Array.from(coefficients)),
    Matrix.from1DArray(C.columns, C.columns, covariance),
  ];
  const moment = secondMoment(mean, spread);
  const [means, variances] = [C.mmul(mean).to1DArray(), C.mmul(spread).mul(C).sum("row")];
  const ofRows = y.map((own, i) =>
    integrate((z) => normalDensity(z) * logDensity(own, means[i] + Math.sqrt(variances[i]) * z), -8, 8, 80),
  );
  const ofIntercept = -Math.log(sd) - moment.get(0, 0) / (2 * sd * sd);
  const own = shape + rank / 2;
  const ofEffects =
    shape * Math.log(rate) - logGamma(shape) + logGamma(own) - own * Math.log(rate + traceOf(S, moment) / 2);
  return total(ofRows) + ofIntercept + ofEffects + (C.columns + logDeterminant(spread)) / 2;
}

/** The log-likelihood of a random-intercept model, with each group's effect integrated out. */
export function groupedLikelihood(logDensity, y, group, etaOf, sd, steps = 80) {
  const rowsOf = range(Math.max(...group) + 1).map((g) => range(y.length).filter((i) => group[i] === g));
  const joint = (rows) => (z) =>
    normalDensity(z) * Math.exp(total(rows.map((i) => logDensity(y[i], etaOf(i) + sd * z))));
  return total(rowsOf.map((rows) => Math.log(integrate(joint(rows), -6, 6, steps))));
}

/** From a joint log density on an even grid of two parameters: the log of its integral, and each one's mean and sd. */
export function onGrid(logJoint, ...axes) {
  const places = axes.map(([from, to, count]) => range(count).map((i) => from + ((to - from) * i) / (count - 1)));
  const points = places[0].flatMap((a) => places[1].map((b) => ({ at: [a, b], mass: Math.exp(logJoint(a, b)) })));
  const mass = total(points.map((point) => point.mass));
  const meanOf = (of) => total(points.map((point) => point.mass * of(...point.at))) / mass;
  return {
    logEvidence: Math.log(mass * (places[0][1] - places[0][0]) * (places[1][1] - places[1][0])),
    moments: (of) => ({ estimate: meanOf(of), se: Math.sqrt(meanOf((a, b) => of(a, b) ** 2) - meanOf(of) ** 2) }),
  };
}
