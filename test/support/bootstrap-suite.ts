// Tests of the bootstrap that hold on either back end. The answers come from dense algebra and from refits.
import { inverse, Matrix } from "ml-matrix";
import { bootstrap, load, posterior, smooth } from "splinery";
import { describe, expect, test } from "vitest";
import { foldSeed, RandomStream, Stream } from "../../src/math/random.ts";
import { expectClose } from "./close.ts";
import { generator, linspace, sample } from "./data.ts";

export const METHODS = ["case", "bayesian", "residual", "wild", "parametric", "block"];
export const PLANS = [
  ...METHODS.map((method) => [method, "row"]),
  ...METHODS.slice(0, 5).map((method) => [method, "cluster"]),
];

const N = 240;
const CLUSTERS = 30;
const K = 12;
const random = generator(11);
const effects = Array.from({ length: CLUSTERS }, random.normal);
export const x = linspace(0, 1, N);
export const cluster = x.map((_, i) => (i < CLUSTERS ? i : Math.floor(CLUSTERS * random.uniform())));
export const weights = x.map(() => 1 + 3 * random.uniform());
export const y = x.map(
  (value, i) =>
    Math.sin(6 * value) + (0.3 * effects[cluster[i]] + (0.2 + 0.4 * value) * random.normal()) / Math.sqrt(weights[i]),
);
export const at = linspace(0, 1, 9);
export const term = { k: K, range: [0, 1] };

const mean = (values) => values.reduce((total, value) => total + value, 0) / values.length;
const variance = (values) => {
  const centre = mean(values);
  return values.reduce((total, value) => total + (value - centre) ** 2, 0) / (values.length - 1);
};

function percentile(values, probability) {
  const sorted = Float64Array.from(values).sort();
  const place = (sorted.length - 1) * probability;
  const below = Math.floor(place);
  return sorted[below] + (place - below) * (sorted[Math.ceil(place)] - sorted[below]);
}

/** Uniform cubic B-splines on [0, 1]. */
function basisAt(points) {
  const bump = (t) => (t < 1 ? 2 / 3 - t * t + t ** 3 / 2 : Math.max(0, 2 - t) ** 3 / 6);
  return new Matrix(
    points.map((point) => Array.from({ length: K }, (_, j) => bump(Math.abs(point * (K - 3) + 1 - j)))),
  );
}

/** The P-spline by dense algebra, at the λ that gives `edf`. Residuals and the smoother are at weight 1. */
function denseFit(response, rowWeights, edf) {
  const differences = new Matrix(K - 2, K).apply(function (i, j) {
    this.set(i, j, [1, -2, 1][j - i] ?? 0);
  });
  const penalty = differences.transpose().mmul(differences);
  const design = basisAt(x).mulColumnVector(rowWeights.map(Math.sqrt));
  const gram = design.transpose().mmul(design);
  const inverseAt = (logLambda) => inverse(Matrix.add(gram, Matrix.mul(penalty, Math.exp(logLambda))));
  let [low, high] = [-20, 20];
  while (high - low > 1e-10) {
    if (
      inverseAt((low + high) / 2)
        .mmul(gram)
        .trace() > edf
    )
      low = (low + high) / 2;
    else high = (low + high) / 2;
  }
  const solver = inverseAt(low).mmul(design.transpose());
  const hat = design.mmul(solver);
  const scaled = Matrix.columnVector(response.map((value, i) => value * Math.sqrt(rowWeights[i])));
  const residuals = Matrix.sub(scaled, hat.mmul(scaled)).to1DArray();
  const probes = basisAt(at);
  const unitVariances = probes.mmul(inverseAt(low)).mmul(probes.transpose()).diag();
  return { hat, residuals, unitVariances, smoother: probes.mmul(solver).to2DArray() };
}

const total = (rows, value) => rows.reduce((sum, i) => sum + value(i), 0);
const groupsOf = (by) =>
  by === "row" ? x.map((_, i) => [i]) : effects.map((_, c) => cluster.flatMap((label, i) => (label === c ? [i] : [])));

/** The standard error at each point, when each group's errors are one multiple of `errors`. */
const sandwich = ({ smoother }, groups, errors) =>
  smoother.map((row) => Math.sqrt(total(groups, (rows) => total(rows, (i) => row[i] * errors[i]) ** 2)));

/** The standard error at each point, for errors of one variance within groups and another between them. */
const components = (dense, groups, within, between) =>
  sandwich(dense, groups, Array(N).fill(1)).map((shared, p) =>
    Math.sqrt(between * shared ** 2 + within * total(dense.smoother[p], (value) => value ** 2)),
  );

function expectRatios(actual, expected, tolerance) {
  expectClose(
    Array.from(actual, (value, i) => value / expected[i]),
    Array(expected.length).fill(1),
    tolerance,
  );
}

/** How often replicate `item` drew each unit, or its exponential weight. */
function factorsOf(method, seed, item, units) {
  const stream = new RandomStream().select(foldSeed(seed), item, Stream.resample);
  const factors = Array(units).fill(0);
  for (let i = 0; i < units; i++) {
    if (method === "case") factors[stream.index(i, units)]++;
    else factors[i] = -Math.log(stream.uniform(i));
  }
  return factors;
}

/** `precision` is what the back end may lose, as a share of a standard error. `replicates` are behind each spread. */
export async function bootstrapSuite(engine, cpu, precision, replicates) {
  const fit = await smooth(x, y, { ...term, weights, engine: cpu });
  const dense = denseFit(y, weights, fit.edf);
  const { se } = fit.band(at);
  const labels = (by) => (by === "cluster" ? cluster : undefined);
  const plain = { engine, reselect: false, biasAware: false };
  // 3.5 standard errors of a standard deviation.
  const CHANCE = 3.5 / Math.sqrt(2 * replicates);
  const spreadOf = async (source, options) => (await (await bootstrap(source, { replicates, ...options })).band(at)).se;
  const expectSameCurve = (actual, expected, share = precision) =>
    expect(Math.max(...at.map((_, i) => Math.abs(actual[i] - expected[i]) / se[i]))).toBeLessThan(share);

  describe("a replicate is a refit under its weights", () => {
    test.each(PLANS.filter(([method]) => ["case", "bayesian"].includes(method)))("%s by %s", async (method, by) => {
      const options = { ...plain, method, cluster: labels(by), replicates: 3, seed: 5 };
      const fixed = await (await bootstrap(fit, options)).predict(at);
      const chosen = await bootstrap(fit, { ...options, reselect: true });
      for (const [item, curve] of (await chosen.predict(at)).entries()) {
        const factors = factorsOf(method, 5, item, by === "row" ? N : CLUSTERS);
        const drawn = { weights: weights.map((weight, i) => weight * factors[labels(by)?.[i] ?? i]) };
        expectSameCurve(fixed[item], (await fit.refit({ ...drawn, lambda: fit.lambda })).predict(at));
        const refit = await fit.refit({ ...drawn, scale: method === "case" ? fit.scale : undefined });
        expectSameCurve(curve, refit.predict(at), Math.max(2 * precision, 1e-3));
        expectClose(chosen.edf[item], refit.edf, Math.max(precision, 1e-4));
      }
    });

    test.each([{}, { criterion: "ml" }, { criterion: "gcv" }, { order: [1, 2] }, { edf: 6 }, { basis: "osullivan" }])(
      "one that draws each cluster once is the fit, with %j",
      async (options) => {
        const own = await smooth(x, y, { ...term, ...options, engine: cpu });
        const halves = x.map((_, i) => i % 2);
        const draws = await bootstrap(own, { ...plain, reselect: true, cluster: halves, replicates: 8 });
        const item = [...draws.status.keys()].find((i) => factorsOf("case", 1, i, 2)[0] === 1);
        expectSameCurve((await draws.predict(at))[item], own.predict(at), Math.max(5 * precision, 1e-3));
      },
    );
  });

  describe("at a fixed λ the spread has a closed form", () => {
    test.each(["row", "cluster"])("case and bayesian by %s: the sandwich", async (by) => {
      const expected = sandwich(dense, groupsOf(by), dense.residuals);
      for (const method of ["case", "bayesian"]) {
        // The sandwich is their first-order term, which is not close at the ends.
        const spread = await spreadOf(fit, { ...plain, method, cluster: labels(by) });
        expectRatios(spread.slice(1, -1), expected.slice(1, -1), CHANCE + 0.06);
      }
    });

    test.each(["row", "cluster"])("wild by %s: the sandwich of held-out residuals", async (by) => {
      const { hat, residuals } = dense;
      const errors = residuals.map((value, i) => value / (1 - hat.get(i, i)));
      for (const rows of groupsOf(by)) {
        const leverage = total(rows, (i) => total(rows, (j) => hat.get(i, j))) / rows.length;
        const shift = total(rows, (i) => residuals[i] / (1 - leverage) - errors[i]) / rows.length;
        for (const i of rows) errors[i] += shift;
      }
      const spread = await spreadOf(fit, { ...plain, method: "wild", cluster: labels(by) });
      expectRatios(spread, sandwich(dense, groupsOf(by), errors), CHANCE);
    });

    test.each(["residual", "parametric"])("%s: frequentist, or Bayesian with biasAware", async (method) => {
      const stiff = await fit.refit({ edf: 4 });
      const exact = denseFit(y, weights, 4);
      const frequentist = components(exact, [], stiff.scale, 0);
      const bayesian = exact.unitVariances.map((value) => Math.sqrt(stiff.scale * value));
      expect(bayesian[4] / frequentist[4]).toBeGreaterThan(1.1);
      expectRatios(await spreadOf(stiff, { ...plain, method }), frequentist, CHANCE);
      expectRatios(await spreadOf(stiff, { engine, method }), bayesian, CHANCE);
    });

    test.each(["residual", "parametric"])("%s by cluster: the variance components", async (method) => {
      const groups = groupsOf("cluster");
      const parts = groups.map((rows) => rows.map((i) => dense.residuals[i]));
      const within = total(parts, (part) => (part.length - 1) * variance(part)) / (N - CLUSTERS);
      const between = variance(parts.map(mean)) - mean(parts.map((part) => within / part.length));
      const spread = await spreadOf(fit, { ...plain, method, cluster });
      expectRatios(spread, components(dense, groups, within, between), CHANCE + 0.02);
    });

    test("biasAware adds the same variance to case replicates", async () => {
      const stiff = await fit.refit({ edf: 4 });
      const [without, withBias] = [await spreadOf(stiff, plain), await spreadOf(stiff, { engine })];
      const frequentist = stiff.band(at, { frequentist: true }).se;
      const expected = stiff
        .band(at)
        .se.map((value, i) => Math.sqrt(without[i] ** 2 + value ** 2 - frequentist[i] ** 2));
      expectRatios(withBias, expected, CHANCE);
    });

    test("block: that of a long autoregression, in whatever order the rows come", async () => {
      const [n, rho] = [1000, 0.6];
      const { normal } = generator(2);
      const shuffled = Array.from({ length: n }, (_, i) => (i * 237) % n);
      const spreads = [];
      while (spreads.length < 8) {
        const errors = [normal()];
        while (errors.length < n) errors.push(rho * errors.at(-1) + normal());
        const line = await smooth(
          shuffled,
          shuffled.map((i) => errors[i]),
          { k: 5, edf: 2, engine: cpu },
        );
        const draws = await bootstrap(line, {
          engine,
          method: "block",
          replicates: replicates / 10,
          seed: spreads.length,
        });
        spreads.push((await draws.band([n / 2])).se[0]);
      }
      // One series estimates its long-run standard deviation to about 12%, and eight to about 4%.
      expectRatios([mean(spreads)], [1 / (1 - rho) / Math.sqrt(n)], 0.12);
    });

    test("posterior: the Bayesian covariance, from a loaded fit too", async () => {
      const draws = await posterior(load(fit.toJSON()), { draws: replicates, engine });
      const exact = dense.unitVariances.map((value) => Math.sqrt(fit.scale * value));
      expectRatios((await draws.band(at)).se, exact, CHANCE);
      const slope = { derivative: 1, kind: "simultaneous" };
      const reach = ({ upper, lower }) => upper.map((value, i) => value - lower[i]);
      expectRatios(reach(await draws.band(at, slope)), reach(fit.band(at, slope)), CHANCE + 0.02);
      expect(draws.smoothness().edf).toMatchObject({ lower: fit.edf, upper: fit.edf });
    });
  });

  describe.each(PLANS)("%s by %s", (method, by) => {
    const options = { engine, method, cluster: labels(by), replicates: 100 };

    test("bands are quantiles of the curves, and are centred on the fit", async () => {
      const draws = await bootstrap(fit, options);
      expect(draws.diagnostics).toMatchObject({ backend: engine.backend, redone: 0 });
      for (const derivative of [0, 1]) {
        const curves = await draws.predict(at, { derivative });
        const columns = at.map((_, i) => curves.map((curve) => curve[i]));
        const band = await draws.band(at, { derivative, level: 0.9 });
        const sd = columns.map((column) => Math.sqrt(variance(column)));
        expect(band.estimate).toEqual(fit.predict(at, { derivative }));
        expectClose(
          band.lower,
          columns.map((column) => percentile(column, 0.05)),
          precision / 100,
        );
        expectClose(
          band.upper,
          columns.map((column) => percentile(column, 0.95)),
          precision / 100,
        );
        expectClose(band.se, sd, precision / 100);
        expect(Math.max(...columns.map((column, i) => Math.abs(mean(column) - band.estimate[i]) / sd[i]))).toBeLessThan(
          0.4,
        );

        const whole = await draws.band(at, { derivative, level: 0.9, kind: "simultaneous" });
        const maxima = curves.map((curve) =>
          Math.max(...curve.map((value, i) => Math.abs(value - band.estimate[i]) / sd[i])),
        );
        const multiplier = percentile(maxima, 0.9);
        expectClose(
          whole.upper,
          band.estimate.map((value, i) => value + multiplier * sd[i]),
          precision / 100,
        );
        expectClose(
          whole.lower,
          band.estimate.map((value, i) => value - multiplier * sd[i]),
          precision / 100,
        );
      }
    });

    test("a seed fixes the replicates, whatever their number", async () => {
      const curvesOf = async (more) => (await bootstrap(fit, { ...options, ...more })).predict(at, { items: [0, 5] });
      const first = await curvesOf({ seed: 3, replicates: 20 });
      expect(await curvesOf({ seed: 3, replicates: 5 })).toEqual(first);
      expect(await curvesOf({ seed: 4, replicates: 5 })).not.toEqual(first);
    });

    test("rows of weight 0 and dropped rows count nowhere", async () => {
      const padded = (column, ...extra) => [extra[0], ...column.slice(0, 99), extra[1], extra[2], ...column.slice(99)];
      const messy = await smooth(padded(x, 0.5, null, 0.2), padded(y, 50, 1, Number.NaN), {
        ...term,
        weights: padded(weights, 0, 1, 1),
        engine: cpu,
      });
      const few = { ...options, replicates: 5 };
      const clean = await (await bootstrap(fit, few)).predict(at);
      const draws = await bootstrap(messy, { ...few, cluster: labels(by) && padded(cluster, "own", null, "other") });
      for (const [item, curve] of (await draws.predict(at)).entries())
        expectSameCurve(curve, clean[item], Math.max(precision, 1e-4));
    });
  });

  test.each(METHODS)("%s: a constant and an exact line have no spread", async (method) => {
    for (const response of [x.map(() => 3), x.map((value) => 2 * value + 1)]) {
      const draws = await bootstrap(await smooth(x, response, { ...term, engine: cpu }), {
        engine,
        method,
        replicates: 20,
      });
      const band = await draws.band(at, { kind: "simultaneous" });
      expect(draws.failed).toBe(0);
      expectClose(band.lower, band.upper, 1e-6);
    }
  });

  test("9 points: replicates that cannot be fitted are counted, and the rest give the band", async () => {
    const points = sample(9, { seed: 4, sd: 0.2, curve: (value) => Math.sin(3 * value) });
    const tied = points.x.map((value, i) => (i < 6 ? 0.5 : value));
    const small = await smooth(tied, points.y, { k: 6, engine: cpu });
    const draws = await bootstrap(small, { engine, replicates: 500 });
    const hopeless = Array.from(draws.status, (_, item) => {
      const drawn = tied.filter((_, i) => factorsOf("case", 1, item, 9)[i] > 0);
      return +(drawn.length < 3 || new Set(drawn).size < 2);
    });
    expect(Array.from(draws.status)).toEqual(hopeless);
    expect(draws.failed).toBeGreaterThan(3);
    expect(draws.diagnostics.warnings).toEqual([
      `${draws.failed} of 500 replicates could not be fitted, and bands leave them out`,
    ]);
    expect(Array.from(draws.edf, (edf) => +Number.isNaN(edf))).toEqual(hopeless);
    const band = await draws.band([0.5]);
    const fitted = (await draws.predict([0.5])).map(([value]) => value).filter(Number.isFinite);
    expectClose([band.lower[0], band.upper[0]], [percentile(fitted, 0.025), percentile(fitted, 0.975)], 1e-5);
    expectRatios(band.se, small.band([0.5]).se, 0.5);
  });

  test("9 even points: the band is about as wide as the fit's, away from the ends", async () => {
    const { normal } = generator(3);
    const small = await smooth(
      at,
      at.map((value) => Math.sin(6 * value) + 0.2 * normal()),
      { engine: cpu },
    );
    const { lower, upper, estimate } = await (await bootstrap(small, { engine })).band(at);
    const exact = small.band(at);
    expect(estimate.every((value, i) => lower[i] < value && value < upper[i])).toBe(true);
    for (const i of [2, 4, 6]) expectRatios([upper[i] - lower[i]], [exact.upper[i] - exact.lower[i]], 0.7);
  });
}
