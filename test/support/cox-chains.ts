// Chains of small Cox models, held to quadrature of a partial likelihood that is written out row by row.
import { createEngine, mcmc } from "splinery";
import { cox } from "splinery/survival";
import { afterAll, expect, it } from "vitest";
import { survivalData } from "./cox-batches.ts";

const data = survivalData(36, 6);
const rows = data.time.map((_, i) => i);

/** By Efron's rule, with late entry and strata. */
function deviance(eta) {
  let total = 0;
  for (const key of new Set(rows.filter((i) => data.death[i]).map((i) => `${data.site[i]} ${data.time[i]}`))) {
    const [site, t] = [key.split(" ")[0], Number(key.split(" ")[1])];
    const atRisk = rows.filter((i) => data.site[i] === site && data.entry[i] < t && t <= data.time[i]);
    const failing = atRisk.filter((i) => data.death[i] && data.time[i] === t);
    const risk = (set) => set.reduce((sum, i) => sum + Math.exp(eta(i, t)), 0);
    for (const [k, i] of failing.entries())
      total += 2 * (Math.log(risk(atRisk) - (k / failing.length) * risk(failing)) - eta(i, t));
  }
  return total;
}

/** The posterior means and deviations of two parameters with a flat prior, and the mean deviance. */
function integrate(devianceAt, centres, spreads) {
  const steps = Array.from({ length: 41 }, (_, i) => (i - 20) * 0.45);
  const points = steps.flatMap((a) => steps.map((b) => [centres[0] + a * spreads[0], centres[1] + b * spreads[1]]));
  const deviances = points.map(devianceAt);
  const weights = deviances.map((value) => Math.exp(-value / 2));
  const sum = (f) => weights.reduce((total, weight, i) => total + weight * f(i), 0);
  const mean = (f) => sum(f) / sum(() => 1);
  const means = [0, 1].map((j) => mean((i) => points[i][j]));
  const sds = [0, 1].map((j) => Math.sqrt(mean((i) => (points[i][j] - means[j]) ** 2)));
  return { means, sds, meanDeviance: mean((i) => deviances[i]) };
}

export async function coxChainSuite(backend) {
  const engine = await createEngine({ backend });
  afterAll(() => engine.destroy());

  it.each([
    {
      terms: "z + x",
      options: {},
      at: { z: [1, 0], x: [0, 1] },
      include: undefined,
      eta:
        ([a, b]) =>
        (i) =>
          a * data.z[i] + b * data.x[i],
    },
    {
      // At this λ the effect is a straight line in time.
      terms: "tv(z, k=5)",
      options: { lambda: 1e30 },
      at: [0, 1],
      include: "tv(z)",
      eta:
        ([a, b]) =>
        (i, t) =>
          (a + (b - a) * t) * data.z[i],
    },
  ])("samples $terms as quadrature says, with its DIC", async ({ terms, options, at, include, eta }) => {
    const fit = await cox(`Surv(entry, time, death) ~ ${terms} + strata(site)`, data, { engine, ...options });
    const normal = fit.band(at, { scale: "link", include });
    const exact = integrate((point) => deviance(eta(point)), normal.estimate, normal.se);
    const chains = await mcmc(fit, { chains: 128, draws: 100, warmup: 60, thin: 1 });
    expect(chains.diagnostics).toMatchObject({ backend, redone: 0 });
    const band = await chains.band(at, { scale: "link", include });
    for (const j of [0, 1]) {
      expect(Math.abs(band.estimate[j] - exact.means[j]) / exact.sds[j]).toBeLessThan(0.05);
      expect(Math.abs(band.se[j] / exact.sds[j] - 1)).toBeLessThan(0.05);
    }
    // With a varying effect the posterior is skewed, so draws from the normal approximation would not pass.
    if (include)
      expect(
        Math.max(...exact.means.map((mean, j) => Math.abs(normal.estimate[j] - mean) / exact.sds[j])),
      ).toBeGreaterThan(0.07);
    const { meanDeviance, devianceAtMean } = await chains.dic();
    expect(Math.abs(meanDeviance - exact.meanDeviance)).toBeLessThan(0.12);
    expect(devianceAtMean).toBeCloseTo(deviance(eta(band.estimate)), 5);
    await expect(chains.waic()).rejects.toThrow(/use dic/);
  });

  it.each([2, 100])(
    "samples a likelihood with no maximum under a prior of sd %d, and under no flat one",
    async (sd) => {
      const fit = await cox("Surv(entry, time, death) ~ death + strata(site)", data, { engine });
      await expect(mcmc(fit)).rejects.toThrow(/no finite maximum.*give priors.coefficients/);
      const grid = Array.from({ length: 201 }, (_, i) => (sd * (i - 40)) / 30);
      const density = grid.map((b) => Math.exp(-(deviance((i) => b * data.death[i]) + (b / sd) ** 2) / 2));
      const moment = (power) => grid.reduce((total, b, i) => total + density[i] * b ** power, 0);
      const mean = moment(1) / moment(0);
      const spread = Math.sqrt(moment(2) / moment(0) - mean ** 2);
      const chains = await mcmc(fit, { priors: { coefficients: { sd } } });
      const { estimate, se } = await chains.band({ death: 1 }, { scale: "link" });
      expect(chains.converged).toBe(true);
      expect(Math.abs(estimate[0] - mean) / spread).toBeLessThan(0.08);
      expect(Math.abs(se[0] / spread - 1)).toBeLessThan(0.08);
    },
  );
}
