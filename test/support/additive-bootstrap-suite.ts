// Replicates of an additive model against full refits, for either back end.
import { bootstrap, createEngine, gam } from "splinery";
import { afterAll, expect, test } from "vitest";
import { foldSeed, RandomStream, Stream } from "../../src/math/random.ts";
import { generator } from "./data.ts";

const FORMULA = "y ~ s(u, k=10) + s(v, k=8) + s(w, k=8)";
const LINK = { scale: "link" };

export function threeTerms(family, n, seed = 1) {
  const random = generator(seed);
  return Array.from({ length: n }, () => {
    const [u, v, w] = [random.uniform(), random.uniform(), random.uniform()];
    const eta = Math.sin(6 * u) + 6 * (v - 0.5) ** 2 + Math.cos(5 * w) - 0.3;
    const y = family === "binomial" ? +(random.uniform() < 1 / (1 + Math.exp(-eta))) : eta + 0.5 * random.normal();
    return { u, v, w, y };
  });
}

export function weightsOf(method, replicate, units) {
  const random = new RandomStream().select(foldSeed(1), replicate, Stream.resample);
  if (method === "bayesian") return Array.from({ length: units }, (_, i) => -Math.log(random.uniform(i)));
  const counts = Array(units).fill(0);
  for (let i = 0; i < units; i++) counts[random.index(i, units)]++;
  return counts;
}

export async function additiveBootstrapSuite(backend) {
  const engine = await createEngine({ backend, threads: 1 });
  const cpu = await createEngine({ backend: "cpu", threads: 1 });
  afterAll(() => engine.destroy());

  test.each([
    ["gaussian", "case", false],
    ["gaussian", "case", true],
    ["gaussian", "bayesian", true],
    ["binomial", "case", false],
    ["binomial", "case", true],
  ])("20 replicates match full refits: %s, %s, reselect %s", async (family, method, reselect) => {
    const rows = threeTerms(family, 500);
    const at = rows.slice(0, 40);
    const options = { family, optimizer: family === "gaussian" ? "newton" : "sop", engine: cpu };
    const fit = await gam(FORMULA, rows, options);
    const draws = await bootstrap(fit, { replicates: 20, method, reselect, biasAware: false, engine });
    expect(draws.diagnostics).toMatchObject({ backend, redone: 0 });
    const curves = await draws.predict(at, LINK);
    const { se } = fit.band(at, LINK);
    // A case replicate keeps the fit's scale.
    const scale = family === "gaussian" && method === "case" ? fit.scale : undefined;
    const tolerance = reselect ? 0.02 : backend === "gpu" ? 2e-3 : 1e-4;
    for (const [i, curve] of curves.entries()) {
      const weights = weightsOf(method, i, rows.length);
      const refit = await gam(FORMULA, rows, { ...options, weights, scale, lambda: reselect ? undefined : fit.lambda });
      const errors = refit.predict(at, LINK).map((value, j) => Math.abs(value - curve[j]) / se[j]);
      expect.soft(Math.max(...errors), `replicate ${i}`).toBeLessThan(tolerance);
      expect.soft(Math.abs(draws.edf[i] - refit.edf), `edf ${i}`).toBeLessThan(reselect ? 0.05 : 2e-3);
    }
  });
}
