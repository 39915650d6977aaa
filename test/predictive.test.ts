import { createEngine, gam, load, mcmc, smooth } from "splinery";
import { describe, expect, test } from "vitest";
import { chiSquaredTail } from "../src/math/special.ts";
import { Variates } from "../src/math/variates.ts";
import { expectClose } from "./support/close.ts";
import { linspace, sample } from "./support/data.ts";
import { LOG_DENSITIES } from "./support/densities.ts";
import { plantedChains } from "./support/planted-chains.ts";
import { responses } from "./support/responses.ts";

const engine = await createEngine({ backend: "cpu" });
const data = responses();
const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const fitOf = (family, response, options = {}) =>
  gam(`${response} ~ s(x, k=6)`, data, {
    family,
    engine,
    ...(family === "binomial" && { trials: "trials" }),
    ...options,
  });

/** Pearson's test of counts against a log-probability, in cells that each expect at least 200. */
function countsPValue(counts, logMass) {
  const sorted = Float64Array.from(counts).sort();
  let [statistic, cells, expected, from, to] = [0, 0, 0, 0, 0];
  for (let k = 0; sorted.length - from > 600; k++) {
    expected += sorted.length * Math.exp(logMass(k));
    while (sorted[to] <= k) to++;
    if (expected < 200) continue;
    statistic += (to - from - expected) ** 2 / expected;
    [cells, expected, from] = [cells + 1, 0, to];
  }
  return chiSquaredTail(statistic, cells);
}

describe("variates", () => {
  const many = (draw, variates = new Variates()) =>
    Array.from({ length: 20_000 }, (_, i) => draw(variates.select(1, i, 0)));

  test.each([0.2, 7, 29.9, 30, 250.5, 1e5])("are Poisson with mean %f", (mu) => {
    const counts = many((variates) => variates.poisson(mu));
    const pValueAt = (own) => countsPValue(counts, (k) => LOG_DENSITIES.poisson(k, own, { weight: 1 }));
    expect(pValueAt(mu)).toBeGreaterThan(0.001);
    expect(pValueAt(mu + 0.1 * Math.sqrt(mu))).toBeLessThan(1e-6);
  });

  test.each([
    [1, 0.3],
    [12, 0.9],
    [61, 0.5],
    [1000, 0.04],
    [100_000, 0.7],
    [1e9, 5e-8],
  ])("are binomial with %i trials at %f", (trials, chance) => {
    const counts = many((variates) => variates.binomial(trials, chance));
    expect(countsPValue(counts, (k) => LOG_DENSITIES.binomial(k, chance, { weight: 1, trials }))).toBeGreaterThan(
      0.001,
    );
  });

  test("hold at the ends of their ranges", () => {
    const variates = new Variates().select(1, 0, 0);
    expect([variates.poisson(0), variates.binomial(9, 0), variates.binomial(900, 1)]).toEqual([0, 0, 900]);
    expectClose(variates.poisson(1e200), 1e200, 1e-9);
  });
});

describe("predictive draws", () => {
  test.each([
    ["gaussian", "real", (_, fit) => fit.scale],
    ["gamma", "positive", (mu, fit) => fit.scale * mu * mu],
    ["binomial", "successes", (mu) => mu * (1 - mu)],
    ["poisson", "count", (mu) => mu],
    ["negative-binomial", "spread", (mu, fit) => mu + (mu * mu) / fit.theta],
  ])("have the mean and variance of a %s observation, and are independent", async (family, response, varianceAt) => {
    const fit = await fitOf(family, response);
    const at = { x: [0.2, 0.7], w: [1, 3] };
    const trials = family === "binomial" ? 40 : 1;
    const draws = await plantedChains(fit, 20_000, 0).predictive(at, { weights: "w", ...(trials > 1 && { trials }) });
    const scores = Array.from(fit.predict(at), (mu, i) =>
      draws.map((draw) => (draw[i] - trials * mu) / Math.sqrt((trials * varianceAt(mu, fit)) / at.w[i])),
    );
    for (const own of [...scores, scores[0].map((z, s) => z * scores[1][s])])
      expect(Math.abs(mean(own))).toBeLessThan(0.025);
    for (const own of scores) expectClose(mean(own.map((z) => z * z)), 1, 0.04);
  });

  test("follow each draw's own mean and θ", async () => {
    const chains = plantedChains(await fitOf("negative-binomial", "spread"), 4000, 2);
    const [means, draws] = [await chains.predict([0.3]), await chains.predictive([0.3])];
    const logMass = (k) =>
      Math.log(
        mean(
          means.map(([mu], s) =>
            Math.exp(LOG_DENSITIES["negative-binomial"](k, mu, { weight: 1, theta: chains.theta[s] })),
          ),
        ),
      );
    expect(
      countsPValue(
        draws.map(([count]) => count),
        logMass,
      ),
    ).toBeGreaterThan(0.001);
  });

  test("of a Gaussian curve with λ held give Student's band", async () => {
    const { x, y } = sample(14, { curve: Math.sin });
    const fit = await smooth(x, y, { k: 6, lambda: 1e9, engine });
    const chains = await mcmc(fit, { draws: 2500 });
    const at = [0.1, 0.5, Number.NaN];
    const [drawn, exact] = [
      await chains.band(at, { kind: "prediction", weights: 2 }),
      fit.band(at, { kind: "prediction", weight: 2 }),
    ];
    const widths = ({ lower, upper }) => [0, 1].map((i) => upper[i] - lower[i]);
    expectClose(widths(drawn), widths(exact), 0.025);
    expect([...drawn][2]).toMatchObject({ lower: Number.NaN, upper: Number.NaN });
    expect([drawn.kind, drawn.diagnostics.warnings]).toEqual(["prediction", []]);
  });

  test("depend on the seed and the item, and not on how they are asked for", async () => {
    const chains = plantedChains(await fitOf("gamma", "positive"), 10, 1);
    const all = await chains.predictive([0.1, 0.9], { seed: 4 });
    const into = { data: new Float64Array(4), shape: [2, 2] };
    expect(await chains.predictive([0.1, 0.9], { seed: 4, items: [6, 8], into })).toBe(into);
    expect([...into.data]).toEqual([...all[6], ...all[7]]);
    expect((await chains.predictive([0.1, 0.9]))[0]).not.toEqual(all[0]);
  });

  test("leave out means that the family cannot have", async () => {
    const fit = await gam("count ~ x", data, { family: "poisson", link: "identity", engine });
    const band = await plantedChains(fit, 100, 1).band([0.5, 100], { kind: "prediction" });
    expect([band.upper[0] > 8, band.upper[1]]).toEqual([true, Number.NaN]);
    expect(band.diagnostics.warnings[0]).toContain("at 1 of the points");
  });

  test("refuse what is not a new observation", async () => {
    const chains = plantedChains(await fitOf("binomial", "successes"), 10, 1);
    for (const [options, message] of [
      [{ scale: "link" }, "link scale"],
      [{ derivative: 1 }, "derivative"],
      [{ trials: 2.5 }, "trials is 2.5"],
      [{ trials: [1, 2, 3] }, "trials has 3 rows"],
      [{ trials: "m" }, "unless at is a table"],
      [{ weights: [1, -1] }, "weights[1] is -1"],
      [{ weights: 0.5 }, "whole"],
    ])
      await expect(chains.predictive([0.1, 0.2], options)).rejects.toThrow(message);
    await expect(chains.band([0.1], { trials: 3 })).rejects.toThrow('band: trials is for kind "prediction"');
    await expect(plantedChains(await fitOf("poisson", "count"), 2, 1).predictive([0], { trials: 2 })).rejects.toThrow(
      "binomial",
    );
  });
});

describe("a fit's prediction band", () => {
  const nodes = linspace(-6, 6, 601);
  /** The density of a new observation, over a normal η. */
  function mixtureAt(fit, family, inverse, trials) {
    const { estimate, se } = fit.band([0.3], { scale: "link" });
    const known = { weight: 1, trials, scale: fit.scale, theta: fit.theta };
    const term = (y, z) => Math.exp(LOG_DENSITIES[family](y, inverse(estimate[0] + z * se[0]), known) - (z * z) / 2);
    return (y) => nodes.reduce((sum, z) => sum + term(y, z), 0) * (0.02 / Math.sqrt(2 * Math.PI));
  }

  test.each([
    ["poisson", "count", Math.exp, 1],
    ["negative-binomial", "spread", Math.exp, 1],
    ["binomial", "successes", (eta) => 1 / (1 + Math.exp(-eta)), 1000],
  ])("ends at the quantiles of a %s count", async (family, response, inverse, trials) => {
    const fit = await fitOf(family, response);
    const mass = mixtureAt(fit, family, inverse, trials);
    const ends = [];
    for (let k = 0, below = mass(0); ends.length < 2; below += mass(++k))
      if (below >= [0.05, 0.95][ends.length]) ends.push(k / trials);
    const options = { kind: "prediction", level: 0.9, weight: trials };
    const band = fit.band([0.3], options);
    expect([band.lower[0], band.upper[0], band.estimate[0]]).toEqual([...ends, fit.predict([0.3])[0]]);
    expect(load(JSON.parse(JSON.stringify(fit))).band([0.3], options).upper).toEqual(band.upper);
  });

  test.each([
    ["gamma", "positive", 0.3],
    ["gaussian", "real", 2],
  ])("leaves out the right share of a %s response", async (family, response, scale) => {
    const fit = await fitOf(family, response, { link: "log", scale });
    const density = mixtureAt(fit, family, Math.exp);
    const { lower, upper } = fit.band([0.3], { kind: "prediction" });
    const between = (from, to) =>
      (to - from) * mean(linspace(0.5, 199.5, 200).map((t) => density(from + ((to - from) * t) / 200)));
    expectClose([between(0, lower[0]) / 0.025, between(lower[0], upper[0]) / 0.95], [1, 1], 2e-3);
  });

  test.each([
    ["poisson", "count"],
    ["negative-binomial", "spread"],
    ["gamma", "positive"],
  ])("of a %s fit follows that of the mean where the curve is all but unknown", async (family, response) => {
    const fit = await fitOf(family, response, { scale: 1 });
    const at = [-30, 30, 1e5];
    const [own, ofMean] = [fit.band(at, { kind: "prediction" }), fit.band(at)];
    for (const i of [0, 1]) {
      expect(Math.abs(Math.log((1 + own.upper[i]) / (1 + ofMean.upper[i])))).toBeLessThan(2);
      expect(own.lower[i]).toBeLessThanOrEqual(1 + ofMean.lower[i]);
    }
    expect(own.upper[2]).toBeNaN();
  });

  test("is NaN at a missing point, holds far from the data, and needs a distribution", async () => {
    const { lower, upper } = (await fitOf("poisson", "count")).band([null, 4, -4], { kind: "prediction" });
    expect([lower[0], upper[0]]).toEqual([Number.NaN, Number.NaN]);
    for (const i of [1, 2]) expect(upper[i]).toBeGreaterThan(lower[i]);
    const [quasi, shares] = [await fitOf("quasipoisson", "spread"), await fitOf("binomial", "successes")];
    expect(() => quasi.band([0], { kind: "prediction" })).toThrow('"quasipoisson" lacks');
    expect(() => shares.band([0], { kind: "prediction", weight: 1.5 })).toThrow("whole");
  });
});
