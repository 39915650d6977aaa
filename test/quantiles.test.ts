import { inverse } from "ml-matrix";
import { bootstrap, createEngine, load, posterior, smooth } from "splinery";
import { expectileSmooth, load as loadRobust, quantileSmooth } from "splinery/robust";
import { describe, expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { generator, linspace, sample } from "./support/data.ts";
import {
  apply,
  checkLossCertificate,
  denseExpectile,
  normalEquations,
  onRawBasis,
  roughness,
  splineDesign,
} from "./support/dense-constrained.ts";

const engine = await createEngine({ backend: "cpu", threads: 1 });
const quantile = (x, y, options) => quantileSmooth(x, y, { engine, ...options });
const expectile = (x, y, options) => expectileSmooth(x, y, { engine, ...options });
const k = 12;
const small = { k, range: [0, 1] };
const at = [0.2, 0.5, 0.8];

const NOISES = {
  even: (_, { normal }) => 0.3 * normal(),
  spreading: (x, { normal }) => (0.05 + 0.6 * x) * normal(),
  cauchy: (_, { normal }) => (0.2 * normal()) / normal(),
};

function noisy(n, noise = "spreading", seed = 1) {
  const random = generator(seed);
  const x = Array.from({ length: n }, random.uniform);
  return { x, y: x.map((value) => Math.sin(6 * value) + NOISES[noise](value, random)) };
}

const { x, y } = noisy(200);
const shareBelow = (values, curve) => values.filter((value, i) => value < curve[i]).length / values.length;

describe("quantiles", () => {
  // The larger samples are pooled.
  test.each([
    [200, 0.9, 0.5, "spreading"],
    [200, 0.25, 0, "cauchy"],
    [200, 0.5, 1e5, "even"],
    [4000, 0.97, 3, "spreading"],
    [4000, 0.3, 0.01, "cauchy"],
  ])("n = %d, τ = %d, λ = %d with %s noise meets the conditions for a minimum", async (n, tau, lambda, noise) => {
    const data = noisy(n, noise);
    const weights = data.x.map((_, i) => 1 + (i % 3));
    const fit = await quantile(data.x, data.y, { ...small, tau, lambda, weights });
    const { slopes, left } = checkLossCertificate(
      splineDesign(data.x, k),
      data.y,
      weights,
      tau,
      roughness(k, lambda),
      onRawBasis(fit),
    );
    expect(left).toBeLessThan(1e-7);
    expect(Math.min(...slopes)).toBeGreaterThan(tau - 1 - 1e-7);
    expect(Math.max(...slopes)).toBeLessThan(tau + 1e-7);
    expect(fit.diagnostics.converged).toBe(true);
  });

  test.each(Object.keys(NOISES))("a 0.9 curve has 90% of fresh points below it, with %s noise", async (noise) => {
    const [data, fresh] = [noisy(2000, noise), noisy(20_000, noise, 2)];
    const curve = (await quantile(data.x, data.y, { tau: 0.9 })).predict(fresh.x);
    expect(Math.abs(shareBelow(fresh.y, curve) - 0.9)).toBeLessThan(0.02);
    // A straight line would pass that, and not this.
    for (const third of [0, 1, 2]) {
      const isIn = (_, i) => Math.floor(3 * fresh.x[i]) === third;
      expect(Math.abs(shareBelow(fresh.y.filter(isIn), curve.filter(isIn)) - 0.9)).toBeLessThan(0.03);
    }
  });

  test("standard errors are the sandwich's at the true density, and the bootstrap's", async () => {
    const data = noisy(5000);
    const fit = await quantile(data.x, data.y, { ...small, tau: 0.75, lambda: 0 });
    const gramOf = (weight) => normalEquations(splineDesign(data.x, k), data.y, data.x.map(weight), 0).gram;
    const bread = inverse(gramOf((value) => 0.31778 / (0.05 + 0.6 * value)));
    const rows = splineDesign(at, k).mmul(bread);
    const se = rows
      .mmul(gramOf(() => 0.1875))
      .mmul(rows.transpose())
      .diag()
      .map(Math.sqrt);
    const ratios = (found) => se.map((value, i) => found[i] / value);
    expectClose(ratios(fit.band(at).se), [1, 1, 1], 0.2);
    expectClose(ratios((await (await bootstrap(fit, { replicates: 60 })).band(at)).se), [1, 1, 1], 0.4);
    expectClose((await (await posterior(fit, { draws: 4000 })).band(at)).se, fit.band(at).se, 0.04);
  });

  test.each([
    ["precisions", (weight) => 1 / weight],
    ["sampling weights", () => 1],
  ])("a weighted median line has the closed form's standard error, with %s", async (_, sdOf) => {
    const { normal } = generator(5);
    const places = Array.from({ length: 4000 }, (_, i) => i / 3999);
    const weights = places.map((_, i) => (i % 2 ? 1 : 5));
    const values = weights.map((weight) => sdOf(weight) * normal());
    const { se } = (await quantile(places, values, { tau: 0.5, weights, degree: 1, k: 2, order: 1, lambda: 0 })).band([
      0.5,
    ]);
    const curvature = (2000 * (1 / sdOf(1) + 5 / sdOf(5))) / Math.sqrt(2 * Math.PI);
    expect(Math.abs(se[0] / (Math.sqrt((2000 * 26) / 4) / curvature) - 1)).toBeLessThan(0.15);
  });

  test("how far a wild value lies does not matter", async () => {
    const [near, far] = await Promise.all([1e3, 1e13].map((wild) => quantile(x, y.with(7, wild), { tau: 0.75 })));
    expectClose(far.band().upper, near.band().upper, 1e-6);
  });

  test("ties in y give the exact quantile, a warning and finite bands", async () => {
    const { uniform } = generator(4);
    const counts = x.map(() => Math.floor(3 * uniform()));
    const fit = await quantile(x, counts, { tau: 0.5 });
    expectClose(fit.predict(at), [1, 1, 1], 1e-8);
    expect(fit.diagnostics).toMatchObject({ converged: true, warnings: [expect.stringMatching(/ties/)] });
    expect(fit.band(at).se.every((se) => se > 0.01 && se < 1)).toBe(true);
    expectClose(
      (
        await quantile(
          x,
          x.map(() => 7),
          { tau: 0.9 },
        )
      ).predict(at),
      [7, 7, 7],
      1e-9,
    );
  });

  test("a large ℓ1 penalty leaves the quantile line, as a large quadratic one does", async () => {
    const [first, second] = await Promise.all(
      ["l1", "l2"].map((penalty) => quantile(x, y, { ...small, tau: 0.3, lambda: 1e12, penalty })),
    );
    expectClose(first.predict(), second.predict(), 1e-7);
    expect(first.edf).toBe(2);
  });

  test("several levels are the single fits, sorted where they cross", async () => {
    const tau = [0.5, 0.52, 0.9];
    const levels = await quantile(x, y, { ...small, tau, lambda: 0.001 });
    expect(levels.fits[2].predict()).toEqual((await quantile(x, y, { ...small, tau: 0.9, lambda: 0.001 })).predict());
    expect(levels.crossed).toBeGreaterThan(0);
    const grid = linspace(-1, 2, 100);
    const [sorted, apart] = [levels.predict(grid), levels.fits.map((fit) => fit.predict(grid))];
    for (const i of grid.keys())
      expect(sorted.map((curve) => curve[i])).toEqual(apart.map((curve) => curve[i]).sort((a, b) => a - b));
  });
});

describe("expectiles", () => {
  test.each([0.02, 0.8])("τ = %d is dense asymmetric least squares, with its sandwich", async (tau) => {
    const weights = x.map((_, i) => 1 + (i % 3));
    const fit = await expectile(x, y, { ...small, tau, weights, lambda: 0.7 });
    const design = splineDesign(x, k);
    const beta = denseExpectile(design, y, weights, tau, roughness(k, 0.7));
    expectClose(onRawBasis(fit), beta, 1e-9);
    const residuals = apply(design, beta).map((value, i) => y[i] - value);
    const sided = residuals.map((value, i) => 2 * weights[i] * (value > 0 ? tau : 1 - tau));
    const bread = inverse(normalEquations(design, y, sided, roughness(k, 0.7)).system);
    const leverages = design
      .mmul(bread)
      .mmul(design.transpose())
      .diag()
      .map((value, i) => value * sided[i]);
    const meat = normalEquations(
      design,
      y,
      residuals.map((value, i) => ((sided[i] * value) / (1 - leverages[i])) ** 2),
      0,
    ).gram;
    const rows = splineDesign(at, k).mmul(bread);
    expectClose(
      fit.band(at, { frequentist: true }).se,
      rows.mmul(meat).mmul(rows.transpose()).diag().map(Math.sqrt),
      1e-8,
    );
    expectClose(fit.influence().leverage, leverages, 1e-8);
  });

  test.each([{}, { criterion: "gcv" }, { edf: 9 }, { basis: "hermite", k: 16 }])(
    "τ = 0.5 is smooth, with %j",
    async (options) => {
      const data = sample(400);
      const [fit, mean] = [
        await expectile(data.x, data.y, options),
        await smooth(data.x, data.y, { engine, ...options }),
      ];
      expectClose(fit.predict(), mean.predict(), 1e-6);
      for (const name of ["lambda", "edf", "scale", "deviance", "aic"]) expectClose(fit[name], mean[name], 1e-5, name);
      expectClose(fit.summary().nullDeviance, mean.summary().nullDeviance, 1e-9);
    },
  );
});

describe.each([
  ["quantile", quantile],
  ["expectile", expectile],
])("a %s", (name, fitted) => {
  test("is the same in any units, with dropped rows, and from its own λ", async () => {
    const plain = await fitted(x, y, { tau: 0.8 });
    const dates = x.map((value) => new Date(1.7e12 + Math.round(value * 1e11)));
    const moved = await fitted([...dates, null, dates[0]], [...y.map((value) => 0.7072 + 1e-4 * value), 1, 99], {
      tau: 0.8,
      weights: [...x.map(() => 1e3), 1, 0],
    });
    expectClose(
      moved
        .fitted()
        .slice(0, -2)
        .map((value) => (value - 0.7072) * 1e4),
      plain.fitted(),
      1e-5,
    );
    expectClose(
      moved.band().se.map((se) => se * 1e4),
      plain.band().se,
      1e-4,
    );
    expect(moved).toMatchObject({ n: 200, diagnostics: { droppedRows: 1 } });
    expectClose((await fitted(x, y, { tau: 0.8, lambda: plain.lambda })).band().upper, plain.band().upper, 1e-7);
    const mirrored = await fitted(
      x,
      y.map((value) => -value),
      { tau: 0.2, lambda: plain.lambda },
    );
    expectClose(
      mirrored.predict().map((value) => -value),
      plain.predict(),
      1e-7,
    );
    expect((await plain.refit({ edf: 6 })).edf).toBeCloseTo(6, 0);
  });

  test.each(["case", "bayesian", "block"])("has %s replicates about its curve", async (method) => {
    const fit = await fitted(x, y, { tau: 0.8 });
    const draws = await bootstrap(fit, { replicates: 40, method });
    const { lower, upper, estimate, se } = await draws.band([0.5]);
    expect(draws.failed).toBe(0);
    expect(Math.abs((lower[0] + upper[0]) / 2 - estimate[0])).toBeLessThan(1.5 * se[0]);
    expectClose(se, fit.band([0.5]).se, 0.6);
  });

  test("saves its sandwich, and refuses what has no meaning", async () => {
    const fit = await fitted(x, y, { tau: 0.8 });
    const saved = fit.toJSON();
    for (const open of [load, loadRobust]) expect(open(saved).band(at)).toEqual(fit.band(at));
    expect(String(load(saved).summary())).toContain(`0.8 ${name}`);
    expect(() => load({ ...saved, model: { ...saved.model, meat: [1] } })).toThrow(/damaged: model.meat/);
    expect(() => fit.band(at, { kind: "prediction" })).toThrow(/fit a low and a high quantile/);
    for (const tau of [0, 1, 90, Number.NaN, "0.5", [], [0.9, 0.1]])
      await expect(fitted(x, y, { tau })).rejects.toThrow(/tau/);
    await expect(fit.refit({ criterion: "cv" })).rejects.toThrow(/criterion/);
    await expect(fitted(x, y, { penalty: "l1" })).rejects.toThrow(/penalty/);
    await expect(fitted(x, y, { signal: AbortSignal.abort("stop") })).rejects.toBe("stop");
  });
});
