// The general sampler against answers that share no code with it: sums over grids, and dense algebra.
import { CholeskyDecomposition, Matrix } from "ml-matrix";
import { createEngine, gam, mcmc } from "splinery";
import { afterAll, expect, test } from "vitest";
import { convergenceOf } from "../../src/math/convergence.ts";
import { logGamma } from "../../src/math/special.ts";
import { generator, linspace } from "./data.ts";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const grid = (...axes) => axes.reduce((points, axis) => points.flatMap((p) => axis.map((x) => [...p, x])), [[]]);
const column = (data, width, j) => Float64Array.from({ length: data.length / width }, (_, i) => data[i * width + j]);
const coefficient = (chains, j) => column(chains.coefficients().data, chains.coefficients().shape[1], j);
const logLambda = (chains, width, j) => column(chains.lambda.data ?? chains.lambda, width, j).map(Math.log);
const logistic = (eta) => 1 / (1 + Math.exp(-eta));

/** The mean and variance of each coordinate, from a log density on a grid. */
function moments(points, logDensity) {
  const heights = points.map(logDensity).map((height) => (Number.isNaN(height) ? -Infinity : height));
  const top = heights.reduce((a, b) => Math.max(a, b));
  const weights = heights.map((height) => Math.exp(height - top));
  const expected = (of) => sum(points.map((point, i) => weights[i] * of(point))) / sum(weights);
  return points[0].map((_, j) => {
    const mean = expected((point) => point[j]);
    return { mean, variance: expected((point) => (point[j] - mean) ** 2) };
  });
}

/** Within four Monte Carlo errors, from enough effective draws for that to mean something. */
function expectMoments(draws, chains, { mean, variance }) {
  const squares = draws.map((x) => (x - mean) ** 2);
  for (const [series, exact] of [
    [draws, mean],
    [squares, variance],
  ]) {
    const { ess } = convergenceOf(series, chains);
    const found = sum(series) / series.length;
    const spread = Math.sqrt(sum(series.map((x) => (x - found) ** 2)) / series.length);
    expect(ess).toBeGreaterThan(series.length / 25);
    expect(Math.abs(found - exact)).toBeLessThan((4 * spread) / Math.sqrt(ess));
  }
}

/** Φ, by Simpson's rule. */
function normalCdf(x) {
  const terms = linspace(0, x, 61).map((t, i) => (i % 60 === 0 ? 1 : i % 2 ? 4 : 2) * Math.exp((-t * t) / 2));
  return Math.min(1, Math.max(0, 0.5 + (sum(terms) * x) / 180 / Math.sqrt(2 * Math.PI)));
}

const MEANS = {
  identity: (eta) => eta,
  log: Math.exp,
  logit: logistic,
  probit: normalCdf,
  cloglog: (eta) => 1 - Math.exp(-Math.exp(eta)),
  inverse: (eta) => 1 / eta,
  sqrt: (eta) => (eta > 0 ? eta * eta : Number.NaN),
};

/** `t` is log φ, whose prior is flat, or log θ, with its share of the half-Cauchy prior. */
const FAMILIES = {
  binomial: {
    y: [0, 0, 1, 0, 0, 0, 1, 0, 0, 0],
    density: (y, mu) => (mu > 1 ? Number.NaN : Math.log(y ? mu : 1 - mu)),
  },
  poisson: { y: [0, 2, 1, 0, 0, 1], density: (y, mu) => y * Math.log(mu) - mu },
  gaussian: {
    y: [2.1, 2.9, 2.4, 3.3, 2.2, 2.6, 3.1, 2.5, 2.0, 2.8],
    other: linspace(-4, 2, 50),
    density: (y, mu, t) => -(t + (y - mu) ** 2 * Math.exp(-t)) / 2,
  },
  gamma: {
    y: [0.2, 1.9, 0.7, 3.3, 1.2, 0.4, 2.1, 0.9, 0.1, 1.4, 0.6, 1.1],
    other: linspace(-3, 3, 50),
    density: (y, mu, t) => Math.exp(-t) * (Math.log(y / mu) - t - y / mu) - logGamma(Math.exp(-t)),
  },
  "negative-binomial": {
    y: [0, 7, 1, 0, 12, 3, 2, 0, 5, 9, 1, 4, 0, 2, 6, 1],
    other: linspace(-4, 16, 80),
    density(y, mu, t) {
      const theta = Math.exp(t);
      const own = y * Math.log(mu / (mu + theta)) - theta * Math.log1p(mu / theta);
      return own + logGamma(y + theta) - logGamma(theta) - Math.log(Math.cosh(t / 2)) / 16;
    },
  },
};

const INTERCEPTS = [
  ["binomial", "logit", -9, 3, true],
  ["binomial", "probit", -4, 2],
  ["binomial", "cloglog", -9, 2],
  ["binomial", "log", -9, 0],
  ["poisson", "log", -6, 2],
  ["poisson", "identity", 0, 5],
  ["poisson", "sqrt", 0, 2.5],
  ["gaussian", "log", 0.5, 1.3],
  ["gamma", "log", -2, 3],
  ["gamma", "inverse", 0, 3, true],
  ["negative-binomial", "log", -1, 5, true],
];

export function groupedData(groups, each, respond) {
  const { normal, uniform } = generator(11);
  const effects = linspace(0, 1, groups).map(() => 1.3 * normal());
  return linspace(0, 1, groups * each).map((_, i) => {
    const x = uniform();
    return {
      x,
      g: `g${i % groups}`,
      h: `h${Math.floor(3 * uniform())}`,
      y: respond(effects[i % groups], x, normal, uniform),
    };
  });
}

export const binary = (effect, _x, _normal, uniform) => +(uniform() < logistic(effect - 0.5));

export async function arrowChainSuite(backend) {
  const engine = await createEngine({ backend });
  const cpu = await createEngine({ backend: "cpu" });
  afterAll(() => [engine, cpu].map((own) => own.destroy()));
  const chains = 8;
  // A software adapter is slow, so it takes fewer draws. Another test ties it to the twin step by step.
  const schedule = { engine, chains, thin: 1, ...(backend === "gpu" ? { warmup: 30, draws: 80 } : { draws: 1500 }) };

  async function sample(formula, data, options, priors) {
    const result = await mcmc(await gam(formula, data, { ...options, engine: cpu }), { ...schedule, priors });
    expect(result.diagnostics).toMatchObject({ backend, redone: 0 });
    return result;
  }

  const intercepts = INTERCEPTS.filter(([, , , , isForBoth]) => isForBoth || backend === "cpu");
  test.each(intercepts)("a skewed posterior of a %s mean, with a %s link", async (family, link, low, high) => {
    const { y, density, other = [0] } = FAMILIES[family];
    const exact = moments(grid(linspace(low + 1e-9, high, 200), other), ([eta, t]) => {
      const mu = MEANS[link](eta);
      return sum(y.map((own) => density(own, mu, t)));
    });
    const result = await sample("y ~ 1", { y }, { family, link });
    expectMoments(coefficient(result, 0), chains, exact[0]);
    if (other.length > 1) expectMoments((result.theta ?? result.scale).map(Math.log), chains, exact[1]);
  });

  test("binary responses in small groups, with a prior on the intercept", async () => {
    const data = groupedData(24, 3, binary);
    const counts = linspace(0, 3, 4).map((k) =>
      [...new Set(data.map(({ g }) => g))].filter(
        (g) => sum(data.filter((row) => row.g === g).map(({ y }) => y)) === k,
      ),
    );
    const nodes = linspace(-6, 6, 49);
    const exact = moments(grid(linspace(-3, 3, 50), linspace(-5, 4, 50)), ([intercept, u]) => {
      const chance = (k) =>
        sum(
          nodes.map((z) => {
            const p = logistic(intercept + z * Math.exp(-u / 2));
            return Math.exp((-z * z) / 2) * p ** k * (1 - p) ** (3 - k);
          }),
        );
      return (
        sum(counts.map(({ length }, k) => length * Math.log(chance(k)))) + 2 * u - 2 * Math.exp(u) - 2 * intercept ** 2
      );
    });
    const priors = { lambda: { shape: 2, rate: 2 }, coefficients: { sd: 0.5 } };
    const result = await sample("y ~ (1 | g)", data, { family: "binomial" }, priors);
    expectMoments(coefficient(result, 0), chains, exact[0]);
    expectMoments(logLambda(result, 1, 0), chains, exact[1]);
  });

  test("crossed random effects of a Gaussian response", async () => {
    const data = groupedData(6, 3, (effect, x, normal) => effect + x + 0.7 * normal());
    const y = Matrix.columnVector(data.map((row) => row.y));
    const X = new Matrix(data.map(({ x }) => [1, x]));
    const logDeterminant = (factor) => 2 * sum(factor.lowerTriangularMatrix.diag().map(Math.log));
    // With each τ = λ/φ, the response has covariance φI + Σ ZZ'/τ, and a flat prior on its mean.
    const points = grid(linspace(-5, 4, 16), linspace(-4, 4, 16), linspace(-3, 2.5, 20));
    const exact = moments(points, ([a, b, t]) => {
      const entry = (r, s) => (r === s) * Math.exp(t) + (r.g === s.g) * Math.exp(-a) + (r.h === s.h) * Math.exp(-b);
      const V = new CholeskyDecomposition(new Matrix(data.map((r) => data.map((s) => entry(r, s)))));
      const weighted = V.solve(X).transpose();
      const information = weighted.mmul(X);
      const inner = new CholeskyDecomposition(information.add(information.transpose()).div(2));
      const misfit = y.dot(V.solve(y)) - weighted.mmul(y).dot(inner.solve(weighted.mmul(y)));
      const prior = 2 * (a + b) - Math.exp(a) - Math.exp(b) - t - 0.5 * Math.exp(-t);
      return prior - (logDeterminant(V) + logDeterminant(inner) + misfit) / 2;
    });
    const priors = { lambda: { shape: 2, rate: 1 }, scale: { shape: 1, rate: 0.5 } };
    const result = await sample("y ~ x + (1 | g) + (1 | h)", data, {}, priors);
    const logScale = result.scale.map(Math.log);
    for (const j of [0, 1])
      expectMoments(
        logLambda(result, 2, j).map((u, i) => u - logScale[i]),
        chains,
        exact[j],
      );
    expectMoments(logScale, chains, exact[2]);
  });

  test("with λ and the scale held, a Gaussian model's draws have the fit's own mean and standard error", async () => {
    const data = groupedData(8, 6, (effect, x, normal) => effect + Math.sin(5 * x) + 0.3 * normal());
    const fit = await gam("y ~ s(x, k = 6) + (1 + x | g)", data, { engine: cpu });
    const result = await mcmc(fit, { ...schedule, priors: { lambda: "fixed", scale: "fixed" } });
    const { estimate, se } = fit.summary().parametric[0];
    expectMoments(coefficient(result, 0), chains, { mean: estimate, variance: se ** 2 });
    expect(result.edf[0]).toBeCloseTo(fit.edf, 2);
  });

  return { engine, cpu };
}
