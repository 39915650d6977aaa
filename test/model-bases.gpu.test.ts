import { createEngine, smooth, sweep } from "splinery";
import { afterAll, expect, test } from "vitest";
import { logspace, sample } from "./support/data.ts";
import { solveDensely, truncatedPowers } from "./support/textbook-bases.ts";

const engine = await createEngine({ backend: "gpu" });
afterAll(() => engine.destroy());

test.each([0, 1, 2, 3])("a sweep of truncated powers of degree %i matches a dense solve", async (degree) => {
  const { x, y } = sample(200);
  const knots = [0.1, 0.25, 0.4, 0.45, 0.5, 0.55, 0.7, 0.85];
  const lambda = logspace(-7, 5, 25);
  const swept = await sweep(await smooth(x, y, { basis: "truncated", degree, knots }), { lambda, engine });
  expect(swept.diagnostics).toMatchObject({ backend: "gpu", redone: 0 });
  lambda.forEach((value, i) => {
    const { edf, deviance } = solveDensely(truncatedPowers(knots, degree), x, y, value);
    expect(Math.abs(swept.edf[i] - edf)).toBeLessThan(2e-3);
    expect(Math.abs(swept.deviance[i] / deviance - 1)).toBeLessThan(5e-4);
  });
});
