// The batches of a Cox fit, held to `cox` itself, whose pass over the risk sets shares no code with theirs.
import { bootstrap, createEngine, sweep } from "splinery";
import { cox } from "splinery/survival";
import { afterAll, describe, expect, it } from "vitest";
import { foldSeed, RandomStream, Stream } from "../../src/math/random.ts";

/** Times fall on a grid of `ticks` to the unit, so that they tie. */
export function survivalData(n, ticks = 25) {
  const random = new RandomStream().select(7, 0, Stream.resample);
  let drawn = 0;
  const next = () => random.uniform(drawn++);
  const rows = Array.from({ length: n }, (_, i) => {
    const [x, z, age, site] = [next(), +(next() < 0.4), 50 + 20 * next(), i % 3];
    const life = -Math.log(next()) / Math.exp(Math.sin(5 * x) + 0.7 * z + 0.04 * (age - 60) + 0.3 * site);
    const end = 3 * next();
    const time = Math.ceil(ticks * Math.min(life, end)) / ticks;
    const entry = next() < 0.6 ? 0.9 * time * next() : 0;
    return { x, z, age, site: `s${site}`, time, entry, death: +(life < end), w: 0.5 + next(), pair: i >> 1 };
  });
  return Object.fromEntries(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])]));
}

const N = 240;
const data = survivalData(N);
const MODELS = {
  "a smooth, by Breslow's rule": ["Surv(time, death) ~ age + z + s(x, k=8)", { ties: "breslow" }],
  "strata, late entry and weights": ["Surv(entry, time, death) ~ z + s(x, k=8) + strata(site)", { weights: "w" }],
  "varying effects alone": ["Surv(time, death) ~ tv(z, k=6) + tv(age, k=6)", { ties: "breslow" }],
  "all of them": ["Surv(entry, time, death) ~ age + s(x, k=6) + tv(z, k=6) + strata(site)", { weights: "w" }],
};

/** The factors on the weights of a replicate. */
function drawnFactors(method, item, units) {
  const random = new RandomStream().select(foldSeed(1), item, Stream.resample);
  if (method === "bayesian") return Array.from({ length: units }, (_, i) => -Math.log(random.uniform(i)));
  const counts = new Int32Array(units);
  random.tally(counts);
  return counts;
}

export async function coxBatchSuite(backend) {
  const engine = await createEngine({ backend });
  afterAll(() => engine.destroy());
  const onGpu = backend === "gpu";
  const link = { scale: "link" };

  function expectSameCurve(curve, fit, refit) {
    const { se } = fit.band(data, link);
    const wanted = refit.predict(data, link);
    const worst = Math.max(...curve.map((value, i) => Math.abs(value - wanted[i]) / (se[i] || 1)));
    expect(worst).toBeLessThan(onGpu ? 0.02 : 1e-3);
  }

  describe.each(Object.entries(MODELS))("%s", (_, [formula, options]) => {
    const fitting = cox(formula, data, { engine, ...options });

    it("sweeps to the criteria and curves of refits", async () => {
      const fit = await fitting;
      const axes = fit.lambda.map((lambda, j) => (j > 0 ? [lambda] : [lambda / 30, lambda, lambda * 1e6]));
      const scores = await sweep(fit, { lambda: axes });
      expect(scores.diagnostics).toMatchObject({ backend, redone: 0 });
      const curves = await scores.predict(data, link);
      for (const [i, first] of axes[0].entries()) {
        const refit = await fit.refit({ lambda: [first, ...fit.lambda.slice(1)] });
        const wanted = { edf: refit.edf, deviance: refit.deviance, aic: refit.aic, reml: refit.criterion.value };
        for (const [name, value] of Object.entries(wanted))
          expect(Math.abs(scores[name][i] - value), name).toBeLessThan(onGpu ? 2e-3 : 1e-6);
        expectSameCurve(curves[i], fit, refit);
      }
      expect(scores.gcv[0]).toBeNaN();
    });

    it.each([["case"], ["bayesian"], ["case", "pair"]])(
      "draws %s replicates that equal refits, cluster %s",
      async (method, cluster) => {
        const fit = await fitting;
        const draws = await bootstrap(fit, { replicates: 2, method, cluster, reselect: false, biasAware: false });
        expect(draws.diagnostics).toMatchObject({ backend, redone: 0 });
        const factors = drawnFactors(method, 1, cluster ? N / 2 : N);
        const weights = data.w.map((w, i) => (options.weights ? w : 1) * factors[cluster ? data.pair[i] : i]);
        const refit = await fit.refit({ weights, lambda: fit.lambda });
        expectSameCurve((await draws.predict(data, link))[1], fit, refit);
        expect(draws.edf[1]).toBeCloseTo(refit.edf, 2);
      },
    );
  });

  it("chooses λ again in each replicate, near where REML does", async () => {
    const [formula, options] = MODELS["a smooth, by Breslow's rule"];
    const fit = await cox(formula, data, { engine, ...options });
    const draws = await bootstrap(fit, { replicates: 16, method: "bayesian" });
    expect(draws.diagnostics.redone).toBe(0);
    for (const item of [0, 1, 2]) {
      const refit = await fit.refit({ weights: drawnFactors("bayesian", item, N), criterion: "reml" });
      expect(Math.abs(draws.edf[item] - refit.edf)).toBeLessThan(0.1);
    }
  });

  it("spreads the replicates of a linear model as its standard errors say", async () => {
    const fit = await cox("Surv(time, death) ~ z", data, { engine });
    const [drawn, normal] = [
      await (await bootstrap(fit, { replicates: 200 })).band({ z: [1] }, link),
      fit.band({ z: [1] }, link),
    ];
    expect(Math.abs(drawn.se[0] / normal.se[0] - 1)).toBeLessThan(0.2);
  });

  it("cross-validates the partial likelihood as refits without each fold do", async () => {
    const fit = await cox("Surv(time, death) ~ s(x, k=8)", data, { engine });
    const { cv, criterion } = await sweep(fit, { lambda: fit.lambda, folds: "site" });
    let total = 0;
    for (const site of new Set(data.site)) {
      const training = await fit.refit({ weights: data.site.map((own) => +(own !== site)), lambda: fit.lambda });
      // The null deviance of a model is that of its offset alone.
      const scored = await cox("Surv(time, death) ~ z", data, { engine, offset: training.predict(data, link) });
      total += scored.summary().nullDeviance - training.deviance;
    }
    expect(criterion).toBe("cv");
    expect(cv[0]).toBeCloseTo(total / N, onGpu ? 4 : 8);
  });

  it("refuses what has no meaning for a Cox model", async () => {
    const fit = await cox("Surv(time, death) ~ s(x, k=6)", data, { engine });
    await expect(bootstrap(fit, { method: "wild" })).rejects.toThrow(
      /"wild" draws new errors.*use "case" or "bayesian"/,
    );
    await expect(sweep(fit, { lambda: [1], folds: N })).rejects.toThrow(/give fewer folds/);
    const runaway = await cox("Surv(time, death) ~ died", { ...data, died: data.death }, { engine });
    await expect(bootstrap(runaway)).rejects.toThrow(/no finite maximum/);
  });
}
