// The spectral sampler against numerical integration over log λ, with a dense solve at each point.
import { CholeskyDecomposition, Matrix } from "ml-matrix";
import { createEngine, mcmc, smooth } from "splinery";
import { afterAll, expect, test } from "vitest";
import { Run } from "../../src/engine/run.ts";
import { spectralSampler } from "../../src/inference/chains/spectral-sampler.ts";
import { hermiteExample } from "./costa.ts";
import { generator, linspace, truth } from "./data.ts";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const FLAT = 2;

/**
 * A cosine series with a ridge of j⁴ on term j, after which come an intercept and a slope. Each of the `points` stands
 * for `copies` rows, and has their mean response.
 */
export function cosineTarget(options = {}) {
  const { k = 12, points = 60, copies = 1, sd = 0.3, curve = truth, unit = 1, at = -3, prior, scalePrior } = options;
  const { normal } = generator(3);
  const x = linspace(0, 1, points);
  const row = (v) => [...linspace(1, k - FLAT, k - FLAT).map((j) => Math.cos(Math.PI * j * v)), 1, v];
  const X = new Matrix(x.map(row));
  const y = Matrix.columnVector(x.map((v) => unit * (curve(v) + (sd * normal()) / Math.sqrt(copies))));
  const diagonals = Float64Array.from({ length: k }, (_, j) => (j < k - FLAT ? (j + 1) ** 4 : 0));
  const H = X.transpose().mmul(X).mul(copies);
  const scale = (unit * sd) ** 2;

  function solve(u) {
    const S = Matrix.diag([...diagonals]).mul(Math.exp(u));
    const factor = new CholeskyDecomposition(Matrix.add(H, H.transpose()).div(2).add(S));
    const beta = factor.solve(X.transpose().mmul(y).mul(copies));
    const residuals = Matrix.sub(y, X.mmul(beta));
    const deviance = copies * residuals.norm() ** 2 + points * (copies - 1) * scale;
    return { factor, beta, residuals, deviance, penalty: beta.dot(S.mmul(beta)) };
  }

  const fit = solve(at);
  const score = X.transpose().mmul(fit.residuals).mul(copies);
  const target = {
    space: { shape: { border: k, levels: 0, block: 0 }, penalized: k - FLAT, diagonals },
    gram: Float64Array.from([...H.clone().addColumn(k, score).to1DArray(), fit.deviance, points * copies]),
    origin: Float64Array.from(fit.beta.to1DArray()),
    logLambda: Float64Array.of(at),
    scale,
    df: points * copies - FLAT,
    lambdaPriors: [{ shape: 0, rate: 0, cauchy: 1, centre: 0, low: -20, high: 30, ...prior }],
    scalePrior: { isHeld: false, shape: 0, rate: 0, ...scalePrior },
  };
  return { target, solve, H, probe: row(0.47) };
}

/** The first two posterior moments of log λ, of φ, of the edf and of the curve at one point, each less a rough value. */
function integrate({ target, solve, H, probe }) {
  const { scale, scalePrior, df, origin } = target;
  const [{ shape, rate, cauchy, centre, low, high }] = target.lambdaPriors;
  const along = Matrix.columnVector(probe);
  const nodes = (high > low ? linspace(0.5, 399.5, 400) : [0]).map((cell) => {
    const u = low + ((high - low) * cell) / 400;
    const { factor, beta, deviance, penalty } = solve(u);
    const power = scalePrior.shape + df / 2 + shape;
    const total = scalePrior.rate + (deviance + penalty) / 2 + rate * Math.exp(u);
    const height =
      (shape + (origin.length - FLAT) / 2) * u -
      cauchy * Math.log(Math.cosh((u - centre) / 2)) -
      sum(factor.lowerTriangularMatrix.diag().map(Math.log)) -
      (scalePrior.isHeld ? total / scale : power * Math.log(total));
    const phi = scalePrior.isHeld ? scale : total / (power - 1);
    const means = [u, phi / scale - 1, factor.solve(H).trace(), along.dot(beta.sub(Matrix.columnVector([...origin])))];
    const ofScale = scalePrior.isHeld ? 0 : (phi / scale) ** 2 / (power - 2);
    return { height, means, variances: [0, ofScale, 0, phi * along.dot(factor.solve(along))] };
  });
  const peak = Math.max(...nodes.map(({ height }) => height));
  const total = (of) => sum(nodes.map((node) => Math.exp(node.height - peak) * of(node)));
  const moments = [0, 1, 2, 3].map((i) => {
    const mean = total(({ means }) => means[i]) / total(() => 1);
    return { mean, variance: total(({ means, variances }) => (means[i] - mean) ** 2 + variances[i]) / total(() => 1) };
  });
  const heights = nodes.map(({ height }) => height - peak);
  return { moments, modes: heights.filter((h, i) => h > -3 && h > heights[i - 1] && h > heights[i + 1]).length };
}

/** The same four, draw by draw and then chain by chain, over legs of the given lengths. */
export async function runChains(engine, { target, probe }, { chains = 32, legs = [10, 1000], thin = 1 } = {}) {
  const sampler = spectralSampler(target, chains, 5);
  const run = new Run({ engine });
  const rows = Array.from({ length: chains }, () => []);
  const accepted = [];
  const k = probe.length;
  const working = new Float64Array(k);
  let from = 0;
  for (const draws of legs) {
    await sampler.advance(run, { from: from * thin, draws, thin }, (chain, trace) => {
      accepted[chain] = trace.accepted[0];
      for (let draw = 0; draw < draws; draw++) {
        sampler.toWorking(trace.departures.subarray(draw * k, (draw + 1) * k), working);
        const [u, logScale] = trace.parameters.subarray(2 * draw);
        const value = sum(probe.map((entry, a) => entry * working[a]));
        rows[chain][from + draw] = [u, Math.expm1(logScale - Math.log(target.scale)), trace.edf[draw], value];
      }
    });
    from += draws;
  }
  return { rows, accepted: sum(accepted) / chains, diagnostics: run.diagnostics() };
}

const CASES = {
  "a half-Cauchy prior": {},
  "gamma priors on both": {
    prior: { cauchy: 0, shape: 2, rate: 30, low: -12, high: 3 },
    scalePrior: { shape: 3, rate: 0.5 },
  },
  "a known scale": { scalePrior: { isHeld: true }, prior: { low: -12, high: 3 } },
  "a λ that is held": { prior: { low: -2, high: -2 } },
  "bounds that cut the mass": { prior: { cauchy: 0, low: -4, high: -3 } },
  "a straight line, with a long tail": { curve: (v) => 2 * v, at: 25 },
  "two modes": { curve: (v) => 0.37 * Math.cos(9 * Math.PI * v), prior: { centre: 4 }, modes: 2 },
  "six million rows": { copies: 1e5, prior: { low: -12, high: 3 } },
  "six billion rows": { copies: 1e8, prior: { low: -12, high: 3 } },
  "fewer points than coefficients": { k: 20, points: 8, copies: 3, prior: { low: -14 } },
  "fewer rows than coefficients": { k: 20, points: 14, sd: 0.1, prior: { low: -16 } },
  "a response in huge units": { unit: 1e30 },
};

export async function spectralSuite(backend) {
  const engine = await createEngine({ backend });
  afterAll(() => engine.destroy());

  test.each(Object.entries(CASES))(`the spectral sampler integrates %s on the ${backend}`, async (_, options) => {
    const model = cosineTarget(options);
    const { moments, modes } = integrate(model);
    if (options.modes) expect(modes).toBe(options.modes);
    const { rows, accepted, diagnostics } = await runChains(engine, model, { legs: [10, 600] });
    expect(diagnostics).toMatchObject({ backend, redone: 0 });
    if (options.prior?.low !== -2) expect(accepted).toBeGreaterThan(0.93);
    const draws = rows.flatMap((chain) => chain.slice(10));
    for (const [i, { mean, variance }] of moments.entries()) {
      const departures = draws.map((draw) => draw[i] - mean);
      // No spread, or none that float32 could show.
      if (Math.sqrt(variance) < 1e-10 + 1e-4 * Math.abs(mean)) {
        expect(Math.abs(sum(departures)) / draws.length).toBeLessThan(1e-5);
        continue;
      }
      // Each within 4.5 of its own Monte Carlo errors.
      for (const errors of [departures, departures.map((d) => d * d - variance)])
        expect(Math.abs(sum(errors)) / Math.sqrt(sum(errors.map((e) => e * e))), `quantity ${i}`).toBeLessThan(4.5);
    }
  });

  test(`mcmc gives the integrals of Costa's Gibbs sampler on the ${backend}`, async () => {
    const { x, y, options } = hermiteExample;
    const fit = await smooth(x, y, { ...options, order: 2, scale: 0.09 });
    const chains = await mcmc(fit, { chains: 100, draws: 999, priors: { lambda: { shape: 1, rate: 1e-4 } }, engine });
    expect(chains.diagnostics).toMatchObject({ backend, warnings: [] });
    expect(chains.ess).toBeGreaterThan(0.9 * chains.length);
    const { estimate, se } = await chains.band([0.5]);
    // About four Monte Carlo errors each.
    expect(Math.abs(sum(chains.lambda.map(Math.log)) / chains.length - Math.log(0.09) + 7.0218)).toBeLessThan(0.012);
    expect(Math.abs(estimate[0] - 1.30035)).toBeLessThan(0.003);
    expect(Math.abs(se[0] - 0.23669)).toBeLessThan(0.002);
  });

  test(`a spectral chain is the same however it is cut into legs or thinned, on the ${backend}`, async () => {
    const model = cosineTarget();
    const { rows } = await runChains(engine, model, { chains: 70, legs: [60] });
    expect((await runChains(engine, model, { chains: 3, legs: [1, 40, 19] })).rows).toEqual(rows.slice(0, 3));
    const thinned = await runChains(engine, model, { chains: 70, legs: [5, 15], thin: 3 });
    expect(thinned.rows).toEqual(rows.map((chain) => chain.filter((_, draw) => draw % 3 === 2)));
  });
}
