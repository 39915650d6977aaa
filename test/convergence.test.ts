import { expect, test } from "vitest";
import { allLags, fourLags } from "../src/math/autocovariance.ts";
import { convergenceOf } from "../src/math/convergence.ts";
import { levelsOf } from "../src/math/ranks.ts";
import { expectClose } from "./support/close.ts";
import { generator } from "./support/data.ts";

/** AR(1) chains from a generator that R repeats exactly. The first chain can be moved or widened. */
function chainsOf(chains, length, rho, shift = 0, spread = 1) {
  let state = 1;
  const uniform = () => {
    state = (state * 16807) % 2147483647;
    return state / 2147483647;
  };
  let x = 0;
  return new Float64Array(chains * length).map((_, i) => {
    x = (i % length ? rho * x : 0) + uniform() + uniform() + uniform() - 1.5;
    return i < length ? shift + spread * x : x;
  });
}

// rhat, ess_bulk and ess_tail of R's posterior 1.6.1.
test.each([
  ["plain", 4, chainsOf(4, 500, 0.5), [1.00341669, 624.946269, 944.071265]],
  ["one chain", 1, chainsOf(1, 1000, 0.3), [0.999304712, 561.262619, 842.723029]],
  ["antithetic", 4, chainsOf(4, 200, -0.6), [1.00658097, 2322.47199, 726.676391]],
  ["slow", 3, chainsOf(3, 2000, 0.995), [1.11820625, 33.3993967, 37.1717554]],
  ["one chain apart", 4, chainsOf(4, 1000, 0.2, 1), [1.30709208, 10.1420822, 32.3557046]],
  ["one chain wide", 4, chainsOf(4, 500, 0, 0, 3), [1.1532036, 2148.02115, 33.3196865]],
  ["ties", 4, chainsOf(4, 500, 0.7).map((x) => Math.round(4 * x)), [1.00804984, 311.271975, 604.686025]],
  ["heavy tail", 4, chainsOf(4, 500, 0.5).map((x) => Math.exp(30 * x)), [1.00341669, 624.946269, 944.071265]],
  ["many and short", 100, chainsOf(100, 14, 0.5), [1.15935257, 759.421136, 1152.89585]],
])("the figures are those of R's posterior package: %s", (_, chains, values, expected) => {
  const before = values.slice();
  const { rhat, ess, essTail } = convergenceOf(values, chains);
  expectClose([rhat / expected[0], ess / expected[1], essTail / expected[2]], [1, 1, 1], 1e-7);
  expect(values).toEqual(before);
});

test("a chain of odd length loses its middle draw", () => {
  const { rhat, ess, essTail } = convergenceOf(chainsOf(4, 301, 0.5), 4);
  expectClose(ess, 410.721918, 1e-7);
  // R takes its median and quantiles before it drops that draw.
  expectClose(rhat, 1.00301328, 1e-4);
  expectClose(essTail, 635.105079, 0.02);
});

test.each([0, 0.5, 0.9])("AR(1) chains with ρ = %f are worth (1 − ρ)/(1 + ρ) of their draws", (rho) => {
  const { rhat, ess } = convergenceOf(chainsOf(16, 8000, rho), 16);
  expectClose(ess, (128_000 * (1 - rho)) / (1 + rho), 0.08);
  expect(rhat).toBeLessThan(1.01);
});

test.each([0, 0.3])("very many draws give the same figures from bins as from a sort, with a shift of %f", (shift) => {
  const values = chainsOf(8, 5000, 0.6, shift);
  // A far outlier keeps its rank, and crowds the other draws into a few bins.
  const top = Math.max(...values);
  const crowded = values.map((x) => (x === top ? 1e6 : x));
  expect([levelsOf(values).counts.length, levelsOf(crowded).counts.length]).toEqual([2 ** 14, 40_000]);
  const [binned, sorted] = [convergenceOf(values, 8), convergenceOf(crowded, 8)];
  expectClose(binned.rhat, sorted.rhat, 1e-6);
  // Chains that have not mixed add up their least correlation over thousands of lags, and its error with it.
  expectClose(binned.ess, sorted.ess, shift ? 2e-3 : 1e-4);
  expectClose(binned.essTail, sorted.essTail, 0.01);
});

test("a drift within one chain shows", () => {
  const drifting = chainsOf(1, 1000, 0).map((x, i) => x + i / 1000);
  expect(convergenceOf(drifting, 1).rhat).toBeGreaterThan(1.1);
});

test("there is no figure where the draws cannot give one", () => {
  const none = { rhat: Number.NaN, ess: Number.NaN, essTail: Number.NaN };
  expect(convergenceOf(new Float64Array(100).fill(3), 2)).toEqual(none);
  expect(convergenceOf(chainsOf(8, 3, 0), 8)).toEqual(none);
  for (const bad of [Number.NaN, Infinity]) expect(convergenceOf(chainsOf(2, 50, 0).fill(bad, 7, 8), 2)).toEqual(none);
  expect(convergenceOf(chainsOf(200, 6, 0), 200)).toEqual({ ...none, rhat: expect.closeTo(1, 1) });
  expect(convergenceOf(new Float64Array(100).fill(1, 50), 2).rhat).toBe(Infinity);
});

test("a series that rests on a bound has figures all the same", () => {
  const { rhat, ess, essTail } = convergenceOf(
    chainsOf(4, 2000, 0).map((x) => Math.min(x, 0)),
    4,
  );
  expectClose([rhat, ess / 8000, essTail / 8000], [1, 1, 1], 0.1);
});

test("values sort whatever their range", () => {
  const { normal, uniform } = generator(2);
  const kinds = [normal, () => 10 ** (600 * uniform() - 300), () => 1e-322 * normal(), () => Math.round(normal())];
  for (const draw of [...kinds, () => 1.7e308 * (2 * uniform() - 1)]) {
    const values = new Float64Array(3000).map(() => draw() + 0);
    const levels = levelsOf(values);
    expect([...levels.values]).toEqual([...new Set(values.slice().sort())]);
    expect(Float64Array.from(levels.levelOf, (level) => levels.values[level])).toEqual(values);
  }
});

test("the Fourier transform gives the lagged products", () => {
  const values = chainsOf(4, 100, 0.8);
  const [direct, fourier] = [new Float64Array(100), new Float64Array(100)];
  for (let lag = 0; lag < 100; lag += 4) fourLags(values, 100, lag, direct);
  allLags(values, 100, fourier);
  expectClose(fourier, direct, 1e-13);
});
