import { inverse, Matrix } from "ml-matrix";
import { bootstrap, load, posterior } from "splinery";
import { density } from "splinery/shape";
import { expect, test } from "vitest";
import { generator } from "./support/data.ts";

const { uniform, normal } = generator(3);
const sample = Array.from({ length: 500 }, normal);
const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const normalDensity = (x, centre = 0, variance = 1) =>
  Math.exp(-((x - centre) ** 2) / 2 / variance) / Math.sqrt(2 * Math.PI * variance);
const middles = (low, high, count) => Array.from({ length: count }, (_, i) => low + ((high - low) * (i + 0.5)) / count);
const worstRatio = (a, b) => Math.max(...Array.from(a, (value, i) => Math.abs(value / b[i] - 1)));

test("as λ grows, order 3 gives the normal with the sample's moments, and its standard errors", async () => {
  const fit = await density(sample, { lambda: 1e12, range: [-8, 8], bins: 4000, k: 20 });
  const centre = mean(sample);
  const variance = mean(sample.map((x) => (x - centre) ** 2));
  const at = [-2, -0.5, 0, 1, 2];
  const wanted = at.map((x) => normalDensity(x, centre, variance));
  const { estimate, se } = fit.band(at);
  expect(worstRatio(estimate, wanted)).toBeLessThan(1e-3);
  // By the delta method from the variances of the two moments.
  const errors = at.map((x, i) => wanted[i] * Math.sqrt((((x - centre) ** 2 / variance) ** 2 + 1) / 2 / 500));
  expect(worstRatio(se, errors)).toBeLessThan(2e-3);
});

test("as λ grows, order 2 on [0, ∞) gives the exponential with the sample's mean", async () => {
  const x = Array.from({ length: 400 }, () => -2 * Math.log(uniform()));
  const fit = await density(x, { lambda: 1e12, order: 2, range: [0, 40], bins: 4000, k: 10 });
  const at = [0, 1, 5];
  expect(
    worstRatio(
      fit.predict(at),
      at.map((t) => Math.exp(-t / mean(x)) / mean(x)),
    ),
  ).toBeLessThan(1e-3);
  const open = await density(x, { range: [0, null] });
  expect([...open.band([-0.01])]).toEqual([{ at: -0.01, estimate: 0, se: 0, lower: 0, upper: 0 }]);
  expect(open.predict([0])[0]).toBeGreaterThan(0.4);
  // With no observation near, the band stays low.
  expect(Math.max(...(await density(x, { range: [0, 40] })).band([25, 40]).upper)).toBeLessThan(0.005);
});

test("it is a dense Poisson fit to the histogram, divided by its integral", async () => {
  const [bins, k, lambda] = [80, 11, 0.7];
  const cubic = (t) => (t < 1 ? 2 / 3 - t * t + t ** 3 / 2 : t < 2 ? (2 - t) ** 3 / 6 : 0);
  const design = (at) => new Matrix(at.map((x) => Array.from({ length: k }, (_, j) => cubic(Math.abs(x + 5 - j)))));
  const B = design(middles(-4, 4, bins));
  const counts = middles(-4, 4, bins).map((centre) => sample.filter((x) => Math.abs(x - centre) < 0.05).length);
  const D = new Matrix(
    Array.from({ length: k - 3 }, (_, i) => Array.from({ length: k }, (__, j) => [-1, 3, -3, 1][j - i] ?? 0)),
  );
  let [eta, beta, hat] = [counts.map((count) => Math.log(count + 1))];
  for (let step = 0; step < 30; step++) {
    const weighted = B.transpose().mulRowVector(eta.map(Math.exp));
    hat = inverse(weighted.mmul(B).add(D.transpose().mmul(D).mul(lambda))).mmul(weighted);
    beta = hat.mmul(Matrix.columnVector(eta.map((value, i) => value + counts[i] / Math.exp(value) - 1)));
    eta = B.mmul(beta).to1DArray();
  }
  const curve = (at) => design(at).mmul(beta).to1DArray().map(Math.exp);
  const total = 8 * mean(curve(middles(-4, 4, 4000)));
  const fit = await density(sample, { range: [-4, 4], bins, k, lambda });
  const at = [-3.9, -1, 0.2, 2.5];
  expect(
    worstRatio(
      fit.predict(at),
      curve(at).map((value) => value / total),
    ),
  ).toBeLessThan(1e-6);
  expect(fit.edf).toBeCloseTo(hat.mmul(B).trace(), 6);
  const logs = Matrix.from1DArray(4, k + 1, [...fit.design(at).data]).mmul(Matrix.columnVector([...fit.coefficients]));
  expect(worstRatio(logs.to1DArray().map(Math.exp), fit.predict(at))).toBeLessThan(1e-10);
});

test("the fit, its draws and its replicates integrate to 1; it saves, and has a slope", async () => {
  const x = sample.slice(0, 80).map((value, i) => value + (i % 2 ? 2 : -2));
  const fit = await density([...x, null], { range: [-6, 6] });
  expect([fit.n, fit.diagnostics.droppedRows, fit.diagnostics.warnings]).toEqual([80, 1, []]);
  const at = middles(-6, 6, 3000);
  const batches = [await posterior(fit, { draws: 3 }), await bootstrap(fit, { replicates: 3 })];
  for (const curve of [fit.predict(at), ...(await Promise.all(batches.map((own) => own.predict(at)))).flat()])
    expect(12 * mean(curve)).toBeCloseTo(1, 5);
  expect(load(JSON.stringify(fit)).band([-7, 0, 2])).toEqual(fit.band([-7, 0, 2]));
  const [below, above] = fit.predict([1 - 1e-5, 1 + 1e-5]);
  expect(fit.predict([1], { derivative: 1 })[0]).toBeCloseTo((above - below) / 2e-5, 7);
});

test("the bootstrap resamples observations, or their clusters", async () => {
  const options = { lambda: 1e10, range: [-6, 6], bins: 60, k: 8 };
  const fit = await density(sample, options);
  const errorOf = async (own, more) => (await (await bootstrap(own, { replicates: 300, ...more })).band([1])).se[0];
  const [se] = fit.band([1]).se;
  for (const method of ["case", "bayesian"]) expect((await errorOf(fit, { method })) / se).toBeCloseTo(1, 0.5);
  // Four copies of each observation hold no more than one.
  const copies = await density([sample, sample, sample, sample].flat(), options);
  const cluster = Array.from({ length: 2000 }, (_, i) => i % 500);
  expect((await errorOf(copies, { cluster })) / se).toBeCloseTo(1, 0.5);
  expect((await errorOf(copies)) / se).toBeCloseTo(0.5, 0.8);
  await expect(bootstrap(fit, { method: "wild" })).rejects.toThrow("not available for a density");
});

test.each([
  ["rounding", Array.from({ length: 50_000 }, () => Math.round(4 * normal()) / 4), 0.03],
  ["far outliers", [...sample, 1e3, -1e9], 0.15],
  ["a wide gap", [...sample, 30], 0.15],
])("it finds a normal density through %s", async (_, x, tolerance) => {
  const at = [-1, -0.4, 0, 0.125, 1];
  expect(
    worstRatio(
      (await density(x)).predict(at),
      at.map((t) => normalDensity(t)),
    ),
  ).toBeLessThan(tolerance);
});

test("units do not matter, whole weights are counts, and other weights are relative", async () => {
  const x = sample.slice(0, 100).map(Math.exp);
  const at = [0.3, 1, 3];
  const options = { range: [0, 20], bins: 100 };
  const moved = (value) => 1e9 * value + 1e12;
  const far = await density(x.map(moved));
  expect(
    worstRatio(
      far.predict(at.map(moved)).map((value) => 1e9 * value),
      (await density(x)).predict(at),
    ),
  ).toBeLessThan(1e-4);
  const weights = x.map((_, i) => i % 3);
  const repeated = await density(
    x.flatMap((value, i) => Array(weights[i]).fill(value)),
    options,
  );
  const plain = await density(x, options);
  for (const weighted of [await density(x, { ...options, weights }), await plain.refit({ weights })])
    expect(worstRatio(weighted.predict(at), repeated.predict(at))).toBeLessThan(1e-4);
  const shares = await density(x, { ...options, weights: x.map(() => 0.01) });
  expect(worstRatio(shares.band(at).se, plain.band(at).se)).toBeLessThan(1e-4);
});

test("bad input is refused in words", async () => {
  for (const [x, options, words] of [
    [[], {}, "no values"],
    [[2, 2, 2], {}, "only one distinct value"],
    [[1, -2, 3], { range: [0, null] }, "x[1] is -2"],
    [sample, { range: [1, 0] }, "range is"],
    [sample, { bins: 1e6 }, "past the limit"],
    [sample, { criterion: "gcv" }, "criterion"],
    [sample, { family: "gamma" }, "family"],
  ])
    await expect(density(x, options)).rejects.toThrow(words);
  const fit = await density(sample);
  expect(() => fit.band([0], { kind: "prediction" })).toThrow("prediction band");
});
