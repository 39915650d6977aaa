import { createEngine, gam, lrt } from "splinery";
import { afterAll, expect, test } from "vitest";
import { sample } from "./support/data.ts";

const gpu = await createEngine({ backend: "gpu" });
const cpu = await createEngine({ backend: "cpu" });
afterAll(() => {
  gpu.destroy();
  cpu.destroy();
});

test.each([
  ["y ~ s(x, k = 20)", 25, {}],
  ["y ~ s(x, k = 20)", 500, { scale: 1 }],
  ["y ~ x + (1 | g)", 12_000, {}],
])("the null of %s on %i rows is the same on both back ends", async (formula, n, options) => {
  const data = { ...sample(n, { sd: 1, curve: (x) => x }), g: Array.from({ length: n }, (_, i) => `g${i % 4000}`) };
  const fit = await gam(formula, data, { ...options, engine: cpu });
  const [own, exact] = [await lrt(fit, { draws: 1000, engine: gpu }), await lrt(fit, { draws: 1000 })];
  expect(own.diagnostics.backend).toBe("gpu");
  // The two refits may hand their grids to the CPU, and with 4,000 levels they must. The draws stay.
  expect(own.diagnostics.redone).toBeLessThan(n > 10_000 ? 100 : 30);
  expect(Math.max(...exact.simulated)).toBeGreaterThan(4);
  expect(Math.max(...own.simulated.map((value, i) => Math.abs(value - exact.simulated[i])))).toBeLessThan(1e-3);
});
