// What the sandwich smoother must do on either back end.
import { bootstrap, createEngine, type Engine, posterior, sweep } from "splinery";
import { smoothBinned, smoothGrid } from "splinery/grid";
import { afterAll, beforeAll, expect, test } from "vitest";
import { noisyGrid, noisyPoints } from "./dense-grid.ts";

export const worstGap = (a: ArrayLike<number>, b: ArrayLike<number>, unit?: ArrayLike<number>): number => {
  expect(a.length).toBe(b.length);
  return Array.from(a).reduce((worst, value, i) => Math.max(worst, Math.abs((value - b[i]) / (unit?.[i] ?? 1))), 0);
};

const decades = (from: number, to: number, length: number) =>
  Array.from({ length }, (_, i) => 10 ** (from + ((to - from) * i) / (length - 1)));

/** The example of Price (2018), as worked in NumPy: λ, and then edf, RSS, GCV, four values and a variance. */
const WORKED: [[number, number], number[]][] = [
  [
    [0.1, 1],
    [18.89177434, 11.58658192, 0.02058698, -0.25268989, 0.53459518, 8.55594749, 5.16805806, 0.45549091],
  ],
  [
    [10, 0.01],
    [18.15189386, 62.37303581, 0.1105424, -0.12502546, 0.58096609, 0.52249254, 5.67242847, 0.16026383],
  ],
];

const MORE_REPLICATES = [
  ["grid", "residual"],
  ["binned", "wild"],
  ["binned", "parametric"],
] as const;

export function gridSuite(backend: "cpu" | "gpu"): void {
  let engine: Engine;
  let cpu: Engine;
  beforeAll(async () => {
    [engine, cpu] = await Promise.all([createEngine({ backend }), createEngine({ backend: "cpu" })]);
  });
  afterAll(() => {
    engine.destroy();
    cpu.destroy();
  });
  const at = { x: [0.05, 0.3, 0.62, 0.95], y: [0.9, 0.6, 0.2, 0.04] };

  test.each(WORKED)("the worked example holds at λ = %j, in a fit and in a sweep", async (lambda, expected) => {
    const [x, y] = [20, 30].map((length) => Array.from({ length }, (_, i) => (i + 0.5) / length));
    const z = y.map((v, j) =>
      x.map((u, i) => Math.sin(2 * Math.PI * u) * Math.cos(Math.PI * v) + (((7 * i + 13 * j + 20) % 11) - 5) / 25),
    );
    const fit = await smoothGrid(z, { x, y, k: [8, 10], range: [0, 1], lambda, engine });
    const point = { x: 0.3, y: 0.6 };
    const derivatives: Record<string, number>[] = [{}, { x: 1 }, { x: 2 }, { x: 1, y: 1 }];
    const values = derivatives.map((derivative) => fit.predict(point, { derivative })[0]);
    const [se] = fit.band(point, { derivative: { x: 1 }, frequentist: true }).se;
    const found = [fit.edf, fit.deviance, fit.criterion.value, ...values, se ** 2 / fit.scale];
    expect(worstGap(found, expected)).toBeLessThan(1e-8);

    const swept = await sweep(fit, { lambda: lambda.map((own) => [own]) });
    expect(swept.diagnostics).toMatchObject({ backend, redone: 0 });
    const scores = [swept.edf[0], swept.deviance[0], swept.gcv[0]];
    expect(worstGap(scores, expected.slice(0, 3), expected)).toBeLessThan(backend === "gpu" ? 2e-6 : 3e-7);
    expect((await swept.predict(point, { derivative: { x: 1, y: 1 } }))[0][0]).toBeCloseTo(expected[6], 7);
  });

  test.each([
    ["a noisy surface", 0.3, { k: [20, 14] }],
    ["a very clean surface", 1e-9, { k: [40, 30], degree: 5, order: [4, 3] }],
    ["more functions than lines", 0.1, { k: [90, 12], degree: [2, 1], order: [2, 1] }],
  ] as const)("a sweep of %s over 20 decades has the scores of single fits", async (_, sd, options) => {
    const { x, y, z } = noisyGrid(60, 45, sd);
    const fit = await smoothGrid(z, { x, y, ...options, engine });
    expect(fit.diagnostics.backend).toBe(backend);
    const exact = await smoothGrid(z, { x, y, ...options, engine: cpu });
    expect(worstGap(fit.predict(at), exact.predict(at))).toBeLessThan(1e-6);
    const lambda = [decades(-8, 12, 7), decades(-8, 12, 131)];
    const swept = await sweep(fit, { lambda });
    expect(swept.diagnostics).toMatchObject({ backend, redone: 0 });
    expect(swept.gcv[swept.best.index]).toBeGreaterThan(fit.criterion.value * (1 - 1e-4));
    for (let item = 0; item < swept.length; item += 65) {
      const pair = [swept.lambda[2 * item], swept.lambda[2 * item + 1]];
      const [one, reml] = [await exact.refit({ lambda: pair }), await exact.refit({ lambda: pair, criterion: "reml" })];
      const rss = one.residuals().reduce((total, residual) => total + residual ** 2, 0);
      expect(Math.abs(swept.edf[item] - one.edf)).toBeLessThan(1e-9);
      expect(Math.abs(swept.deviance[item] / rss - 1)).toBeLessThan(2e-5);
      expect(Math.abs(swept.gcv[item] / one.criterion.value - 1)).toBeLessThan(2e-5);
      expect(Math.abs(swept.reml[item] - reml.criterion.value)).toBeLessThan(0.05);
    }
  });

  const fits = {
    grid: () => {
      const { x, y, z } = noisyGrid(24, 18, 0.3);
      return smoothGrid(z, { x, y, engine });
    },
    binned: () => {
      const { x, y, z } = noisyPoints(400, 0.3);
      return smoothBinned(x, y, z, { bins: [26, 20], k: 9, weights: x.map((u) => 0.8 + 0.4 * u), engine });
    },
  };

  test.each([
    ["grid", undefined],
    ["binned", "residual"],
    // On a GPU these would each compile more shaders, out of the same parts.
    ...(backend === "cpu" ? MORE_REPLICATES : []),
  ] as const)("replicates of %s data by method %s vary as the exact variance says", async (kind, method) => {
    const fit = await fits[kind]();
    const plan = { method, replicates: 400, reselect: false, biasAware: false };
    const draws = await bootstrap(fit, plan);
    expect(draws.diagnostics).toMatchObject({ backend, redone: 0 });
    const { se } = fit.band(at, { frequentist: true });
    const band = await draws.band(at, { engine: cpu });
    // Monte Carlo error is 3.5%; wild errors also follow the few residuals near a corner.
    expect(worstGap(band.se, se, se)).toBeLessThan(method === "residual" || method === "parametric" ? 0.12 : 0.35);
    const [own, exact] = await Promise.all(
      [engine, cpu].map(async (each) => (await bootstrap(fit, { method, replicates: 6, engine: each })).predict(at)),
    );
    for (const [i, curve] of own.entries()) expect(worstGap(curve, exact[i], se)).toBeLessThan(0.02);
  });

  test.each(["grid", "binned"] as const)("posterior draws of %s data have the band's covariance", async (kind) => {
    const fit = await fits[kind]();
    const draws = await posterior(fit, { draws: 800 });
    expect(draws.diagnostics).toMatchObject({ backend, redone: 0 });
    const options = { derivative: { x: 1, y: 1 } };
    const { se } = fit.band(at, options);
    expect(worstGap((await draws.band(at, { ...options, engine: cpu })).se, se, se)).toBeLessThan(0.09);
  });
}
