import { bootstrap, createEngine, sweep } from "splinery";
import { kernelMachine } from "splinery/kernel";
import { afterAll, expect, test } from "vitest";
import { points } from "./support/dense-kernel.ts";

const [cpu, gpu] = await Promise.all(["cpu", "gpu"].map((backend) => createEngine({ backend })));
afterAll(() => gpu.destroy());

test("a kernel's sweep and replicates run on the GPU, within the contract", async () => {
  const fit = await kernelMachine("y ~ kernel(u, v, gamma=1) + re(id)", points(60), { lambda: [0.1, 1], engine: cpu });
  const at = points(5, 2);
  const [exact, rounded] = await Promise.all(
    [cpu, gpu].map(async (engine) => ({
      swept: await sweep(fit, {
        lambda: [
          [0.05, 1, 100],
          [1, 10],
        ],
        engine,
      }),
      draws: await bootstrap(fit, { replicates: 16, engine }),
    })),
  );
  for (const batch of Object.values(rounded)) expect(batch.diagnostics).toMatchObject({ backend: "gpu", redone: 0 });
  for (const [i, edf] of exact.swept.edf.entries()) expect(Math.abs(rounded.swept.edf[i] - edf)).toBeLessThan(2e-3);
  const { se } = fit.band(at);
  const [expected, actual] = await Promise.all([exact, rounded].map(({ draws }) => draws.predict(at)));
  const errors = expected.flatMap((curve, item) =>
    Array.from(curve, (value, i) => Math.abs(actual[item][i] - value) / se[i]),
  );
  expect(Math.max(...errors)).toBeLessThan(0.02);
});
