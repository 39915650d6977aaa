import { createEngine, gam, mcmc, smooth } from "splinery";
import { expect, test } from "vitest";
import { insideOf } from "../src/api/fit.ts";
import { expectClose } from "./support/close.ts";
import { sample } from "./support/data.ts";
import { LOG_DENSITIES } from "./support/densities.ts";
import { plantedChains } from "./support/planted-chains.ts";
import { FAMILY_CASES, responses } from "./support/responses.ts";

const engine = await createEngine({ backend: "cpu" });
// More rows than one block holds.
const data = responses(300);
const total = (values) => values.reduce((a, b) => a + b);
const mean = (values) => total(values) / values.length;
const variance = (values, centre = mean(values)) => total(values.map((v) => (v - centre) ** 2)) / (values.length - 1);

/** Both criteria from the whole table of log densities. `terms` gives one draw's. */
async function expectDense(fit, at, terms) {
  const chains = plantedChains(fit, 30, 0.4);
  const table = (await chains.predict(at)).map((means, s) => terms(means, chains.scale[s], chains.theta?.[s]));
  const byRow = table[0].map((_, i) => table.map((draw) => draw[i]));
  const theta = chains.theta && Math.exp(mean(chains.theta.map(Math.log)));
  const atMean = -2 * total(terms(fit.predict(at), mean(chains.scale), theta));
  const meanDeviance = -2 * mean(table.map(total));
  const dic = await chains.dic();
  expectClose(
    [dic.dic, dic.meanDeviance, dic.devianceAtMean],
    [2 * meanDeviance - atMean, meanDeviance, atMean],
    1e-11,
  );
  expectClose(dic.effectiveParameters, meanDeviance - atMean, 1e-8);

  const lppd = byRow.map((row) => Math.log(mean(row.map(Math.exp))));
  const pointwise = byRow.map((row, i) => -2 * (lppd[i] - variance(row)));
  const waic = await chains.waic();
  expectClose(waic.pointwise, pointwise, 1e-10);
  expectClose([waic.waic, waic.lppd], [total(pointwise), total(lppd)], 1e-11);
  expectClose(waic.effectiveParameters, total(byRow.map((row) => variance(row))), 1e-9);
  expectClose(waic.se, Math.sqrt(pointwise.length * variance(pointwise)), 1e-9);
}

test.each(FAMILY_CASES.filter(({ name }) => !name.startsWith("quasi")))(
  "DIC and WAIC equal a dense calculation: $name",
  async ({ response, options }) => {
    const table = { ...data, shift: data.z.map((z) => 0.01 * z) };
    const formula = `${response} ~ s(x, k=6) + offset(shift) + (1 | g)`;
    const fit = await gam(formula, table, { ...options, weights: "w", lambda: [1, 1], engine });
    await expectDense(fit, table, (means, scale, theta) =>
      data[response].map((y, i) =>
        LOG_DENSITIES[options.family](y, means[i], { weight: data.w[i], trials: data.trials[i], scale, theta }),
      ),
    );
  },
);

test("so do those of a weighted curve, in the user's units", async () => {
  const [y, weights] = [data.real.map((value) => 1000 * value + 5e4), data.w.map((w) => 7 * w)];
  await expectDense(await smooth(data.x, y, { weights, engine }), data.x, (means, scale) =>
    y.map((value, i) => LOG_DENSITIES.gaussian(value, means[i], { weight: weights[i], scale })),
  );
});

test("with AR(1) errors each row is conditional on the one before it in its series", async () => {
  const fit = await gam("real ~ s(x, k=6)", data, { ar1: { rho: 0.4, group: "g" }, weights: "w", engine });
  await expectDense(fit, data, (means, scale) =>
    data.real.map((y, i) => {
      const weight = data.w[i];
      if (i < 4) return LOG_DENSITIES.gaussian(y, means[i], { weight, scale });
      const carried = 0.4 * (data.real[i - 4] - means[i - 4]) * Math.sqrt(data.w[i - 4] / weight);
      return LOG_DENSITIES.gaussian(y, means[i] + carried, { weight, scale: scale * (1 - 0.4 ** 2) });
    }),
  );
});

test("with λ and the scale held, DIC's effective parameters are the edf, and WAIC's have a closed form", async () => {
  const { x, y } = sample(200);
  const fit = await smooth(x, y, { k: 20, engine });
  const chains = await mcmc(fit, { priors: { lambda: "fixed", scale: "fixed" } });
  const [dic, waic] = [await chains.dic(), await chains.waic()];
  expectClose(dic.effectiveParameters, fit.edf, 0.02);
  expectClose(dic.devianceAtMean, 200 * Math.log(2 * Math.PI * fit.scale) + fit.deviance / fit.scale, 0.005);
  // Each fitted value is normal with variance hσ².
  const [h, residuals] = [Array.from(fit.influence().leverage), Array.from(fit.residuals())];
  expectClose(
    waic.effectiveParameters,
    total(residuals.map((r, i) => (h[i] * r * r) / fit.scale + h[i] ** 2 / 2)),
    0.02,
  );
  const densities = residuals.map((r, i) => LOG_DENSITIES.gaussian(r, 0, { weight: 1, scale: fit.scale * (1 + h[i]) }));
  expect(Math.abs(waic.lppd - total(densities))).toBeLessThan(0.1);
  expect([dic.draws, (await chains.dic({ draws: 500 })).draws]).toEqual([8000, 500]);
  expect(dic.warnings).toEqual([]);
});

test("WAIC warns of a row that sways the fit, and its shares line up with the input", async () => {
  const { x, y } = sample(400, { curve: Math.sin });
  const waicOf = async (own, weights) => (await mcmc(await smooth(x, own, { weights, engine }), { draws: 200 })).waic();
  expect((await waicOf(y)).warnings.join()).not.toContain("variance");
  const spoilt = Array.from(y, (value, i) => (i === 3 ? null : i === 300 ? 50 : value));
  const { warnings, pointwise } = await waicOf(
    spoilt,
    Array.from(y, (_, i) => +(i !== 5)),
  );
  expect(warnings[0]).toContain("above 0.4 in 1 of the 398 rows");
  expect([...pointwise.keys()].filter((i) => Number.isNaN(pointwise[i]))).toEqual([3, 5]);
  expect(pointwise.findIndex((share) => share > 100)).toBe(300);
});

test("a likelihood that does not split by row gives DIC, and says why it gives no WAIC", async () => {
  const fit = await gam("real ~ s(x, k=6)", data, { engine });
  const inside = insideOf(fit);
  const likelihood = { rows: 300, total: (beta) => -(beta[0] ** 2) / 2, whyNoWaic: "it is not a sum" };
  const chainSource = { form: "own", logLikelihood: () => likelihood };
  const chains = plantedChains(fit, 40, 1, { ...inside, problem: { ...inside.problem, chainSource } });
  const intercepts = chains.coefficients().data.filter((_, at) => at % fit.coefficients.length === 0);
  expectClose((await chains.dic()).meanDeviance, mean(intercepts.map((value) => value ** 2)), 1e-12);
  await expect(chains.waic()).rejects.toThrow("waic: it is not a sum");
});

test("bad options are refused, and an abort is heard", async () => {
  const fit = await smooth(data.x, data.real, { engine });
  const chains = plantedChains(fit, 1000, 1);
  await expect(chains.dic({ draws: 1 })).rejects.toThrow("dic: draws is 1");
  await expect(chains.waic({ level: 0.9 })).rejects.toThrow("level");
  await expect(plantedChains(fit, 1, 0).waic()).rejects.toThrow("at least 2 draws");
  const controller = new AbortController();
  const onProgress = () => controller.abort(new Error("enough"));
  await expect(chains.waic({ signal: controller.signal, onProgress })).rejects.toThrow("enough");
});

test("sampled chains score counts much as AIC does, and prefer the family that made them", async () => {
  const scores = [];
  for (const family of ["negative-binomial", "poisson"]) {
    const fit = await gam("spread ~ s(x, k=6) + s(z, k=6)", data, { family, engine });
    const chains = await mcmc(fit, { chains: 4, draws: 250, thin: 1 });
    scores.push({ aic: fit.aic, ...(await chains.dic()), ...(await chains.waic()) });
  }
  const [right, wrong] = scores;
  for (const score of [right.dic, right.waic]) expect(Math.abs(score - right.aic)).toBeLessThan(3);
  expect(wrong.waic - right.waic).toBeGreaterThan(100);
});
