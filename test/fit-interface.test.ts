import { bootstrap, createEngine, InputError, posterior, smooth, smoothMany, sweep } from "splinery";
import { describe, expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { generator, linspace, logspace, sample } from "./support/data.ts";
import { denseCurve, dot, rowsOf, times } from "./support/dense-curve.ts";

const { x, y } = sample(150);
const weights = x.map((_, i) => (i % 10 === 3 ? 0 : 0.5 + (i % 4)));
const at = linspace(0.05, 0.95, 13);
const settings = { k: 14, lambda: 0.7, weights };
const fit = await smooth(x, y, settings);
const dense = denseCurve(x, y, settings);
const less = (a, b) => a.map((value, j) => value - b[j]);

describe("a fit, against a dense solve", () => {
  test("has its figures", () => {
    expect(fit.n).toBe(135);
    for (const name of ["edf", "deviance", "scale"]) expectClose(fit[name], dense[name], 1e-10, name);
    const logWeights = weights.reduce((total, weight) => total + Math.log(weight || 1), 0);
    const logLik = (logWeights - 135 * (1 + Math.log((2 * Math.PI * dense.deviance) / 135))) / 2;
    expectClose([fit.logLik, fit.aic], [logLik, 2 * (dense.edf + 1 - logLik)], 1e-10);
  });

  test("gives every row a fitted value and residuals, those of weight 0 too", () => {
    const residuals = less(y, dense.fitted);
    expectClose(fit.fitted(), dense.fitted, 1e-10);
    expectClose(fit.residuals(), residuals, 1e-10);
    expectClose(
      fit.residuals({ type: "pearson" }),
      residuals.map((r, i) => r * Math.sqrt(weights[i])),
      1e-10,
    );
  });

  test.each([
    ["the curve", {}, (point) => dense.rowAt(point)],
    ["the slope", { derivative: 1 }, (point) => dense.rowAt(point, 1)],
    ["the curvature", { derivative: 2 }, (point) => dense.rowAt(point, 2)],
    ["a difference", { minus: 0.3 }, (point) => less(dense.rowAt(point), dense.rowAt(0.3))],
    ["the term", { include: "s(x)" }, (point) => less(dense.rowAt(point), dense.meanRow)],
    ["the intercept", { exclude: ["s(x)"] }, () => dense.meanRow],
  ])("predicts %s, with both standard errors, a design and a covariance", (_, options, rowAt) => {
    const rows = at.map(rowAt);
    const design = rowsOf(fit.design(at, options));
    expectClose(fit.predict(at, options), rows.map(dense.estimate), 1e-9);
    expectClose(times(design, fit.coefficients), rows.map(dense.estimate), 1e-9);
    for (const frequentist of [false, true]) {
      const se = rows.map((row) => dense.se(row, frequentist));
      const covariance = rowsOf(fit.covariance({ frequentist }));
      expectClose(fit.band(at, { ...options, frequentist }).se, se, 1e-9);
      expectClose(
        design.map((row) => Math.sqrt(dot(row, times(covariance, row)))),
        se,
        1e-9,
      );
    }
  });

  test("adds the noise of a new observation to a prediction band", () => {
    const se = at.map((point) => Math.hypot(dense.se(dense.rowAt(point)), Math.sqrt(dense.scale / 4)));
    expectClose(fit.band(at, { kind: "prediction", weight: 4 }).se, se, 1e-9);
  });
});

describe("bands", () => {
  const multiplier = ({ upper, estimate, se }) => (upper[0] - estimate[0]) / se[0];

  test("use Student's t, or the normal when the scale is known", async () => {
    const line = await smooth(x.slice(0, 12), y.slice(0, 12), { k: 8, lambda: 1e14 });
    expectClose(multiplier(line.band()), 2.228139, 1e-6);
    expectClose(multiplier((await line.refit({ scale: 1 })).band(at, { level: 0.99 })), 2.575829, 1e-6);
  });

  test("a simultaneous one holds its share of posterior draws at every point", async () => {
    const known = await fit.refit({ scale: 0.2 });
    const draws = await posterior(known, { draws: 4000, seed: 9 });
    for (const options of [{}, { derivative: 1 }, { minus: at[2] }]) {
      const { lower, upper } = known.band(at, { ...options, kind: "simultaneous", level: 0.9 });
      const curves = await draws.predict(at, options);
      const inside = curves.filter((curve) => curve.every((v, i) => v > lower[i] - 1e-12 && v < upper[i] + 1e-12));
      expect(Math.abs(inside.length / 4000 - 0.9)).toBeLessThan(0.02);
    }
  });

  test("iterate as rows, with Dates restored", async () => {
    const days = x.map((_, i) => new Date(Date.UTC(2024, 0, 1 + i)));
    const band = (await smooth(days, y)).band([days[3], days[9]]);
    expect([...band].map((row) => row.at)).toEqual([days[3], days[9]]);
    expect([...band][1]).toMatchObject({ estimate: band.estimate[1], lower: band.lower[1] });
  });
});

test("`at` may be an array, one value, columns, rows or Arrow-like, and defaults to 200 even points", () => {
  const vector = { length: at.length, getChild() {}, toArray() {}, [Symbol.iterator]: () => at.values() };
  const arrow = { schema: { fields: [{ name: "x" }] }, getChild: () => vector };
  for (const form of [Float64Array.from(at), { x: at, z: 1 }, at.map((x) => ({ x })), vector, arrow]) {
    expect(fit.predict(form)).toEqual(fit.predict(at));
  }
  expect(Array.from(fit.predict({ x: at[2] }))).toEqual([fit.predict(at)[2]]);
  expect(Array.from(fit.predict([null, at[2]]))).toEqual([Number.NaN, fit.predict(at)[2]]);
  expect(fit.predict([])).toHaveLength(0);
  expectClose(fit.band(null).at, linspace(Math.min(...x), Math.max(...x), 200), 1e-15);
});

describe("refit", () => {
  const other = sample(150, { seed: 2 }).y;
  test.each([{ lambda: 3 }, { edf: 6 }, { criterion: "gcv" }, { folds: 5 }, { lambda: 2, weights: x }])(
    "with option set %# equals a new fit",
    async (options) => {
      const fresh = await smooth(x, y, { k: 14, weights, ...options });
      expect((await fit.refit(options)).toJSON()).toEqual(fresh.toJSON());
    },
  );

  test("keeps what is not given", async () => {
    expect((await fit.refit({ y: other })).toJSON()).toEqual((await smooth(x, other, settings)).toJSON());
  });

  test("clamps an edf out of range, with a warning", async () => {
    for (const [edf, reached] of [
      [1, 2],
      [50, 14],
    ]) {
      const clamped = await fit.refit({ edf });
      expect(clamped.edf).toBeCloseTo(reached, 2);
      expect(clamped.diagnostics.warnings).toEqual([expect.stringContaining("clamped")]);
    }
  });
});

test("a summary is data, and lays itself out", () => {
  const summary = fit.summary();
  expect(JSON.parse(JSON.stringify(summary))).toMatchObject({
    n: 135,
    edf: fit.edf,
    terms: [{ label: "s(x)", k: 14 }],
  });
  expectClose(summary.parametric[0].se, dense.se(dense.meanRow), 1e-9);
  expect(String(summary)).toMatch(/s\(x\) +14 +[\d.]+ +0\.7 /);
});

describe("a sweep", () => {
  test("runs its last axis fastest, and each item is the refit at its λ", async () => {
    const double = await smooth(x, y, { k: 12, order: [1, 2] });
    const swept = await sweep(double, {
      lambda: [
        [0.1, 10],
        [0, 1, 100],
      ],
    });
    const curves = await swept.predict(at);
    expect(swept.shape).toEqual([2, 3]);
    expect(Array.from(swept.lambda)).toEqual([0.1, 0, 0.1, 1, 0.1, 100, 10, 0, 10, 1, 10, 100]);
    for (let i = 0; i < 6; i++) {
      const one = await double.refit({ lambda: swept.lambda.slice(2 * i, 2 * i + 2) });
      expectClose([swept.edf[i], swept.aic[i], swept.reml[i]], [one.edf, one.aic, one.criterion.value], 1e-9);
      expectClose(curves[i], one.predict(at), 1e-9);
    }
    expect(swept.reml[swept.best.index]).toBe(Math.min(...swept.reml));
  });

  test("predicts some items into a strided matrix, and touches no other cell", async () => {
    const swept = await sweep(fit, { lambda: logspace(-2, 2, 5) });
    const all = await swept.predict(at);
    const into = { data: new Float32Array(60).fill(-9), shape: [2, 13], strides: [-1, 4], offset: 3 };
    expect(await swept.predict(at, { items: [1, 3], into })).toBe(into);
    const expected = new Float32Array(60).fill(-9);
    for (const item of [0, 1]) for (let j = 0; j < 13; j++) expected[3 - item + 4 * j] = all[item + 1][j];
    expect(into.data).toEqual(expected);
    expect(await swept.predict(at, { items: [2, 2] })).toEqual([]);
  });
});

describe("nothing is shared with the caller", () => {
  function scramble(value) {
    if (value instanceof Date) value.setTime(0);
    for (const key of Object.keys(value)) {
      if (typeof value[key] === "object" && value[key] !== null) scramble(value[key]);
      else value[key] = 1;
    }
  }

  test.each([Array, Float64Array])("by a fit of %o", async (Kind) => {
    const inputs = {
      x: Kind.from(x),
      y: Kind.from(y),
      options: {
        weights: Kind.from(weights),
        knots: [0.3, 0.6],
        range: [0, 1],
        folds: x.map((_, i) => new Date(i % 3)),
      },
    };
    const before = structuredClone(inputs);
    const own = await smooth(inputs.x, inputs.y, inputs.options);
    const outputs = async () => [
      ...[own.predict(), own.band(), own.fitted(), own.residuals(), own.covariance(), own.design(at)],
      ...[own.summary(), own.toJSON(), (await own.refit()).toJSON(), (await sweep(own, { lambda: [1, 2] })).cv],
    ];
    const first = await outputs();
    const expected = structuredClone(first);
    expect(inputs).toEqual(before);
    for (const value of [inputs, first, own]) scramble(value);
    expect(structuredClone(await outputs())).toEqual(expected);
  });

  test("by a batch", async () => {
    const inputs = { x: Float64Array.from(x), ys: [Float64Array.from(y), [...x]], lambda: Float64Array.of(2, 3) };
    const before = structuredClone(inputs);
    const many = await smoothMany(inputs.x, inputs.ys, { lambda: inputs.lambda });
    const batches = [many, await sweep(fit, { lambda: inputs.lambda }), await posterior(fit, { draws: 3 })];
    const outputs = () => Promise.all([many.get(1).toJSON(), ...batches.map((batch) => batch.predict(at))]);
    const first = await outputs();
    const expected = structuredClone(first);
    expect(inputs).toEqual(before);
    const arrays = batches.map(({ lambda, edf, status, diagnostics }) => [lambda, edf, status, diagnostics]);
    for (const value of [inputs, first, arrays]) scramble(value);
    expect(await outputs()).toEqual(expected);
  });
});

test("calls overlap on one engine, report progress, and reject with the signal's reason", async () => {
  const engine = await createEngine({ backend: "cpu", threads: 1 });
  const { normal } = generator(4);
  const ys = Array.from({ length: 60 }, () => y.map((value) => value + normal()));
  const calls = [
    (options) => smooth(x, y, options),
    (options) => fit.refit({ ...options, folds: 4 }),
    (options) => sweep(fit, { ...options, lambda: logspace(-3, 3, 500) }),
    (options) => smoothMany(x, ys, options),
    (options) => smoothMany(x, ys, { ...options, shareLambda: true }),
    (options) => smoothMany(x, ys.slice(0, 3), { ...options, criterion: "cv" }),
  ];
  const together = await Promise.all(calls.map((call) => call({ engine })));
  for (const [i, call] of calls.entries()) {
    const seen = [];
    expect((await call({ engine, onProgress: (fraction) => seen.push(fraction) })).edf).toEqual(together[i].edf);
    expect(seen).toEqual(seen.toSorted((a, b) => a - b));
    expect(seen.at(-1)).toBe(1);
    const controller = new AbortController();
    const aborted = call({ engine, signal: controller.signal });
    controller.abort("enough");
    await expect(aborted).rejects.toBe("enough");
  }
  engine.destroy();
});

const changed = (values, row, value) => values.with(row, value);
const huge = (length) => ({ length });

test.each([
  [() => smooth(x, changed(y, 7, Infinity)), "smooth: y[7] is Infinity"],
  [() => smooth(changed(x, 2, -Infinity), y, { names: { x: "time" } }), "time[2] is -Infinity"],
  [() => smooth(x, y, { weights: changed(weights, 17, -2) }), "weights[17] is -2"],
  [() => smooth(x, y.slice(1)), "y has 149 rows but x has 150"],
  [() => smooth([], []), "no rows"],
  [
    () =>
      smooth(
        x,
        y.map(() => null),
      ),
    "no rows are left",
  ],
  [() => smooth(x, y, { weights: x.map(() => 0) }), "every weight is 0"],
  [() => smooth(x.map(String), y), /x\[0\] is "0\.\d+"; the numbers are strings/],
  [() => smooth(changed(x, 4, new Date(0)), y), "other rows of x are Dates"],
  [() => smooth({ length: -1 }, y), "x is an object; it must be an array"],
  [() => smooth([1, 1, 1], [1, 2, 3]), "only one distinct value"],
  [() => smooth([1, 2], [1, 2]), "at least 3 rows"],
  [() => smooth([1, 2, 3, 4], [1, 3, 2, 5], { criterion: "aicc" }), "no λ gives a usable aicc"],
  [() => smooth(changed(x, 9, 3), y, { range: [0, 1] }), "x[9] is 3, which is outside range [0, 1]"],
  [() => smooth(x, y, { lamda: 1 }), 'did you mean "lambda"?'],
  [() => smooth(x, y, { k: 3 }), "k is 3"],
  [() => smooth(x, y, { k: 9, basis: "hermite" }), "k is 9; it must be even"],
  [() => smooth(x, y, { k: 9, knots: "all" }), 'k is 9, but knots "all"'],
  [() => smooth(x, y, { knots: [0.5, 0.2] }), "knots[1] is 0.2"],
  [() => smooth(x, y, { lambda: Float64Array.of(1, 2) }), "lambda is [1, 2]"],
  [() => smooth(x, y, { order: [1, 2], lambda: [1, -1] }), "lambda[1] is -1"],
  [() => smooth(x, y, { lambda: 1, edf: 4 }), "lambda and edf were both given"],
  [() => smooth(x, y, { criterion: "ubre" }), "needs a known scale"],
  [() => smooth(x, y, { folds: 0 }), "folds is 0"],
  [() => smooth(x, y, { folds: changed(x, 5, null) }), "folds[5] is null"],
  [() => fit.predict([0.1, Infinity]), "predict: at[1] is Infinity"],
  [() => fit.predict({ X: at }), 'at has no column "x"'],
  [() => fit.predict(new Date(0)), "at holds Dates"],
  [() => fit.predict(at, { minus: [0, 1] }), "minus has 2 points but at has 13"],
  [() => fit.predict(at, { include: "s(z)" }), 'include names "s(z)"'],
  [() => fit.band({ kind: "simultaneous" }), "options come second"],
  [() => smooth(x, y, { weights: x.map(() => 1e300) }), "λ would not be a finite number"],
  [() => fit.refit({ scale: 1e-300 }), "scale is 1e-300, which is out of all proportion"],
  [async () => (await smoothMany(x, [y], { weights: x.map(() => 1e300) })).get(0), "λ would not be a finite number"],
  [() => fit.band(at, { level: 95 }), "band: level is 95"],
  [() => fit.band(at, { kind: "prediction", derivative: 1 }), "cannot be of a derivative"],
  [() => fit.refit({ y: changed(y, 3, "a") }), 'refit: y[3] is "a"'],
  [() => sweep(smooth(x, y), { lambda: [1] }), "fit is a promise, which needs an await"],
  [() => sweep(fit, { lambda: [1, Number.NaN] }), "sweep: lambda[1] is NaN"],
  [() => smoothMany(x, y), "smoothMany: ys is ["],
  [() => smoothMany([x], [y, y]), "x has 1 series but ys has 2"],
  [() => smoothMany(x, [y, y, y], { lambda: [1, 2] }), "lambda has 2 values; it needs 1 for all the series, or 3"],
  [() => smoothMany(x, [y], { folds: 1 }), "folds is 1"],
  [() => smoothMany(x, [y], { folds: [1, 2] }), "folds has 2 rows but x has 150"],
  [() => smoothMany(x, { data: new Float32Array(9), shape: [2, 5] }), "reaches index 9, but its data has length 9"],
  ...[
    [{ items: [0, 3] }, "items[1] is 3"],
    [{ into: { data: new Float64Array(26), shape: [13, 2] } }, "into has shape [13, 2]"],
    [{ into: { data: new Float64Array(26), shape: [2, 13], strides: [2, 1] } }, "into.strides is [2, 1]"],
  ].map(([options, message]) => [async () => (await posterior(fit, { draws: 2 })).predict(at, options), message]),

  // These inputs hold nothing, so they can only be refused by their size.
  [() => smooth(huge(1e8 + 1), y), "100,000,001 rows are past the limit of 100,000,000"],
  [() => smooth(x, y, { folds: huge(4e9) }), "rows are past the limit"],
  [() => smooth(x, y, { k: 10_001 }), "k = 10,001 is past the limit of 10,000"],
  [() => smooth(x, y, { knots: huge(1e6) }), "past the limit of 10,000"],
  [() => smooth(x, y, { knots: linspace(0, 1, 5001), basis: "hermite" }), "k = 10,002 is past the limit"],
  [() => smooth(x, y, { order: huge(4e9) }), "order is an object"],
  [() => fit.predict({ 0: 1, ...huge(1e9) }), "points are past the limit"],
  [() => sweep(fit, { lambda: huge(1e7 + 1) }), "values of λ are past the limit of 10,000,000"],
  [() => bootstrap(fit, { replicates: 1e7 + 1 }), "replicates are past the limit of 10,000,000"],
  [() => smoothMany(x, Array(4e9)), "series are past the limit of 10,000,000"],
  [() => smoothMany(x, { data: Float32Array.of(0), shape: [1e8, 150], strides: [0, 0] }), "series are past the limit"],
  [() => smoothMany(x, { data: Float32Array.of(0), shape: [1e7, 150], strides: [0, 0] }, { k: 99 }), "in one result"],
])("bad input %# is refused", async (call, message) => {
  const refusal = (async () => call())();
  await expect(refusal).rejects.toThrow(message);
  await expect(refusal).rejects.toBeInstanceOf(InputError);
});
