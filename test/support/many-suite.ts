// smoothMany against smooth on each series, on either back end.
import { createEngine, load, smooth, smoothMany, sweep } from "splinery";
import { afterAll, describe, expect, test } from "vitest";
import { expectClose } from "./close.ts";
import { generator, linspace, logspace, sample, truth } from "./data.ts";

const { normal, uniform } = generator(7);
const CURVES = [truth, (v) => 1e6 + 40 * v * v, (v) => 3 * Math.sin(45 * v), (v) => Math.sin(4 * v)];
const noisy = (x, curve) => x.map((v, i) => (i > 1 && uniform() < 0.15 ? null : curve(v) + 0.3 * normal()));
const weightsFor = (x, s) => x.map((_, i) => (i % 9 === 5 ? 0 : i === 7 ? null : 10 ** s * (0.5 + uniform())));

/** The ends come first and are never missing, so that each series spans all of x. */
const x = [0, 1, ...sample(118).x];
const ys = CURVES.map((curve) => noisy(x, curve));
const weights = ys.map(weightsFor);
const ownShares = [60, 75, 200, 33].map((n, s) => sample(n, { seed: s + 20 }).x);
const own = {
  xs: ownShares.map((shares, s) => shares.map((v) => 5 * s + v * 3 ** s)),
  ys: ownShares.map((shares, s) => noisy(shares, CURVES[s])),
  weights: ownShares.map(weightsFor),
};

export async function manySuite(backend) {
  const engine = await createEngine({ backend });
  afterAll(() => engine.destroy());
  const isGpu = backend === "gpu";
  /** For cases that differ only in a kernel's variant, each of which takes a software driver seconds to compile. */
  const onCpu = (...cases) => (isGpu ? [] : cases);

  async function expectSameFit(actual, searched, label) {
    // Where the criterion is flat, float32 settles λ only roughly. The contract is for the same λ.
    const expected = isGpu ? await searched.refit({ lambda: actual.lambda }) : searched;
    const [band, wanted] = [actual.band(), expected.band()];
    const gapTo = (curve) => Math.max(...curve.map((value, i) => Math.abs(value - band.estimate[i]) / wanted.se[i]));
    expect(gapTo(wanted.estimate), label).toBeLessThan(isGpu ? 0.02 : 2e-3);
    expect(gapTo(searched.predict()), label).toBeLessThan(0.05);
    expectClose(band.at, wanted.at, 1e-12, label);
    expectClose(band.se, wanted.se, 5e-4, label);
    const figures = (fit) => [fit.edf, fit.scale, fit.deviance, fit.criterion.value, fit.parametric[0].estimate];
    for (const [i, figure] of figures(expected).entries()) expectClose(figures(actual)[i], figure, 5e-4, label);
    expect(actual.aic, label).toBeCloseTo(expected.aic, 1);
    expect(actual.summary().devianceExplained, label).toBeCloseTo(expected.summary().devianceExplained, 3);
    const facts = ({ n, terms, diagnostics }) => [n, terms[0].k, diagnostics.droppedRows, diagnostics.warnings];
    expect(facts(actual), label).toEqual(facts(expected));
  }

  async function expectAsSmooth(xs, series, options, optionsOf = () => ({})) {
    const fits = await smoothMany(xs, series, { ...options, engine });
    expect([fits.length, fits.failed, fits.diagnostics.backend]).toEqual([series.length, 0, backend]);
    for (const [s, y] of series.entries()) {
      const weights = Array.isArray(options.weights?.[0]) ? options.weights[s] : options.weights;
      const one = await smooth(Array.isArray(xs[0]) ? xs[s] : xs, y, { ...options, weights, ...optionsOf(s) });
      const fit = fits.get(s);
      await expectSameFit(fit, one, `series ${s}`);
      expect([...fit.lambda, fit.edf]).toEqual([
        ...fits.lambda.slice(s * fit.lambda.length, (s + 1) * fit.lambda.length),
        fits.edf[s],
      ]);
    }
    return fits;
  }

  const OPTIONS = [
    {},
    { k: 25, lambda: 2 },
    { edf: 7 },
    { criterion: "ml", k: 16 },
    { criterion: "gcv" },
    { criterion: "aic", k: 16 },
    { criterion: "ubre", scale: 0.09, k: 16 },
    { criterion: "cv", k: 16 },
    { folds: 4, k: 16 },
    { order: [1, 2], k: 16 },
    { order: [1, 2], k: 16, lambda: [0, null] },
    { basis: "osullivan" },
    { basis: "hermite", k: 16 },
    ...onCpu({ criterion: "aicc", k: 16 }, { degree: 0, order: 1, k: 10 }, { degree: 5, order: 3, k: 16 }),
    { knots: "quantile", k: 12, range: [-1, 50] },
  ];

  describe.each(OPTIONS)("with %j", (options) => {
    // A shared x places the knots, as it would if the missing rows had weight 0.
    const knotsOf = async (given) => {
      const fit = await smooth(x, x, { ...options, edf: undefined, k: given.terms[0].k });
      return fit.terms[0].knots;
    };

    test("series on a shared x are as smooth fits them", async () => {
      if (!options.basis && !options.knots) return void (await expectAsSmooth(x, ys, { ...options, weights }));
      const fits = await smoothMany(x, ys, { ...options, weights, engine });
      for (const [s, y] of ys.entries()) {
        const one = await smooth(x, y, {
          ...options,
          weights: weights[s],
          k: fits.get(s).terms[0].k,
          knots: await knotsOf(fits.get(s)),
        });
        await expectSameFit(fits.get(s), one, `series ${s}`);
      }
    });

    test("ragged series are as smooth fits them", async () => {
      await expectAsSmooth(own.xs, own.ys, options);
    });
  });

  test("weights may be one array for all, or each series's own", async () => {
    await expectAsSmooth(x, ys, { weights: weights[0] });
    await expectAsSmooth(own.xs, own.ys, { weights: own.weights });
  });

  test("each series starts from its own count of distinct x", async () => {
    const thinned = [2, 3, 5, 12].map((count) => x.map((v, i) => (i < count ? v * v + 0.2 * normal() : null)));
    const twice = thinned.map((y) => [...y, ...y.map((value) => value && value + 0.2 * normal())]);
    const fits = await expectAsSmooth([...x, ...x], twice, {});
    expect([0, 1, 2, 3].map((s) => fits.get(s).terms[0].k)).toEqual([2, 3, 5, 12]);
  });

  test.each([{ k: 12 }, { k: 12, criterion: "cv" }])("a shared x spans a series that lacks its ends: %j", (options) =>
    expectAsSmooth(x, [ys[0].map((value, i) => (x[i] < 0.3 ? null : value))], options, () => ({ range: [0, 1] })),
  );

  test.each(onCpu(17))("points on the knots of a step function with k = %d fall as they do in smooth", (k) =>
    expectAsSmooth([linspace(0.1, 2.9, 120)], [ys[0].map((value) => value ?? 0)], { degree: 0, order: 1, k }),
  );

  test("Dates come back as Dates, whatever the first series holds", async () => {
    const days = x.map((_, i) => new Date(Date.UTC(2024, 0, 1, 0, 0, i)));
    const shared = await expectAsSmooth(days, ys, { k: 10 }, () => ({ range: [days[0], days[119]] }));
    const ragged = await smoothMany([[], days], [[], ys[1]], { k: 10, range: [days[0], days[119]], engine });
    for (const fits of [shared, ragged]) expect([...fits.get(1).band([days[4]])][0].at).toEqual(days[4]);
    expectClose((await ragged.predict(days))[1], (await shared.predict(days))[1], 1e-7);
  });

  test("a matrix is read by its strides and offset", async () => {
    const byColumn = (rows) => ({
      data: Float64Array.from([9, 9, ...x.flatMap((_, j) => rows.map((row) => row[j] ?? Number.NaN))]),
      shape: [4, x.length],
      strides: [1, 4],
      offset: 2,
    });
    const xs = ys.map(() => x);
    const fromArrays = await smoothMany(xs, ys, { weights, engine });
    const { strides: stride, ...ndarray } = byColumn(ys);
    const fromMatrices = await smoothMany(byColumn(xs), { ...ndarray, stride }, { weights: byColumn(weights), engine });
    expect(await fromMatrices.predict(x)).toEqual(await fromArrays.predict(x));
  });

  test.each([{}, { criterion: "gcv" }, { order: [1, 2], k: 16 }])(
    "λ passed back gives the same fits: %j",
    async (options) => {
      for (const shareLambda of [false, true]) {
        const series = [...ys, x.map(() => null)];
        const first = await smoothMany(x, series, { ...options, shareLambda, engine });
        const { lambda } = first;
        const again = await smoothMany(x, series, { ...options, criterion: undefined, shareLambda, lambda, engine });
        expect([again.status, again.lambda]).toEqual([first.status, lambda]);
        expectClose(again.edf.subarray(0, 4), first.edf.subarray(0, 4), 1e-4);
      }
    },
  );

  test("a λ of NaN fails its series, and an edf out of range is reported", async () => {
    const fits = await smoothMany(x, ys.slice(0, 2), { k: 9, lambda: [Number.NaN, 2], engine });
    expect(Array.from(fits.status)).toEqual([2, 0]);
    const clamped = await smoothMany(x, ys, { k: 9, edf: 30, engine });
    expect(clamped.diagnostics.warnings).toEqual([expect.stringContaining("out of range for 4 series")]);
  });

  test.each([
    ["reml", x, ys, { weights }],
    ["reml", own.xs, own.ys, {}],
    ["reml", x, ys, { order: [1, 2], lambda: [0, null] }],
    ...onCpu(["gcv", x, ys, { basis: "osullivan", knots: "uniform" }], ["aic", x, ys, {}]),
    ["reml", x, ys, { order: [1, 2] }],
  ])("shareLambda minimizes the summed %s (%#)", async (criterion, xs, series, more) => {
    const options = { k: 16, criterion, ...more };
    const fits = await smoothMany(xs, series, { ...options, shareLambda: true, engine });
    const found = fits.get(0).lambda;
    expect(Array.from(fits.lambda)).toEqual(series.flatMap(() => found));
    const grid = logspace(-9, 5, more.order && !more.lambda ? 57 : 701);
    const axes = found.map((value, p) => (more.lambda?.[p] === 0 ? [0] : [value, ...grid]));
    let totals = [];
    for (const [s, y] of series.entries()) {
      const one = await smooth(xs === x ? x : xs[s], y, { ...options, weights: more.weights?.[s] });
      const values = (await sweep(one, { lambda: axes }))[criterion];
      const onScale = { reml: (v) => v, aic: (v) => v / 2, gcv: (v) => (one.n / 2) * Math.log(v) }[criterion];
      totals = values.map((value, i) => onScale(value) + (totals[i] ?? 0));
    }
    expect(totals[0] - Math.min(...totals)).toBeLessThan(0.01);
  });

  test.each([{}, { shareLambda: true }, { criterion: "cv" }])("an empty batch is empty: %j", async (options) => {
    for (const [xs, series] of [
      [x, []],
      [[], []],
      [x, { data: new Float32Array(0), shape: [0, 120] }],
    ]) {
      const fits = await smoothMany(xs, series, { ...options, engine });
      expect([fits.length, fits.failed, await fits.predict([0.5])]).toEqual([0, 0, []]);
    }
  });

  const ones = x.map(() => 1);
  const BAD = [
    [1, { y: x.map(() => null) }],
    [1, { y: x.map((v, i) => (i < 2 ? v : null)) }],
    [1, { weights: x.map(() => 0) }],
    [2, { y: ys[0].with(3, Infinity) }, "[3] is Infinity"],
    [2, { y: ys[0].with(3, "7") }, '[3] is "7"'],
    [2, { y: ys[0].slice(1) }, "has 119 rows"],
    [2, { y: null }, "is null"],
    [2, { weights: ones.with(1, -1) }, "[1] is -1"],
    [2, { weights: ones.with(1, Infinity) }, "[1] is Infinity"],
    [2, { y: x.map((v) => 1.7e308 - v * 1e307) }, "too large"],
  ];
  const BAD_X = [
    [1, { x: ones }],
    [1, { x: [], y: [], weights: [] }],
    [2, { x: x.with(1, -Infinity) }, "[1] is -Infinity"],
    [2, { x: x.with(1, new Date(0)) }, "are Dates"],
  ];

  test.each([
    [false, { k: 12 }],
    [false, {}],
    [false, { k: 12, shareLambda: true }],
    [false, { k: 12, criterion: "cv" }],
    [true, {}],
    [true, { k: 12, basis: "osullivan" }],
  ])("a bad series gets a status and NaNs, and spoils no other (own x: %s, %j)", async (hasOwnX, options) => {
    const bad = hasOwnX ? [...BAD, ...BAD_X] : BAD;
    const fitAll = (list) => {
      const series = list.map((changes) => ({ x, y: ys[0], weights: ones, ...changes }));
      const column = (name) => series.map((one) => one[name]);
      return smoothMany(hasOwnX ? column("x") : x, column("y"), { ...options, weights: column("weights"), engine });
    };
    const good = [{}, { y: ys[3] }];
    const [alone, mixed] = [await fitAll(good), await fitAll([...bad.map(([, series]) => series), ...good])];
    const curves = await mixed.predict([0.2, 0.7]);
    expect(Array.from(mixed.status)).toEqual([...bad.map(([status]) => status), 0, 0]);
    expect(mixed.diagnostics.warnings).toEqual([expect.stringContaining(`${bad.length} of ${mixed.length} series`)]);
    expect(curves.slice(-2)).toEqual(await alone.predict([0.2, 0.7]));
    for (const [s, [, , message = "was not fitted"]] of bad.entries()) {
      expect([mixed.lambda[s], mixed.edf[s], ...curves[s]]).toEqual(Array(4).fill(Number.NaN));
      expect(() => mixed.get(s)).toThrow(message);
    }
  });

  test("a constant, a line and extreme scales are fitted, whatever came before them", async () => {
    const short = x.slice(0, 100);
    const wiggle = short.map((v) => Math.round(8 * (truth(v) + 0.3 * normal())));
    const series = [short.map(() => 0.1), short.map((v) => 3 * v - 1), wiggle];
    const scales = [(v) => v * 1e200, (v) => v * 1e-200, (v) => v + 1e15];
    const all = [ys[1].map((v) => v ?? 0), ...series, ...scales.map((scale) => wiggle.map(scale))];
    const fits = await smoothMany([x, ...all.slice(1).map(() => short)], all, { k: 15, engine });
    const curves = await fits.predict(short);
    expectClose(curves[1], series[0], 1e-14);
    expectClose(curves[2], series[1], 1e-7);
    expectClose(fits.edf.subarray(1, 3), [2, 2], 1e-2);
    expectClose(fits.edf.subarray(4), Array(3).fill(fits.edf[3]), 1e-3);
    expect(fits.get(1).toJSON()).toEqual((await smoothMany([short], [series[0]], { k: 15, engine })).get(0).toJSON());
  });

  test.each([
    ["a shared x", x, ys, {}],
    ["own x", own.xs, own.ys, {}],
    ["own knots", own.xs, own.ys, { basis: "hermite", k: 16 }],
  ])("with %s, the batch predicts as each fit does, saved or not", async (_, xs, series, options) => {
    const fits = await smoothMany(xs, series, { ...options, engine });
    const loaded = series.map((_, s) => load(JSON.stringify(fits.get(s))));
    for (const at of [undefined, linspace(-1, 30, 40)]) {
      for (const part of [{}, { derivative: 1 }, { derivative: 2 }, { minus: 0.4 }, { include: "s(x)" }]) {
        const curves = await fits.predict(at, { ...part, items: [1, 4] });
        for (const [i, curve] of curves.entries()) expectClose(curve, loaded[i + 1].predict(at, part), 1e-9);
      }
    }
    expect(loaded[2].band()).toEqual(fits.get(2).band());
    expect(() => fits.get(0).fitted()).toThrow("needs the data rows");
    expect(() => fits.get(4)).toThrow("index is 4");
  });
}
