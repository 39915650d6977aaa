import { createEngine, gam } from "splinery";
import { expect, test } from "vitest";
import { linspace } from "./support/data.ts";

const engine = await createEngine({ backend: "cpu", threads: 1 });
let state = 7;
const uniform = () => {
  state = (state * 48271) % 2147483647;
  return state / 2147483647;
};
const events = (n, chance) => {
  const x = linspace(0, 1, n);
  return { x, y: x.map((value) => +(uniform() < chance(value))) };
};

test.each([
  ["binomial", 0.03],
  ["binomial", 0.97],
  ["poisson", 0.05],
  ["quasipoisson", 0.05],
])("a run of equal responses is no pattern: %s at a constant %f", async (family, chance) => {
  const data = events(600, () => chance);
  const fit = await gam("y ~ s(x)", data, { family, engine });
  expect(fit.terms[0].k).toBe(20);
  expect(fit.checkBasis()[0].enough).toBe(true);
});

test.each([0, -3])("a wiggle too fast for k is still found around a logit of %i", async (centre) => {
  const data = events(4000, (x) => 1 / (1 + Math.exp(-centre - 2 * Math.sin(120 * x))));
  const fit = await gam("y ~ s(x, k=20)", data, { family: "binomial", engine });
  expect(fit.checkBasis()[0].enough).toBe(false);
});
