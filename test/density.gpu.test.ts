import { bootstrap, createEngine } from "splinery";
import { density } from "splinery/shape";
import { expect, test } from "vitest";
import { generator } from "./support/data.ts";

test("the kernels refit a density's resamples as the CPU does", async () => {
  const { normal } = generator(1);
  const x = Array.from({ length: 300 }, (_, i) => normal() + (i % 2 ? 2 : -2));
  const fit = await density(x, { bins: 60, k: 12 });
  const at = [-2, 0, 1, 3];
  const { se } = fit.band(at);
  const [onGpu, onCpu] = await Promise.all(
    ["gpu", "cpu"].map(async (backend) => {
      const engine = await createEngine({ backend });
      const draws = await bootstrap(fit, { engine, replicates: 16, reselect: false });
      const curves = await draws.predict(at);
      engine.destroy();
      return { curves, ...draws.diagnostics };
    }),
  );
  expect([onGpu.backend, onGpu.redone]).toEqual(["gpu", 0]);
  const gaps = onGpu.curves.flatMap((curve, b) => at.map((_, i) => Math.abs(curve[i] - onCpu.curves[b][i]) / se[i]));
  expect(Math.max(...gaps)).toBeLessThan(0.02);
});
