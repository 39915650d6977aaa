// The batches of a local fit, on either back end.
import { bootstrap, createEngine, sweep } from "splinery";
import { localPolynomial } from "splinery/local";
import { afterAll, expect, test } from "vitest";
import { foldSeed, RandomStream, Stream } from "../../src/math/random.ts";
import { expectClose } from "./close.ts";
import { generator, linspace, sample } from "./data.ts";

const { x, y } = sample(240, { seed: 3 });
const other = sample(240, { seed: 8 }).x;
const random = generator(5);
const successes = x.map((t) => +(random.uniform() < 0.5 + 0.2 * Math.sin(6 * t)));
const sizes = y.map((value) => Math.exp(0.5 * value));
const weights = x.map((_, i) => 1 + (i % 3));

/** Each is x, y and options. */
const CASES = {
  "a weighted line on a far scale": [x.map((t) => 1e9 + 1e3 * t), y.map((v) => 5e3 + v), { bandwidth: 90, weights }],
  "a flat kernel on tied x": [x.map((t) => Math.round(50 * t)), y, { bandwidth: 4, kernel: "uniform", degree: 0 }],
  "a Gaussian quadratic on bins": [x, y, { bandwidth: 0.08, kernel: "gaussian", degree: 2, bins: 81 }],
  "a span": [x, y, { span: 0.3, kernel: "tricube" }],
  "a logistic line": [x, successes, { bandwidth: 0.3, family: "binomial" }],
  "a gamma line": [x, sizes, { bandwidth: 0.15, family: "gamma" }],
  "a quadratic surface": [{ u: x, v: other }, y, { bandwidth: [0.6, 0.9], degree: 2 }],
};

export async function localSuite(backend) {
  const [engine, cpu] = [await createEngine({ backend }), await createEngine({ backend: "cpu" })];
  afterAll(() => [engine, cpu].map((own) => own.destroy()));
  const onGpu = backend === "gpu";

  test.each(Object.keys(CASES))("%s: a sweep and replicates are the fits that they stand for", async (name) => {
    const [places, values, options] = CASES[name];
    const fit = await localPolynomial(places, values, { ...options, engine: cpu });
    const swept = await sweep(fit, { lambda: fit.lambda.map((value) => [value, 2 * value]), engine });
    const wider = await fit.refit({ lambda: fit.lambda.map((value) => 2 * value) });
    const last = swept.length - 1;
    expect(Math.abs(swept.edf[0] - fit.edf) + Math.abs(swept.edf[last] - wider.edf)).toBeLessThan(onGpu ? 2e-3 : 1e-7);
    expectClose(swept.deviance[0], fit.deviance, onGpu ? 5e-4 : 1e-9);
    expectClose(swept.aic[last], wider.aic, options.bins ? 0.01 : 5e-4);
    expectClose((await swept.predict())[last], wider.predict(), 1e-12);

    const draws = await bootstrap(fit, { method: "bayesian", replicates: 12, biasAware: false, engine });
    const stream = new RandomStream().select(foldSeed(1), 7, Stream.resample);
    const drawn = values.map((_, row) => -Math.log(stream.uniform(row)) * (options.weights?.[row] ?? 1));
    const again = await fit.refit({ weights: drawn, lambda: fit.lambda });
    const at = fit.terms[0].knots.length > 0 ? fit.terms[0].knots : { u: Math.min(...x), v: Math.max(...other) };
    const link = { scale: "link" };
    const [replicate, exact, { se }] = [
      (await draws.predict(at, link))[7],
      again.predict(at, link),
      fit.band(at, link),
    ];
    const gaps = exact.map((value, i) => Math.abs(value - replicate[i]) / se[i]);
    expect(Math.max(...gaps)).toBeLessThan(onGpu || options.bins ? 0.02 : 1e-5);
    for (const { diagnostics } of [swept, draws])
      expect([diagnostics.backend, diagnostics.redone]).toEqual([backend, 0]);
  });

  test.each(["wild", "residual", "parametric", "case", "block"])(
    "%s replicates spread as the band does",
    async (method) => {
      const fit = await localPolynomial(x, y, { bandwidth: 0.05, engine });
      const at = linspace(0.1, 0.9, 30);
      const draws = await bootstrap(fit, { method, replicates: 200, biasAware: false });
      const total = ({ se }) => se.reduce((a, b) => a + b);
      expectClose(total(await draws.band(at)), total(fit.band(at)), 0.15);
    },
  );

  test("the bias widens a band where the curve bends", async () => {
    const fit = await localPolynomial(x, y, { bandwidth: 0.1, engine });
    const bands = [false, true].map(async (biasAware) =>
      (await bootstrap(fit, { replicates: 200, biasAware })).band([0.5, 0.2]),
    );
    const [plain, aware] = await Promise.all(bands);
    expect(aware.se[0]).toBeGreaterThan(3 * plain.se[0]);
    expect(aware.se[1]).toBeLessThan(2 * plain.se[1]);
  });

  test("each replicate can choose its own bandwidth", async () => {
    const fit = await localPolynomial(x, y, { bandwidth: 0.09, engine });
    const options = { replicates: 24, reselect: true, method: "bayesian" };
    const [draws, exact] = [await bootstrap(fit, options), await bootstrap(fit, { ...options, engine: cpu })];
    expect(draws.lambda).toEqual(exact.lambda);
    expect(new Set(draws.lambda).size).toBeGreaterThan(1);
    expect(draws.smoothness().lambda[0].upper).toBeLessThan(0.09);
  });

  test("what float32 cannot do is handed over, and the answer stands", async () => {
    const clean = sample(240, { sd: 1e-7 });
    const crowded = x.map((t, i) => (i === 0 ? 1e5 : t));
    for (const [places, values, options] of [
      [clean.x, clean.y, {}],
      [crowded, y, {}],
      [x, y, { degree: 6 }],
      [x.slice(0, 9), y.slice(0, 9), {}],
    ]) {
      const fit = await localPolynomial(places, values, { ...options, engine });
      const lambda = [0.5, 1, 3].map((factor) => factor * fit.bandwidth);
      expectClose((await sweep(fit, { lambda })).gcv, (await sweep(fit, { lambda, engine: cpu })).gcv, 1e-3);
      const bands = [engine, cpu].map(async (own) =>
        (await bootstrap(fit, { method: "case", replicates: 20, engine: own })).band([0.3, 0.6]),
      );
      const [ours, exact] = await Promise.all(bands);
      expectClose(ours.se, exact.se, 0.02);
    }
  });
}
