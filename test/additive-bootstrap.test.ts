import { bootstrap, gam } from "splinery";
import { expect, test } from "vitest";
import { groupLeverages } from "../src/inference/additive-leverage.ts";
import { ArrowFactor } from "../src/math/arrow.ts";
import { Transform } from "../src/math/transform.ts";
import { additiveBootstrapSuite, threeTerms, weightsOf } from "./support/additive-bootstrap-suite.ts";
import { generator } from "./support/data.ts";
import { modelProblem } from "./support/harsh-models.ts";

await additiveBootstrapSuite("cpu");

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const mixed = modelProblem("gaussian", 6, { ordinary: true });

async function spreadOverPosterior(fit, at, plan) {
  const { se } = await (await bootstrap(fit, { replicates: 200, reselect: false, ...plan })).band(at);
  return mean(fit.band(at).se.map((value, i) => se[i] / value));
}

test.each(["case", "bayesian", "wild", "residual", "parametric", "block"])(
  "%s spreads as the posterior",
  async (method) => {
    const rows = threeTerms("gaussian", 400);
    const fit = await gam("y ~ s(u, k=10) + s(v, k=8) + s(w, k=8)", rows);
    expect(Math.abs((await spreadOverPosterior(fit, rows.slice(0, 40), { method })) - 1)).toBeLessThan(0.15);
  },
);

test.each(["case", "bayesian", "wild", "residual", "parametric"])("%s counts a level's effect once", async (method) => {
  const fit = await gam(mixed.formula, mixed.rows);
  const at = { u: [0.2, 0.5, 0.8], v: 0.5 };
  for (const cluster of [undefined, "id"])
    expect(Math.abs((await spreadOverPosterior(fit, at, { method, cluster })) - 1), cluster).toBeLessThan(0.2);
});

test("a level that is drawn twice is two levels", async () => {
  const rows = mixed.rows.map((row) => ({ ...row, id: Number(row.id) }));
  const formula = "y ~ s(u, k=10, range=c(0, 1)) + v + re(id)";
  const fit = await gam(formula, rows);
  const draws = await bootstrap(fit, { replicates: 1, cluster: "id", reselect: false, biasAware: false });
  const counts = weightsOf("case", 0, fit.terms[1].k);
  const copies = rows.flatMap((row) =>
    Array.from({ length: counts[row.id] }, (_, c) => ({ ...row, id: row.id + 1000 * c })),
  );
  const at = { u: [0.2, 0.5, 0.8], v: 0.5 };
  const exact = (await gam(formula, copies, { lambda: fit.lambda })).predict(at);
  for (const [i, value] of (await draws.predict(at))[0].entries()) expect(value).toBeCloseTo(exact[i], 5);
});

test("group leverages of a one-way layout are those of its closed form", () => {
  // An intercept and four levels of three rows, at λ = 2. A level's mean has leverage s + (1 − s)/4, with s = 3/5.
  const shape = { border: 1, levels: 4, block: 1 };
  const level = Uint32Array.from({ length: 12 }, (_, i) => i % 4);
  const ones = (count) => new Float64Array(count).fill(1);
  const rows = {
    shape,
    level,
    slots: Uint32Array.of(0, 1),
    starts: new Uint32Array(12),
    values: ones(24),
    weights: ones(12),
  };
  const factor = new ArrowFactor(shape);
  factor.factorize(Float64Array.from([12, 0, ...Array(4).fill([3, 0, 3]).flat()]), Float64Array.of(0, 2, 2, 2, 2));
  const transform = new Transform(shape, 1, ones(1), Uint32Array.of(0, 1));
  expect(groupLeverages(rows, transform, factor, level, 4)[2]).toBeCloseTo(0.7, 12);
  expect(
    groupLeverages(
      rows,
      transform,
      factor,
      level.map((own) => own >> 1),
      2,
    )[1],
  ).toBeCloseTo(0.8, 12);
});

test("blocks run along a lone covariate, and along each AR(1) series, whatever the order of the rows", async () => {
  const random = generator(3);
  const rows = Array.from({ length: 120 }, (_, i) => ({ x: i, side: i < 60, y: Math.sin(i / 20) + random.normal() }));
  const interleaved = rows.map((_, i) => rows[(i >> 1) + 60 * (i % 2)]);
  for (const options of [{}, { ar1: { rho: 0.3, group: "side" } }]) {
    const curveOf = async (data) => {
      const fit = await gam("y ~ s(x, k=8)", data, { ...options, lambda: 1 });
      return (await (await bootstrap(fit, { method: "block", replicates: 1 })).predict([30]))[0][0];
    };
    expect(await curveOf(interleaved)).toBeCloseTo(await curveOf(rows), 8);
  }
});

test("an abort stops the replicates", async () => {
  const fit = await gam(mixed.formula, mixed.rows);
  const controller = new AbortController();
  const onProgress = () => controller.abort(new Error("enough"));
  await expect(bootstrap(fit, { replicates: 1e5, signal: controller.signal, onProgress })).rejects.toThrow("enough");
});
