import { bootstrap, createEngine, load, posterior, smooth } from "splinery";
import { describe, expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { generator, linspace, sample } from "./support/data.ts";

const { x, y } = sample(300);
const fit = await smooth(x, y, { k: 25, range: [0, 1] });
const engine = await createEngine({ backend: "cpu", threads: 1 });
const draws = await bootstrap(fit, { replicates: 40 });
const fine = linspace(0, 1, 20_001);

function percentile(values, probability) {
  const sorted = Float64Array.from(values).filter(Number.isFinite).sort();
  const place = (sorted.length - 1) * probability;
  const below = Math.floor(place);
  return sorted[below] + (place - below) * (sorted[Math.ceil(place)] - sorted[below]);
}

const argMax = (curve, sign = 1) => curve.reduce((best, value, i) => (sign * value > sign * curve[best] ? i : best), 0);

function crossings(curve, at, value) {
  const found = [];
  for (let i = 1; i < at.length; i++) {
    if (curve[i - 1] < value === curve[i] < value) continue;
    const share = (value - curve[i - 1]) / (curve[i] - curve[i - 1]);
    found.push({ at: at[i - 1] + share * (at[i] - at[i - 1]), up: curve[i] > curve[i - 1] });
  }
  return found;
}

describe("against closed forms", async () => {
  // Third differences leave a parabola unpenalized, so the fit is 3 − 2(x − 0.7)² itself.
  const at = linspace(0, 2, 50);
  const parabola = at.map((value) => 3 - 2 * (value - 0.7) ** 2);
  const exact = await posterior(await smooth(at, parabola, { k: 12, order: 3, lambda: 1, scale: 1e-4 }), { draws: 20 });

  test("the peak, a crossing and the area of a parabola", async () => {
    const peak = await exact.peak();
    expectClose([peak.at.estimate, peak.height.estimate], [0.7, 3], 1e-9);
    expectClose((await exact.crossing(2)).estimate, 0.7 + Math.SQRT1_2, 1e-9);
    expectClose((await exact.crossing(0, undefined, { derivative: 1 })).estimate, 0.7, 1e-9);
    expectClose((await exact.integral([0.2, 1.7])).estimate, 4.5 - (2 / 3) * 1.125, 1e-9);
  });

  test("two crossings within one panel are both found", async () => {
    const last = await exact.crossing(3 - 2e-8, undefined, { which: "last" });
    expectClose(last.estimate, 0.7001, 1e-7);
  });

  test("the integral of the slope is the rise", async () => {
    const rise = (await draws.predict([0.9], { minus: 0.13 })).map(([value]) => value);
    expectClose((await draws.integral([0.13, 0.9], { derivative: 1 })).values, rise, 1e-6);
  });

  test("a linear statistic of posterior draws has the fit's standard error", async () => {
    const many = await posterior(load(fit.toJSON()), { draws: 20_000, engine });
    const interval = await many.interval(([a, b]) => b - a, [0.2, 0.5], { level: 0.9 });
    const { estimate, se } = fit.band([0.5], { minus: 0.2 });
    expectClose(interval.estimate, estimate[0], 1e-12);
    expectClose(interval.se, se[0], 0.02);
    expectClose([interval.lower - estimate[0], interval.upper - estimate[0]], [-1.645 * se[0], 1.645 * se[0]], 0.03);
  });
});

describe("against a search of a fine grid", () => {
  test.each([
    ["peak", 1, 0],
    ["trough", -1, 0],
    ["peak", 1, 1],
    ["trough", -1, 2],
  ])("%s (sign %i) of derivative %i", async (name, sign, derivative) => {
    const grid = linspace(0.3, 0.95, 20_001);
    const curves = await draws.predict(grid, { derivative });
    const best = curves.map((curve) => argMax(curve, sign));
    const inside = best.map((i) => i > 0 && i < grid.length - 1);
    const { at, height } = await draws[name]([0.3, 0.95], { derivative });
    expect(Array.from(at.values, Number.isFinite)).toEqual(inside);
    const kept = (values) => values.filter((_, item) => inside[item]);
    expectClose(kept(at.values), kept(best.map((i) => grid[i])), 1e-4);
    expectClose(kept(height.values), kept(best.map((i, item) => curves[item][i])), derivative < 2 ? 1e-6 : 1e-3);
    expectClose([at.lower, at.upper], [percentile(at.values, 0.025), percentile(at.values, 0.975)], 1e-12);
  });

  test.each([
    [{}, (all) => all[0]],
    [{ which: "last" }, (all) => all.at(-1)],
    [{ direction: "down" }, (all) => all.find(({ up }) => !up)],
    [{ direction: "up", which: "last" }, (all) => all.findLast(({ up }) => up)],
  ])("a crossing with %j", async (options, pick) => {
    const all = (await draws.predict(fine)).map((curve) => crossings(curve, fine, 0.8));
    const expected = all.map((found) => pick(found).at);
    const counts = all.map((found) => found.filter(({ up }) => options.direction !== (up ? "down" : "up")).length);
    const crossing = await draws.crossing(0.8, undefined, options);
    expectClose(crossing.values, expected, 1e-5);
    expectClose(crossing.estimate, pick(crossings(fit.predict(fine), fine, 0.8)).at, 1e-5);
    expect(crossing.repeated).toBe(counts.filter((count) => count > 1).length);
  });

  test("a narrow peak among crowded knots", async () => {
    const { normal } = generator(5);
    const skewed = Array.from({ length: 400 }, () => Math.exp(3 * normal()));
    const response = skewed.map((value) => Math.exp(-(Math.log(value) ** 2)) + 0.02 * normal());
    const crowded = await posterior(await smooth(skewed, response, { basis: "osullivan", k: 25 }), { draws: 5 });
    const grid = linspace(0.5, 1.5, 10_001);
    const places = (await crowded.predict(grid)).map((curve) => grid[argMax(curve)]);
    expectClose((await crowded.peak([0, 30])).at.values, places, 2e-4);
  });

  test("a curve with jumps is not overshot", async () => {
    const heights = (await draws.predict(linspace(0.3, 0.7, 500), { derivative: 3 })).map((curve) =>
      Math.max(...curve),
    );
    expectClose((await draws.peak([0.3, 0.7], { derivative: 3 })).height.values, heights, 1e-9);
    const rise = (await draws.predict([0.7], { minus: 0.3, derivative: 2 })).map(([value]) => value);
    expectClose((await draws.integral([0.3, 0.7], { derivative: 3 })).values, rise, 1e-5);
  });
});

describe("draws that lack the quantity", () => {
  test("are counted, and the rest give the interval", async () => {
    const { height } = await draws.peak();
    const crossing = await draws.crossing(height.estimate + 0.01);
    const below = height.values.filter((value) => value < height.estimate + 0.01).length;
    expect(below).toBeGreaterThan(5);
    expect(crossing).toMatchObject({ estimate: Number.NaN, absent: below, used: 40 - below });
    expect(crossing.warnings.slice(0, 2)).toEqual([
      "the fit has no crossing",
      `${below} of 40 draws have no crossing, and the interval leaves them out`,
    ]);
    expect(crossing.lower).toBeLessThan(crossing.upper);
  });

  test("a curve that only rises, or is flat, has no peak", async () => {
    const nothing = { estimate: Number.NaN, lower: Number.NaN, used: 0, absent: 40 };
    expect((await draws.peak([0.42, 0.46])).at).toMatchObject(nothing);
    const flat = await bootstrap(await smooth(x, Array(300).fill(7)), { replicates: 40 });
    expect((await flat.peak()).at).toMatchObject(nothing);
    expect(await flat.crossing(7)).toMatchObject(nothing);
  });

  test("failed replicates are told apart, and never reach the statistic", async () => {
    const tiny = await bootstrap(await smooth([1, 2, 3, 4], [1, 3, 2, 5]), { replicates: 200 });
    let calls = 0;
    const interval = await tiny.interval(([value]) => (calls++ % 2 ? value : undefined), [2]);
    expect(tiny.failed).toBeGreaterThan(0);
    expect(calls).toBe(201 - tiny.failed);
    expect(interval.used + interval.absent + tiny.failed).toBe(200);
    expect(tiny.smoothness().edf).toMatchObject({ used: 200 - tiny.failed, absent: 0 });
  });
});

test("Dates go in and come out", async () => {
  const date = (value) => new Date(Date.UTC(2020, 0, 1) + value * 100 * 86_400_000);
  const dated = await bootstrap(await smooth(x.map(date), y, { k: 25, range: [date(0), date(1)] }), { replicates: 40 });
  const { at } = await dated.peak([date(0.2), date(0.8)]);
  const plain = (await draws.peak([0.2, 0.8])).at;
  for (const side of ["estimate", "lower", "upper"])
    expect(Math.abs(at[side] - date(plain[side]))).toBeLessThan(10_000);
  expectClose(at.se, 100 * plain.se, 1e-3);
  expect((await dated.crossing(0.8)).lower).toBeInstanceOf(Date);
  expectClose(
    (await dated.integral()).values,
    (await draws.integral()).values.map((area) => 100 * area),
    1e-5,
  );
});

test("a range may name its covariate", async () => {
  expect(await draws.integral({ x: [0.1, 0.6], other: "a" })).toEqual(await draws.integral([0.1, 0.6]));
});

test("smoothness gives the percentiles of each λ and of the edf", async () => {
  const double = await smooth(x, y, { k: 15, order: [1, 2] });
  const both = await bootstrap(double, { replicates: 30 });
  const { lambda, edf } = both.smoothness({ level: 0.8 });
  expect([...lambda, edf].map(({ estimate }) => estimate)).toEqual([...double.lambda, double.edf]);
  expectClose([edf.lower, edf.upper], [percentile(both.edf, 0.1), percentile(both.edf, 0.9)], 1e-12);
  expectClose(
    lambda[1].upper,
    percentile(
      both.lambda.filter((_, i) => i % 2),
      0.9,
    ),
    1e-12,
  );
});

test("100,000 draws hold no curves, report progress and can be stopped", async () => {
  const many = await posterior(await smooth(x, y, { k: 10 }), { draws: 100_000, engine });
  const before = process.memoryUsage().arrayBuffers;
  const fractions = [];
  let most = 0;
  const onProgress = (fraction) => {
    fractions.push(fraction);
    most = Math.max(most, process.memoryUsage().arrayBuffers - before);
  };
  expect((await many.integral(undefined, { onProgress })).used).toBe(100_000);
  expect(most).toBeLessThan(10e6);
  expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
  expect([fractions.length > 10, fractions.at(-1)]).toEqual([true, 1]);
  const stop = new AbortController();
  const stopping = { signal: stop.signal, onProgress: (fraction) => fraction > 0.01 && stop.abort("enough") };
  await expect(many.peak(undefined, stopping)).rejects.toBe("enough");
});

test.each([
  [() => draws.peak([1, 0]), /^peak: range is \[1, 0\]; it must be \[from, to\]/],
  [() => draws.trough([0, 0.5, 1]), /^trough: range is/],
  [() => draws.integral([0, Number.NaN]), /^integral: range is/],
  [() => draws.peak({ level: 0.9 }), /^peak: range is an object/],
  [() => draws.peak([new Date(0), new Date(1)]), /holds Dates, but x was fitted as numbers/],
  [() => draws.crossing("1"), /^crossing: value is "1"/],
  [() => draws.crossing(1, undefined, { directon: "up" }), /did you mean "direction"/],
  [() => draws.interval([0.5]), /^interval: statistic is \[0.5\]/],
  [() => draws.interval(async () => 1), /statistic returned .*; it must return a number/],
  [() => draws.integral(undefined, { level: 95 }), /level is 95/],
])("bad input is refused (%#)", (call, message) => expect(call()).rejects.toThrow(message));
