import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { createEngine, gam, smooth } from "splinery";
import { expect, test, vi } from "vitest";
import { Layout } from "../src/model/additive/layout.ts";
import { expectClose } from "./support/close.ts";
import { generator, sample } from "./support/data.ts";

const engine = await createEngine({ backend: "cpu" });
const random = generator(5);
const { x, y } = sample(600);
const data = {
  x,
  y: y.map(Math.exp),
  z: x.map(random.uniform),
  id: x.map((_, i) => `g${i % 12}`),
  w: x.map((_, i) => i % 4),
};
const other = x.map((value, i) => 3 + Math.cos(4 * value) + (i % 12) / 20 + 0.2 * random.normal());
const weights = x.map((_, i) => 1 + (i % 3));

test.each([
  ["y ~ s(x, k=12) + s(z, k=8) + re(id)", {}],
  ["y ~ s(x, k=12) + z", { weights: "w" }],
  ["y ~ s(x, k=12) + (1 + z | id)", {}],
  ["y ~ s(x, k=12) + z", { ar1: 0.3 }],
  ["y ~ s(x, k=12) + z", { family: "gamma" }],
])("a chain of refits of %s with %o equals new fits", async (formula, options) => {
  const withGap = other.map((value, i) => (i === 7 ? Number.NaN : value));
  const first = await gam(formula, data, { ...options, engine });
  const second = await first.refit({ y: other });
  expectClose(second.fitted(), (await gam(formula, { ...data, y: other }, { ...options, engine })).fitted(), 1e-5);
  const third = await (await (await second.refit({ weights })).refit({ y: withGap })).refit({ y: other, weights });
  const fresh = await gam(formula, { ...data, y: other }, { ...options, weights, engine });
  expectClose(third.fitted(), fresh.fitted(), 1e-5);
  expectClose(third.edf, fresh.edf, 1e-4);
});

test("a curve with new y and weights keeps its centring right", async () => {
  const options = { k: 15, criterion: "ml", engine };
  const refitted = await (await smooth(x, y, { ...options, weights: data.w })).refit({ y: other, weights });
  expectClose(refitted.coefficients, (await smooth(x, other, { ...options, weights })).coefficients, 1e-8);
});

test("a new λ or edf writes no row", async () => {
  const fit = await gam("y ~ s(x, k=12) + z", data, { engine });
  const write = vi.spyOn(Layout.prototype, "write");
  await (await fit.refit({ lambda: 3 })).refit({ edf: 6 });
  expect(write).not.toHaveBeenCalled();
  await fit.refit({ y: other });
  expect(write).toHaveBeenCalled();
  write.mockRestore();
});

test.each([
  ["smooth", () => smooth(x, y, { k: 12, engine })],
  ["gam", () => gam("y ~ s(x, k=12) + z", data, { engine })],
])("a long chain of refits from %s holds only the last", async (_, fitFirst) => {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc");
  const held = async () => {
    collect();
    await new Promise((resolve) => setTimeout(resolve, 20));
    collect();
    return process.memoryUsage().arrayBuffers;
  };
  let fit = await fitFirst();
  const before = await held();
  for (let frame = 0; frame < 200; frame++) fit = await fit.refit({ y: other, lambda: 1 + frame });
  // Each frame has its own copy of y.
  expect((await held()) - before).toBeLessThan(40 * 8 * other.length);
  expect(fit.lambda).toEqual([200]);
});
