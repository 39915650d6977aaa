import { createEngine, gam, load, smooth, smoothMany, term } from "splinery";
import { expect, test, vi } from "vitest";
import { expectClose } from "./support/close.ts";
import { generator, linspace } from "./support/data.ts";

const engine = await createEngine({ backend: "cpu" });
const { uniform } = generator(2);
const x = linspace(0, 1, 60);
const counts = (phase) => x.map((at) => Math.round(5 + 3 * Math.sin(6.28 * at + phase) + 3 * uniform()));
const ys = [counts(0), counts(1).with(9, null)];
const joined = (curves) => curves.flatMap((curve) => [...curve]);
const at = [0.1, 0.45, 0.8];

test.each([
  ["poisson with an offset", {}, { family: "poisson", offset: x.map(uniform) }],
  ["binomial trials", { k: 8 }, { family: "binomial", trials: x.map(() => 12) }],
  ["gamma with weights", { k: 8 }, { family: "gamma", link: "log", weights: x.map(uniform) }],
  ["negative binomial", { k: 8 }, { family: "negative-binomial", theta: 20 }],
  ["a period", { period: [0, 1] }, {}],
  ["a natural basis", { basis: "natural", k: 7 }, {}],
  ["a truncated basis", { basis: "truncated", k: 9, knots: "uniform" }, {}],
  ["two penalties", { k: 9, order: [1, 2] }, { family: "poisson" }],
  ["AR(1) errors", { k: 9 }, { ar1: 0.3 }],
])("smooth and smoothMany agree with gam: %s", async (_, basis, model) => {
  const options = { ...basis, ...model, engine };
  const fits = await smoothMany(x, ys, options);
  const again = await smoothMany(x, ys, { ...options, lambda: fits.lambda });
  expectClose(joined(await again.predict(at)), joined(await fits.predict(at)), 1e-6);
  for (const [i, y] of ys.entries()) {
    const whole = await gam({ response: "y", terms: [term.s("x", basis)] }, { x, y }, { ...model, engine });
    const expected = whole.band({ x: at });
    for (const fit of [await smooth(x, y, options), fits.get(i), load(JSON.stringify(fits.get(i)))]) {
      expectClose(fit.predict(at), expected.estimate, 1e-5);
      expectClose(fit.band(at).upper, expected.upper, 1e-5);
    }
    expectClose((await fits.predict(at))[i], expected.estimate, 1e-5);
    expectClose(fits.edf[i], whole.edf, 1e-4);
  }
});

test("a bad series gets a status and spoils no other, also when λ is passed back", async () => {
  const series = [ys[0].with(3, -1), ys[0], x.map(() => null), ys[0].slice(1), x.map((_, i) => (i === 0 ? 1 : null))];
  const options = { family: "poisson", k: 8, engine };
  const fits = await smoothMany(x, series, options);
  expect(Array.from(fits.status)).toEqual([2, 0, 1, 2, 1]);
  expect(() => fits.get(0)).toThrow("[3] is -1");
  expect(Array.from(joined(await fits.predict([0.5])), Number.isNaN)).toEqual([true, false, true, true, true]);
  const again = await smoothMany(x, series, { ...options, lambda: fits.lambda });
  expect(again.status).toEqual(fits.status);
  expectClose(again.edf[1], fits.edf[1], 1e-8);
});

test("Dates serve as x, and as the period", async () => {
  const day = (share) => new Date(Date.UTC(2020, 0, 1) + Math.round(share * 59 * 864e5));
  const options = { family: "poisson", k: 8, engine };
  const dated = await smoothMany(x.map(day), ys, { ...options, period: [day(0), day(1)] });
  const plain = await smoothMany(x, ys, { ...options, period: [0, 1] });
  expectClose(joined(await dated.predict(at.map(day))), joined(await plain.predict(at)), 1e-6);
  expectClose(dated.get(1).predict(at.map(day)), plain.get(1).predict(at), 1e-6);
});

test("a fault that every series shares is the call's", async () => {
  const call = (options) => smoothMany(x, ys, { engine, ...options });
  await expect(call({ trials: x.map(() => 12) })).rejects.toThrow("trials are for the binomial");
  await expect(call({ family: "poisson", ar1: true })).rejects.toThrow("ar1 needs");
  await expect(call({ ar1: 2 })).rejects.toThrow("ar1");
  await expect(call({ family: "poisson", offset: [1, 2] })).rejects.toThrow("offset has 2");
  await expect(call({ family: "poisson", names: { x: "a", y: "a" } })).rejects.toThrow("two different names");
});

test("a series that stops early keeps the span of the shared x", async () => {
  const short = ys[0].map((y, i) => (i < 40 ? y : null));
  const fits = await smoothMany(x, [ys[0], short], { family: "poisson", k: 8, engine });
  expectClose(joined(await fits.predict()), joined(await fits.predict(linspace(0, 1, 200))), 1e-12);
});

test("arrays may be reused as soon as smooth is called, though the code for a family is still loading", async () => {
  vi.resetModules();
  const { smooth } = await import("splinery");
  const x = Float64Array.from({ length: 60 }, (_, i) => i);
  const counts = () => Array.from(x, (i) => (i * i) % 7);
  const [y, weights] = [counts(), x.map((i) => 1 + (i % 3))];
  const options = { family: "poisson", k: 8, weights: weights.slice() };
  const first = smooth(x, y, { ...options, weights });
  for (const column of [y, weights]) column.fill(1);
  expect((await first).coefficients).toEqual((await smooth(x, counts(), options)).coefficients);
});
