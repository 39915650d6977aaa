import { createEngine, smooth, smoothMany } from "splinery";
import { afterAll, expect, test } from "vitest";
import { RandomStream } from "../src/math/random.ts";

const engine = await createEngine({ backend: "gpu" });
afterAll(() => engine.destroy());

const random = new RandomStream();
const steps = Array.from({ length: 160 }, (_, i) => i);
const ys = [0, 1, 2, 3, 4, 5].map((series) =>
  steps.map((i) =>
    i % 17 === 5 + series ? Number.NaN : Math.sin(i / 9) + 0.3 * random.select(1, series, 0).normal(i),
  ),
);

test.each([
  [{ basis: "whittaker" }, steps],
  [{ basis: "natural", knots: "all" }, steps.map((i) => i + 0.3 * Math.sin(i * i))],
])("smoothMany runs %o in the kernels", async (options, x) => {
  const fits = await smoothMany(x, ys, { ...options, engine });
  expect(fits.diagnostics).toMatchObject({ backend: "gpu", redone: 0 });
  const curves = await fits.predict(x);
  for (const [i, y] of ys.entries()) {
    const { estimate, se } = (await smooth(x, y, { ...options, lambda: fits.lambda[i] })).band(x);
    expect(Math.max(...estimate.map((value, j) => Math.abs(curves[i][j] - value) / se[j]))).toBeLessThan(0.02);
  }
});
