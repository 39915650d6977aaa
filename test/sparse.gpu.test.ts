import { bootstrap, createEngine, sweep } from "splinery";
import { sparseGam } from "splinery/sparse";
import { afterAll, expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { logspace } from "./support/data.ts";
import { visits } from "./support/dense-sparse.ts";

const [gpu, cpu] = await Promise.all([createEngine({ backend: "gpu" }), createEngine({ backend: "cpu", threads: 1 })]);
afterAll(() => gpu.destroy());

// Enough subjects for more than one partial sum.
const data = visits(300);
const at = { x: data.x.slice(0, 20), z: data.z.slice(0, 20), treated: 1 };

async function onBoth(fit, items, work) {
  const [found, exact] = [await work(gpu), await work(cpu)];
  expect(found.diagnostics.backend).toBe("gpu");
  expect(found.diagnostics.redone).toBeLessThanOrEqual(0.1 * items);
  expectClose(found.edf, exact.edf, 1e-9);
  const { se } = fit.band(at);
  const [ours, theirs] = [await found.predict(at), await exact.predict(at)];
  const gaps = ours.flatMap((curve, item) =>
    Array.from(curve, (value, i) => Math.abs(value - theirs[item][i]) / se[i]),
  );
  expect(Math.max(...gaps)).toBeLessThan(0.02);
  return [found, exact];
}

test.each([
  ["y ~ s(x, k=12) + s(x, k=8, by=treated) + re(id)", "case"],
  ['y ~ s(x, k=14, degree=3, order=3) + s(z, basis="natural", k=5) + treated + re(id) + re(id, x)', "bayesian"],
  ["y ~ s(x, order=1, k=20)", "case"],
])("paths, folds and resamples of %s agree with float64", async (formula, method) => {
  const fit = await sparseGam(formula, data, { engine: cpu });
  const lambda = fit.lambda.map((value, j) => (j === 0 ? logspace(-3, 5, 12).map((times) => times * value) : [value]));
  const [found, exact] = await onBoth(fit, 48, (engine) => sweep(fit, { lambda, folds: 3, engine }));
  expectClose(found.cv, exact.cv, 1e-5);
  expectClose(found.deviance, exact.deviance, 1e-5);
  await onBoth(fit, 32, (engine) => bootstrap(fit, { replicates: 32, method, engine }));
});

test("the search ends on the same fit", async () => {
  const [found, exact] = await Promise.all(
    [gpu, cpu].map((engine) => sparseGam("plain ~ s(x, k=15) + re(id)", data, { engine })),
  );
  expect(found.diagnostics.backend).toBe("gpu");
  expectClose(found.coefficients, exact.coefficients, 1e-6);
});
