import { bootstrap, createEngine, gam, mcmc, sweep } from "splinery";
import { afterAll, expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { mapColumns } from "./support/model-data.ts";
import { surfaceData } from "./support/surface-data.ts";

const [gpu, cpu] = await Promise.all([createEngine({ backend: "gpu" }), createEngine({ backend: "cpu", threads: 1 })]);
afterAll(() => gpu.destroy());

const data = surfaceData();
const at = mapColumns(data, (column) => column.slice(0, 12));
const fit = await gam("y ~ te(u, v, k=5)", data, { engine: cpu });
const onBoth = async (work) => {
  const [found, exact] = [await work(gpu), await work(cpu)];
  expect(found.diagnostics).toMatchObject({ backend: "gpu", redone: 0 });
  return [found, exact];
};

test("a sweep far below the fit's λ stays on the GPU, though half the square has no rows", async () => {
  const half = mapColumns(data, (column) => column.filter((_, i) => 1 + 3 * data.u[i] < data.v[i]));
  const own = await gam("y ~ te(u, v, k=8)", half, { engine: cpu });
  const lambda = own.lambda.map((value) => [1e-2, 1, 1e6].map((times) => times * value));
  const [found, exact] = await onBoth((engine) => sweep(own, { lambda, engine }));
  expect(Math.max(...found.edf.map((edf, i) => Math.abs(edf - exact.edf[i])))).toBeLessThan(2e-4);
  expectClose(found.deviance, exact.deviance, 1e-5);
  expectClose(exact.edf[0], (await own.refit({ lambda: lambda.map(([first]) => first) })).edf, 1e-9);
});

test("replicates agree on both back ends, and spread as the covariance says", async () => {
  const plan = { replicates: 300, method: "parametric", reselect: false };
  const options = { derivative: { u: 1, v: 1 } };
  const both = await onBoth((engine) => bootstrap(fit, { ...plan, engine }));
  const [found, exact] = await Promise.all(both.map((draws) => draws.band(at, options)));
  expectClose(found.upper, exact.upper, 1e-3);
  expectClose(exact.se, fit.band(at, options).se, 0.15);
});

test("chains on both back ends centre near the fit", async () => {
  const { estimate, se } = fit.band(at);
  for (const chains of await onBoth((engine) => mcmc(fit, { chains: 4, draws: 100, warmup: 100, thin: 1, engine }))) {
    const band = await chains.band(at);
    expect(Math.max(...estimate.map((value, i) => Math.abs(band.estimate[i] - value) / se[i]))).toBeLessThan(0.5);
    expectClose(band.se, se, 0.25);
  }
});
