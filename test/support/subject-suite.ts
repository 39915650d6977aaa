// The batches of a model with a curve for each subject, on either back end.
import { bootstrap, createEngine, gam, mcmc, posterior, sweep } from "splinery";
import { afterAll, describe, expect, test } from "vitest";
import { expectClose } from "./close.ts";
import { subjectRows } from "./subject-data.ts";

export async function subjectBatchSuite(backend) {
  const [engine, cpu] = [await createEngine({ backend }), await createEngine({ backend: "cpu" })];
  afterAll(() => engine.destroy());
  const rows = subjectRows(24, 8);
  const at = { t: [0.3, 1, 1.7], id: 4 };
  const link = { scale: "link" };

  describe.each([
    ["y", {}],
    ["hits", { family: "binomial", trials: "trials" }],
  ])(`batches of %s on the ${backend}`, async (response, options) => {
    const fit = await gam(`${response} ~ s(t, k=7) + s(t, subject=id, k=5)`, rows, { ...options, engine });
    const own = fit.band(at, link);
    const expectRan = ({ diagnostics, failed }) =>
      expect({ ...diagnostics, failed }).toMatchObject({ backend, redone: 0, failed: 0 });

    test("a sweep has the edf and the criterion of each refit", async () => {
      const [first, roughness, ridge] = fit.lambda;
      const grid = await sweep(fit, {
        lambda: [[first], [roughness / 30, roughness, roughness * 1e4], [ridge, 30 * ridge]],
      });
      expectRan(grid);
      expect(grid.best.index).toBe(2);
      const corner = await fit.refit({ lambda: [first, roughness * 1e4, 30 * ridge], engine: cpu });
      expectClose([grid.edf[2], grid.edf[5]], [fit.edf, corner.edf], 1e-4);
      expectClose([grid.reml[2], grid.reml[5]], [fit.criterion.value, corner.criterion.value], 1e-4);
    });

    test("resampled subjects spread as leaving each one out says", async () => {
      const draws = await bootstrap(fit, { cluster: "id", replicates: backend === "cpu" ? 150 : 64 });
      expectRan(draws);
      const [whole, squares] = [fit.predict(at.t, link), [0, 0, 0]];
      for (let id = 0; id < 24; id++) {
        const without = await fit.refit({
          lambda: fit.lambda,
          weights: rows.map((row) => +(row.id !== id)),
          engine: cpu,
        });
        for (const [i, value] of without.predict(at.t, link).entries())
          squares[i] += (23 / 24) * (value - whole[i]) ** 2;
      }
      expectClose((await draws.band(at.t, link)).se, squares.map(Math.sqrt), 0.2);
    });

    test("posterior draws and chains spread as a subject's band says", async () => {
      const draws = await posterior(fit, { draws: 1000 });
      expectRan(draws);
      expectClose((await draws.band(at, link)).se, own.se, 0.1);
      const chains = await mcmc(
        fit,
        backend === "cpu"
          ? { chains: 2, draws: 250, warmup: 200, thin: 1 }
          : { chains: 4, warmup: 0, draws: 2, thin: 2 },
      );
      expectRan(chains);
      if (backend === "gpu") {
        const twin = await mcmc(fit, { chains: 4, warmup: 0, draws: 2, thin: 2, engine: cpu });
        expectClose(chains.coefficients().data, twin.coefficients().data, 5e-3);
        return;
      }
      const band = await chains.band(at, link);
      expectClose(band.se, own.se, 0.25);
      expect(Math.max(...band.estimate.map((value, i) => Math.abs(value - own.estimate[i]) / own.se[i]))).toBeLessThan(
        0.5,
      );
    });
  });
  return { engine };
}
