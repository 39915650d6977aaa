// Each short cut on the CPU against the rotations that it stands in for.
import { createEngine, smooth, smoothMany, sweep } from "splinery";
import { expect, onTestFinished, test, vi } from "vitest";
import { Moments } from "../src/kernels/moments.ts";
import { NormalEquations } from "../src/kernels/normal-equations.ts";
import { spectral } from "../src/kernels/spectral.ts";
import { expectClose } from "./support/close.ts";
import { logspace, sample } from "./support/data.ts";
import { curveProblem } from "./support/harsh.ts";

const engine = await createEngine({ backend: "cpu", threads: 1 });
const CUBICS = [{}, { order: 3 }, { basis: "osullivan" }, { basis: "hermite" }];

function spy(object, method) {
  const watcher = vi.spyOn(object, method);
  onTestFinished(() => watcher.mockRestore());
  return watcher;
}

test.each([
  ["noisy data", { sd: 0.3 }, (t) => t, true],
  ["skewed x", { sd: 0.3 }, (t) => t ** 3, true],
  ["very clean data", { sd: 1e-7, curve: (t) => t ** 3 }, (t) => t, false],
  ["ten distinct x", { sd: 0.3 }, (t) => Math.floor(10 * t) / 9, false],
])("moments of 25,000 rows, with %s", async (_, settings, warp, isAccurate) => {
  const { x: even, y } = sample(25_000, settings);
  const x = even.map(warp);
  const options = { k: 24, weights: even.map((t) => 1 + 9 * t), engine };
  const factor = spy(Moments.prototype, "factor");
  const fast = await smooth(x, y, options);
  expect(factor).toHaveLastReturnedWith(isAccurate);
  factor.mockReturnValue(false);
  const slow = await smooth(x, y, options);
  expectClose(fast.lambda, slow.lambda, 1e-5);
  expectClose(fast.scale, slow.scale, 1e-8);
  expectClose(fast.predict(), slow.predict(), 1e-8);
  expectClose(fast.band().se, slow.band().se, 1e-6);
});

test.each(CUBICS)("moments and normal equations give a batch the same minima: %j", async (term) => {
  const score = spy(NormalEquations.prototype, "score");
  const factor = spy(Moments.prototype, "factor");
  let used = 0;
  for (let seed = 0; seed < 40; seed++) {
    const { x, draw, options, label, grid } = curveProblem(term, seed, { sizes: [8, 20, 60] });
    const criterion = seed % 2 ? "gcv" : "reml";
    const ys = [draw(), draw()];
    const fast = await smoothMany(x, ys, { ...options, criterion, engine });
    used += score.mock.results.filter(({ value }) => value).length;
    for (const shortCut of [score, factor]) shortCut.mockReturnValue(false);
    const slow = await smoothMany(x, ys, { ...options, criterion, engine });
    for (const shortCut of [score, factor]) shortCut.mockReset();
    for (const i of ys.keys()) {
      const { estimate, se } = slow.get(i).band(grid);
      const errors = fast
        .get(i)
        .predict(grid)
        .map((value, j) => Math.abs(value - estimate[j]) / (se[j] + 1e-9));
      expect(Math.max(...errors), label).toBeLessThan(1e-3);
    }
  }
  expect(used).toBeGreaterThan(500);
});

test.each([...CUBICS, { degree: 5, order: 4 }])("the spectral form scores as the banded one: %j", async (term) => {
  const twin = spy(spectral, "twin");
  for (let seed = 0; seed < 20; seed++) {
    const { x, draw, options, label } = curveProblem(term, seed, { sizes: [8, 20, 60] });
    const fit = await smooth(x, draw(), { ...options, edf: 5, engine });
    const lambda = logspace(-9, 9, 400).map((factor) => factor * fit.lambda[0]);
    const isSampled = (_, i) => i % 7 === 0;
    twin.mockClear();
    const slow = await sweep(fit, { lambda: lambda.filter(isSampled) });
    expect(twin).not.toHaveBeenCalled();
    const fast = await sweep(fit, { lambda });
    expect(twin).toHaveBeenCalled();
    expectClose(fast.edf.filter(isSampled), slow.edf, 1e-8, label);
    expectClose(fast.reml.filter(isSampled), slow.reml, 1e-7, label);
    expectClose(fast.deviance.filter(isSampled).map(Math.log), slow.deviance.map(Math.log), 1e-7, label);
  }
});

test.each(CUBICS)("a dense sweep, which is interpolated, scores as a sparse one: %j", async (term) => {
  for (let seed = 0; seed < 8; seed++) {
    const { x, draw, options, label } = curveProblem(term, seed, { sizes: [8, 20, 60] });
    const fit = await smooth(x, draw(), { ...options, edf: 5, criterion: seed % 4 < 2 ? "ml" : "reml", engine });
    const count = seed % 2 ? 4000 : 60_000;
    const lambda = logspace(-8, 8, count).map((factor) => factor * fit.lambda[0]);
    const isSampled = (_, i) => i % (count / 100 + 1) === 0;
    const [dense, sparse] = [await sweep(fit, { lambda }), await sweep(fit, { lambda: lambda.filter(isSampled) })];
    expectClose(dense.edf.filter(isSampled), sparse.edf, 1e-9, label);
    // With no noise in the data the residuals are rounding, which differs from one λ to the next.
    if (label.includes("exact")) continue;
    for (const name of ["reml", "aic", ...(sparse.ml ? ["ml"] : [])]) {
      expectClose(dense[name].filter(isSampled), sparse[name], 1e-9, `${name} of ${label}`);
    }
    expectClose(dense.deviance.filter(isSampled).map(Math.log), sparse.deviance.map(Math.log), 1e-9, label);
  }
});
