import { gam } from "splinery";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { generator, linspace, truth } from "./support/data.ts";

// A large fit starts from a sample of its rows. The same trials as counts are a small fit, which does not.
test.each([
  ["a level that the sample holds", 2],
  ["a level that the sample misses", 17],
])("100,000 Bernoulli rows fit as their counts do, with %s", async (_, period) => {
  const { uniform } = generator(period);
  const trials = 500;
  const x = linspace(0, 1, 204);
  const g = x.map((__, i) => (i % period === 1 ? "b" : "a"));
  const cell = Array.from({ length: trials * x.length }, (__, row) => row % x.length);
  const y = cell.map((i) => +(uniform() < 1 / (1 + Math.exp(-truth(x[i])))));
  const successes = x.map(() => 0);
  for (const [row, i] of cell.entries()) successes[i] += y[row];

  const formula = "y ~ s(x, k=20) + g";
  const large = await gam(formula, { x: cell.map((i) => x[i]), g: cell.map((i) => g[i]), y }, { family: "binomial" });
  const small = await gam(formula, { x, g, y: successes }, { family: "binomial", trials: x.map(() => trials) });
  expect(large.diagnostics.converged).toBe(true);
  expectClose(large.lambda, small.lambda, 1e-4);
  expectClose(large.band({ x, g }).upper, small.band({ x, g }).upper, 1e-6);
});
