// Awkward data for one curve, and cross-validation, on either back end.
import { createEngine, smooth, sweep } from "splinery";
import { afterAll, expect, test } from "vitest";
import { expectClose } from "./close.ts";
import { linspace, logspace, sample, truth } from "./data.ts";
import { denseCurve } from "./dense-curve.ts";

export async function curveSuite(backend) {
  const engine = await createEngine({ backend });
  afterAll(() => engine.destroy());
  const x = linspace(0, 1, 121);
  const noise = sample(121, { curve: () => 0 }).y;
  const y = x.map((value, i) => truth(value) + noise[i]);
  const weights = x.map((_, i) => 1 + (i % 3));
  const same = (value) => value;
  const start = Date.UTC(2024, 5, 1);
  const terms = [{}, { basis: "osullivan" }, { basis: "hermite" }, { degree: 0, k: 12 }, { criterion: "gcv" }];

  test.each([
    ["x times 1e-3", { toX: (v) => v * 1e-3 }],
    ["x times 1e6", { toX: (v) => v * 1e6 - 3e5 }],
    ["x in Hz", { toX: (v) => 2.4e10 + v * 1e9 }],
    ["x in epoch milliseconds, a second apart", { toX: (v) => start + Math.round(v * 120) * 1000 }],
    ["x as bigints", { toX: (v) => BigInt(Math.round(v * 120)) }],
    ["x as Dates, a second apart", { toX: (v) => new Date(start + Math.round(v * 120) * 1000) }],
    ["y within 0.7072 to 0.7075", { offset: 0.70733, unit: 5e-5 }],
    ["y times 1e-120", { unit: 1e-120 }],
    ["y times 1e120", { unit: 1e120 }],
    ["weights times 1e-12", { weight: 1e-12 }],
  ])("%s gives the same curve", async (_, { toX = same, offset = 0, unit = 1, weight = 1 }) => {
    for (const term of backend === "gpu" ? terms.slice(0, 1) : terms) {
      const plain = await smooth(x, y, { ...term, weights });
      const options = { ...term, weights: weights.map((w) => w * weight), engine };
      const moved = await smooth(
        x.map(toX),
        y.map((v) => offset + unit * v),
        options,
      );
      expect(moved.diagnostics.backend).toBe(backend);
      expectClose(moved.edf, plain.edf, 1e-5);
      expectClose(
        moved.fitted().map((v) => (v - offset) / unit),
        plain.fitted(),
        1e-5,
      );
      expectClose(
        moved.band(x.map(toX)).se.map((v) => v / unit),
        plain.band(x).se,
        1e-5,
      );
      const swept = await sweep(moved, { lambda: moved.lambda });
      expect(Math.abs(swept.edf[0] - plain.edf)).toBeLessThan(2e-3);
    }
  });

  test("a row with a missing cell is dropped and counted, and outputs stay in line", async () => {
    const holes = [Number.NaN, null, undefined, ""];
    const isKept = (_, i) => i < 10 || i >= 22;
    const punch = (values, first) => values.toSpliced(first, 4, ...holes);
    const fit = await smooth(punch(x, 10), punch(y, 14), { weights: punch(weights, 18), engine });
    const clean = await smooth(x.filter(isKept), y.filter(isKept), { weights: weights.filter(isKept) });
    expect([fit.n, fit.diagnostics.droppedRows]).toEqual([109, 12]);
    expectClose(fit.residuals().filter(isKept), clean.residuals(), 1e-6);
    expect(Array.from(fit.fitted().subarray(10, 22))).toEqual(Array(12).fill(Number.NaN));
  });

  test("tied and unsorted x, a wide gap and zero weights equal a dense solve", async () => {
    const tied = x.map((_, i) => ((i * 7) % 20) + (i % 2) * 100);
    const zeroed = weights.map((w) => w - 1);
    const wild = y.map((value, i) => (zeroed[i] > 0 ? value : 1e9));
    const fit = await smooth(tied, wild, { weights: zeroed, engine });
    const dense = denseCurve(tied, wild, { k: fit.terms[0].k, lambda: fit.lambda[0], weights: zeroed });
    expect(fit.n).toBe(dense.n);
    expectClose(fit.fitted(), dense.fitted, 1e-6);
  });

  test.each([0, 0.1, -3e12])("a constant y of %d is its own fit", async (level) => {
    const fit = await smooth(
      x,
      x.map(() => level),
      { engine },
    );
    const { lower, upper } = fit.band(undefined, { kind: "simultaneous" });
    expect(fit.edf).toBeCloseTo(2, 2);
    expect(fit.terms[0].atBoundary).toBe(true);
    for (const edge of [lower, upper]) expectClose(edge, Array(200).fill(level), 1e-11);
  });

  test.each([2, 3, 4, 5, 6])("%d distinct x shrink the basis, with a warning", async (count) => {
    const dose = x.map((_, i) => i % count);
    const response = dose.map((value, i) => value * value + noise[i] / 100);
    for (const term of backend === "gpu" ? [{}] : [...terms.slice(0, 3), { order: [1, 2] }, { order: 3 }]) {
      const fit = await smooth(dose, response, { ...term, names: { x: "dose" }, engine });
      expect(fit.terms[0].k).toBeLessThanOrEqual(count + (count % 2));
      expect(fit.diagnostics.warnings).toEqual([expect.stringContaining(`s(dose): dose has only ${count} distinct`)]);
      expectClose(
        fit.predict(dose),
        dose.map((value) => value * value),
        3e-3,
      );
    }
  });

  test("past the data the curve is straight, and its band widens", async () => {
    const fit = await smooth(x, y, { engine });
    for (const [end, away] of [
      [0, -0.1],
      [1, 0.1],
    ]) {
      const { estimate, se } = fit.band([0, 1, 2].map((steps) => end + steps * away));
      const rise = fit.predict(end, { derivative: 1 })[0] * away;
      expectClose(
        estimate,
        [0, 1, 2].map((steps) => estimate[0] + steps * rise),
        1e-12,
      );
      expect(se[0] < se[1] && se[1] < se[2]).toBe(true);
    }
  });

  const tolerance = backend === "gpu" ? 5e-4 : 1e-9;
  const some = (values) => values.filter((_, i) => i % 3 === 0);
  const rows = { x: some(x), y: some(y), weights: some(x).map((_, i) => (i % 7 === 2 ? 0 : 1 + (i % 2))) };

  /** By refitting with each fold's weights at 0. */
  function heldOutError(labels, lambda) {
    let total = 0;
    for (const fold of new Set(labels)) {
      const training = rows.weights.map((w, i) => (labels[i] === fold ? 0 : w));
      const { fitted } = denseCurve(rows.x, rows.y, { k: 10, lambda, weights: training });
      for (const [i, w] of rows.weights.entries()) total += (w - training[i]) * (rows.y[i] - fitted[i]) ** 2;
    }
    return total / rows.weights.filter(Boolean).length;
  }

  test.each([
    ["row", rows.x.map((_, i) => i)],
    ["fold", rows.x.map((_, i) => i % 4)],
    ["cluster", rows.x.map((_, i) => `site ${Math.floor(i / 3)}`)],
  ])("cross-validation by %s equals refitting, in a sweep and as a criterion", async (_, folds) => {
    const fit = await smooth(rows.x, rows.y, { k: 10, weights: rows.weights, folds, engine });
    const lambda = logspace(-3, 3, 7);
    const swept = await sweep(await fit.refit({ criterion: "reml" }), { lambda, folds });
    expect(swept.diagnostics).toMatchObject({ backend, redone: 0 });
    expectClose(
      swept.cv.map((cv, i) => cv / heldOutError(folds, lambda[i])),
      Array(7).fill(1),
      tolerance,
    );
    expect(swept.cv[swept.best.index]).toBe(Math.min(...swept.cv));
    const [below, at, above] = [0.97, 1, 1.03].map((factor) => heldOutError(folds, factor * fit.lambda[0]));
    expectClose(fit.criterion.value, at, 1e-8);
    expect(at).toBeLessThanOrEqual(Math.min(below, above, ...swept.cv));
  });

  test("random folds follow the seed, and n of them are leave-one-out", async () => {
    const fit = await smooth(x, y, { folds: 5, seed: 3, engine });
    const errorOf = async (options) => (await sweep(fit, { lambda: fit.lambda, ...options })).cv[0];
    expectClose(await errorOf({}), fit.criterion.value, tolerance);
    expect(await errorOf({ folds: 5, seed: 3 })).toBe(await errorOf({}));
    expect(await errorOf({ folds: 5, seed: 4 })).not.toBe(await errorOf({}));
    expect(await errorOf({ folds: fit.n })).toBe(await errorOf({ folds: x }));
  });
}
