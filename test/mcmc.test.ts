// mcmc as its user meets it. calibration.test.ts checks that the draws follow the posterior.
import { accumulate, createEngine, gam, load, mcmc, smooth, smoothMany } from "splinery";
import { describe, expect, test } from "vitest";
import { generator, linspace, sample } from "./support/data.ts";

const engine = await createEngine({ backend: "cpu", threads: 1 });
const random = generator(5);
const { x, y } = sample(150, { curve: (t) => Math.sin(6 * t) });
const data = {
  x,
  y,
  z: x.map(random.uniform),
  side: x.map((_, i) => "ab"[i % 2]),
  site: x.map((_, i) => i % 7),
  grouped: y.map((value, i) => value + Math.sin(2 * (i % 7))),
  yes: y.map((value) => +(random.uniform() < 1 / (1 + Math.exp(-1.5 * value)))),
  count: y.map((value) => Math.floor(-4 * Math.exp(value) * Math.log(random.uniform()))),
  size: y.map(Math.exp),
};
const at = { x: [0.2, 0.5, 0.8], z: 0.5, side: "a", site: 1 };
const curve = (options, response = y) => smooth(x, response, { k: 12, engine, ...options });
const model = (formula, options) => gam(formula, data, { engine, ...options });
const mean = (values) => values.reduce((total, value) => total + value, 0) / values.length;
const warningsOf = (chains) => chains.diagnostics.warnings.join("\n");
const fit = await curve();
const FEW = { chains: 4, draws: 250 };

function streamed() {
  const totals = accumulate("y ~ s(x, k=10) + side", { x: [0, 1], side: ["a", "b"] });
  totals.add(data);
  return totals.fit({ engine });
}

/** With this many rows, a posterior is near the normal one at the fit's λ. */
async function expectNearFit(chains, own, options = { scale: "link" }, points = at) {
  const [band, normal] = [await chains.band(points, options), own.band(points, options)];
  normal.se.forEach((se, i) => {
    expect(Math.abs(band.estimate[i] - normal.estimate[i]) / se).toBeLessThan(0.75);
    expect(Math.abs(Math.log(band.se[i] / se))).toBeLessThan(0.3);
  });
}

describe("with default options, it mixes without a warning and agrees with the fit", () => {
  test.each(
    Object.entries({
      ...Object.fromEntries(
        ["pspline", "osullivan", "hermite", "natural"].map((basis) => [basis, () => curve({ basis })]),
      ),
      truncated: () => curve({ basis: "truncated", degree: 1 }),
      cyclic: () => curve({ period: [0, 1] }),
      "two penalties, sampled": () => curve({ order: [1, 2] }),
      "two penalties, held": () => curve({ order: [1, 2], lambda: [0.01, 0.3] }),
      "weights, some of them 0": () => curve({ weights: x.map((_, i) => i % 3) }),
      "a given edf": () => curve({ edf: 7 }),
      "a known scale": () => curve({ scale: 0.09 }),
      "a curve for each level": () => model("y ~ side + s(x, by=side, k=7)"),
      "a random effect": () => model("grouped ~ s(x, k=8) + re(site)"),
      "no smooth": () => model("y ~ x + side"),
      "totals from a stream": streamed,
      logistic: () => model("yes ~ s(x, k=7)", { family: "binomial" }),
      "Poisson with an offset": () => model("count ~ x + offset(z)", { family: "poisson" }),
      "negative binomial": () => model("count ~ s(x, k=6)", { family: "negative-binomial" }),
      gamma: () => model("size ~ s(x, k=7)", { family: "gamma" }),
    }),
  )("%s", async (_, make) => {
    const own = await make();
    const chains = await mcmc(own);
    expect([chains.converged, warningsOf(chains), chains.length]).toEqual([true, "", 8000]);
    await expectNearFit(chains, own);
    expect(Math.abs(Math.log(mean(chains.scale) / own.scale))).toBeLessThan(0.12);
  });
});

test("AR(1) errors are sampled at their estimated correlation, and it says so", async () => {
  const own = await model("y ~ s(x, k=10)", { ar1: true });
  const chains = await mcmc(own, FEW);
  expect(warningsOf(chains)).toMatch(/AR\(1\) errors is held/);
  await expectNearFit(chains, own);
});

test.each([
  ["λ = 0", () => curve({ k: 40, lambda: 0 })],
  ["fx=TRUE", () => model("y ~ s(x, k=40, fx=TRUE)")],
])("with %s the scale has the posterior of least squares", async (_, make) => {
  const own = await make();
  expect(mean((await mcmc(own)).scale) / (own.deviance / (150 - 40 - 2))).toBeCloseTo(1, 1.7);
});

test("a given λ is held exactly, unless it is given a prior", async () => {
  const given = await curve({ order: [1, 2], lambda: [0.013, null] });
  const { lambda } = (await mcmc(given, FEW)).smoothness();
  expect([lambda[0].lower, lambda[0].upper, lambda[1].lower < lambda[1].upper]).toEqual([0.013, 0.013, true]);
  const swapped = (await mcmc(given, { ...FEW, priors: { lambda: ["half-cauchy", "fixed"] } })).smoothness().lambda;
  expect([swapped[0].lower < swapped[0].upper, swapped[1].upper]).toEqual([true, given.lambda[1]]);
});

test("a held λ that drags the scale is reported", async () => {
  const rough = await curve({ k: 60, lambda: 1e-6 });
  expect(warningsOf(await mcmc(rough, FEW))).toMatch(/held λ does not suit the data/);
  const held = await mcmc(rough, { ...FEW, priors: { scale: "fixed" } });
  expect([warningsOf(held), ...new Set(held.scale)]).toEqual(["", rough.scale]);
});

test.each([
  ["a curve", (own) => smooth(own.x, own.y, { basis: "osullivan", k: 12, weights: own.w, engine })],
  ["a mixed model", (own) => gam('y ~ s(x, bs="cr", k=7) + re(site, z)', own, { weights: "w", engine })],
])("the default priors of %s are free of units", async (_, make) => {
  const inUnits = async (ofX, ofY, ofWeights) => {
    const own = {
      site: data.site,
      x: x.map((value) => ofX * (value + 3)),
      z: data.z.map((value) => ofX * value),
      y: data.grouped.map((value) => ofY * (value + 5)),
      w: x.map((_, i) => ofWeights * (1 + (i % 3))),
    };
    const chains = await mcmc(await make(own), { chains: 8, draws: 1000 });
    const { estimate, se } = await chains.band({ x: 3.5 * ofX, z: 0.5 * ofX, site: 1 });
    return [estimate[0] / ofY, se[0] / ofY, mean(chains.edf), mean(chains.scale) / (ofY ** 2 * ofWeights)];
  };
  const [plain, other] = [await inUnits(1, 1, 1), await inUnits(1e5, 1e-7, 1e4)];
  // The chains need not take the same path, so they agree to Monte Carlo error.
  for (const [i, value] of plain.entries()) expect(Math.abs(other[i] / value - 1)).toBeLessThan(0.04);
});

test("a seed gives the same draws on any number of threads, and another seed gives others", async () => {
  const threaded = await createEngine({ backend: "cpu", threads: 3 });
  for (const own of [fit, await model("yes ~ s(x, k=6)", { family: "binomial" })]) {
    const drawsOf = async (options) => (await mcmc(own, { chains: 24, draws: 100, ...options })).coefficients().data;
    const first = await drawsOf({ seed: 7 });
    expect(
      Buffer.compare(...[first, await drawsOf({ seed: 7, engine: threaded })].map(({ buffer }) => Buffer.from(buffer))),
    ).toBe(0);
    expect((await drawsOf({ seed: 8 }))[0]).not.toBe(first[0]);
  }
  threaded.destroy();
});

test("terms and derivatives have bands, and a simultaneous one holds 95% of whole curves", async () => {
  const own = await model("grouped ~ s(x, k=10) + re(site)");
  const chains = await mcmc(own, FEW);
  const points = { x: linspace(0.05, 0.95, 25) };
  for (const options of [{ include: "s(x)" }, { include: "s(x)", derivative: 1 }]) {
    await expectNearFit(chains, own, options, { x: at.x });
    const { lower, upper } = await chains.band(points, { ...options, kind: "simultaneous" });
    const curves = await chains.predict(points, options);
    const inside = curves.map((values) => +values.every((value, i) => lower[i] <= value && value <= upper[i]));
    expect(Math.abs(mean(inside) - 0.95)).toBeLessThan(0.015);
  }
});

test("the coefficients, the predictions and the summary tell of the same draws", async () => {
  const own = await model("y ~ s(x, k=8) + side");
  const chains = await mcmc(own, FEW);
  const { data: coefficients, shape } = chains.coefficients();
  const row = own.design({ x: 0.3, side: "b" }).data;
  const [predicted] = (await chains.predict({ x: 0.3, side: "b" }))[17];
  expect(row.reduce((total, value, j) => total + value * coefficients[17 * shape[1] + j], 0)).toBeCloseTo(
    predicted,
    10,
  );
  const { parametric, smoothing } = chains.summary();
  expect(parametric[1].values[17]).toBeCloseTo(coefficients[17 * shape[1] + own.coefficientNames.indexOf("sideb")], 10);
  expect(smoothing.map(({ values }) => values)).toEqual([chains.lambda, chains.edf, chains.scale]);
});

test.each([
  [{ chains: 1, draws: 1, warmup: 0 }, /may not have mixed/],
  [{ draws: 3, warmup: 1 }, /may not have mixed/],
  [{ chains: 2, draws: 50 }, /not mixed/],
])("%o gives finite draws, and says that they are not enough", async (options, warning) => {
  for (const own of [fit, await model("yes ~ s(x, k=6)", { family: "binomial" })]) {
    const chains = await mcmc(own, options);
    expect([chains.converged, chains.coefficients().data.every(Number.isFinite)]).toEqual([false, true]);
    expect(String(chains.summary())).toMatch(warning);
    expect(String(chains.summary())).not.toContain("NaN");
  }
});

test.each([
  { chains: 1, draws: 2000 },
  { chains: 500, draws: 20 },
])("%o is enough", async (options) => {
  const chains = await mcmc(fit, options);
  expect([chains.length, warningsOf(chains)]).toEqual([options.chains * options.draws, ""]);
  await expectNearFit(chains, fit);
});

test.each([
  ["constant", () => 3],
  ["exactly linear", (t) => 2 * t + 1],
])("a response that is %s gives that curve, and a warning", async (_, truth) => {
  const exact = { ...data, y: x.map(truth) };
  for (const own of [await curve({}, exact.y), await gam("y ~ s(x, k=8) + s(z, k=8)", exact, { engine })]) {
    const chains = await mcmc(own, FEW);
    expect(warningsOf(chains)).toMatch(/fits the data exactly/);
    const { lower, upper } = await chains.band(at);
    for (const [i, t] of at.x.entries()) for (const end of [lower, upper]) expect(end[i]).toBeCloseTo(truth(t), 9);
  }
});

test("three rows leave the scale no mean, and it says so", async () => {
  expect(warningsOf(await mcmc(await smooth([1, 2, 3], [1, 3, 2], { engine })))).toMatch(/no finite mean/);
});

test("separation is reported, and a prior on the coefficients cures it", async () => {
  const own = await gam(
    "y ~ x",
    { x: x.map((t) => t - 0.5), y: x.map((t) => +(t > 0.5)) },
    { family: "binomial", engine },
  );
  const improper = await mcmc(own, { chains: 2, draws: 50 });
  expect([improper.converged, warningsOf(improper)]).toEqual([false, expect.stringContaining("improper")]);
  const proper = await mcmc(own, { priors: { coefficients: { sd: 3 } } });
  expect([proper.converged, warningsOf(proper)]).toEqual([true, ""]);
  // The slope's posterior mean, on a grid over both coefficients.
  let [mass, moment] = [0, 0];
  for (const a of linspace(-2, 2, 41)) {
    for (const b of linspace(4, 28, 61)) {
      const losses = x.map((t) => Math.log1p(Math.exp((t > 0.5 ? -1 : 1) * (a + b * (t - 0.5)))));
      const density = Math.exp(-150 * mean(losses) - (a * a + b * b) / 18);
      [mass, moment] = [mass + density, moment + b * density];
    }
  }
  expect(Math.abs(proper.summary().parametric[1].estimate - moment / mass)).toBeLessThan(0.15);
});

test("a smooth that separates the rows is sampled where its priors put it", async () => {
  const hump = { x: linspace(0, 1, 40), y: linspace(0, 1, 40).map((t) => +(t > 0.3 && t < 0.7)) };
  const options = { priors: { lambda: { shape: 2, rate: 2 }, coefficients: { sd: 1 } } };
  const fitAt = (lambda) => gam("y ~ s(x, k=8)", hump, { family: "binomial", lambda, engine });
  const [wild, tame] = [await fitAt(), await fitAt(0.3)];
  const [fromWild, fromTame] = [await mcmc(wild, options), await mcmc(tame, options)];
  expect([wild.diagnostics.converged, fromWild.converged, fromTame.converged]).toEqual([false, true, true]);
  expect(mean(fromWild.lambda) / mean(fromTame.lambda)).toBeCloseTo(1, 0.8);
});

test.each([
  [() => model("count ~ s(x, k=6)", { family: "quasipoisson" }), /"quasipoisson" has no likelihood/],
  [() => model("yes ~ s(x, k=6)", { family: "quasibinomial" }), /"quasibinomial" has no likelihood/],
  [() => load(JSON.stringify(fit)), /needs the data rows/],
  [async () => (await smoothMany(x, [y], { engine })).get(0), /needs the data rows/],
  [() => ({}), /fit is/],
])("what cannot be sampled is refused in words: %#", async (make, message) => {
  await expect(mcmc(await make())).rejects.toThrow(message);
});

test.each([
  [{ chain: 4 }, /chain/],
  [{ chains: 0 }, /chains is 0/],
  [{ chains: 1e5 }, /past the limit/],
  [{ draws: 2.5 }, /draws is 2.5/],
  [{ draws: 1e7 }, /past the limit/],
  [{ warmup: -1 }, /warmup is -1/],
  [{ thin: "2" }, /thin is "2"/],
  [{ seed: Number.NaN }, /seed is NaN/],
  [{ priors: "flat" }, /priors is "flat"/],
  [{ priors: { lamda: "fixed" } }, /lamda/],
  [{ priors: { lambda: "gamma" } }, /priors.lambda is "gamma"/],
  [{ priors: { lambda: ["fixed", "fixed"] } }, /has 2 entries/],
  [{ priors: { lambda: { shape: 1 } } }, /priors.lambda.rate/],
  [{ priors: { lambda: { shape: 1, rate: 1e40 } } }, /check its units/],
  [{ priors: { scale: { shape: 0, rate: 1 } } }, /priors.scale.shape is 0/],
  [{ priors: { coefficients: { sd: -1 } } }, /priors.coefficients.sd is -1/],
])("%j is refused", async (options, message) => {
  await expect(mcmc(fit, options)).rejects.toMatchObject({
    name: "InputError",
    message: expect.stringMatching(message),
  });
});

test("progress rises to 1, and an abort is heard at any stage", async () => {
  for (const own of [fit, await model("yes ~ s(x, k=6)", { family: "binomial" })]) {
    const seen = [];
    await mcmc(own, { ...FEW, onProgress: (fraction) => seen.push(fraction) });
    expect([seen, seen.at(-1)]).toEqual([seen.toSorted((a, b) => a - b), 1]);
    for (const stop of [0, 0.5, 0.91]) {
      const controller = new AbortController();
      let late = 0;
      const onProgress = (fraction) => {
        if (controller.signal.aborted) late++;
        else if (fraction > stop) controller.abort(new Error("enough"));
      };
      await expect(mcmc(own, { ...FEW, signal: controller.signal, onProgress })).rejects.toThrow("enough");
      expect(late).toBeLessThan(3);
    }
  }
});

test.each([
  ["one penalty", 2],
  ["two", [2, 3]],
])("on very clean data the prior's bound neither holds λ up nor inflates the scale: %s", async (_, order) => {
  const many = linspace(0, 1, 1000);
  const noise = generator(8);
  const values = many.map((t) => 1e6 * Math.sin(6 * t) + 0.1 * noise.normal());
  const clean = await smooth(many, values, { k: 60, order, engine });
  const chains = await mcmc(clean, { chains: 4, draws: 100, warmup: 200, thin: 1 });
  expect(Math.abs(mean(chains.scale) / clean.scale - 1)).toBeLessThan(0.1);
});

test("data with no noise pile λ up at its bound, and the chains say so", async () => {
  const exact = await gam("y ~ s(x, k=20) + s(z, k=8)", { ...data, y: x.map((t) => t ** 3) }, { engine });
  expect(warningsOf(await mcmc(exact, FEW))).toMatch(/piled up at the lower bound/);
  expect(warningsOf(await mcmc(fit, FEW))).toBe("");
});
