import { bootstrap, createEngine, smooth } from "splinery";
import { afterAll, expect, test } from "vitest";
import { at, bootstrapSuite, cluster, PLANS, term, weights, x, y } from "./support/bootstrap-suite.ts";

const gpu = await createEngine({ backend: "gpu" });
const cpu = await createEngine({ backend: "cpu", threads: 1 });
afterAll(() => gpu.destroy());

/** The accuracy contract: 2% of a standard error. */
const SHARE = 0.02;
// Few replicates will do, since the tests below tie them one by one to those of the CPU.
await bootstrapSuite(gpu, cpu, SHARE, 400);

async function expectSameReplicates(fit, options) {
  const curvesOn = async (engine) =>
    (await bootstrap(fit, { ...options, engine, replicates: 20, reselect: false })).predict(at);
  const [onGpu, exact] = [await curvesOn(gpu), await curvesOn(cpu)];
  const { se } = fit.band(at);
  const gaps = onGpu.flatMap((curve, item) => at.map((_, i) => Math.abs(curve[i] - exact[item][i]) / se[i]));
  expect(Math.max(...gaps)).toBeLessThan(SHARE);
}

test.each(PLANS)("%s by %s: a seed gives the same replicates on both back ends", async (method, by) => {
  const fit = await smooth(x, y, { ...term, weights, engine: cpu });
  await expectSameReplicates(fit, { method, cluster: by === "cluster" ? cluster : undefined });
});

test.each([0.9, -0.9])("blocks agree too where each invocation must warm up, at a correlation of %f", async (rho) => {
  const series = y.map((value, i) => value - Math.sin(6 * x[i]));
  for (let i = 1; i < series.length; i++) series[i] += rho * series[i - 1];
  await expectSameReplicates(await smooth(x, series, { ...term, edf: 3, engine: cpu }), {
    method: "block",
    blockLength: 5,
  });
});
