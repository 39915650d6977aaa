import { inverse, Matrix } from "ml-matrix";
import { compare, gam, load, smooth } from "splinery";
import { expect, test } from "vitest";
import { fineFigure } from "../src/api/summary-text.ts";
import { fractionalTail } from "../src/inference/smooth-test.ts";
import { expectClose } from "./support/close.ts";
import { generator, sample } from "./support/data.ts";

const { uniform, normal } = generator(7);
const rows = Array.from({ length: 150 }, (_, i) => {
  const x = uniform();
  const z = (x + 2 * uniform()) / 3;
  const u = normal();
  const eta = Math.sin(5 * x) + 2 * (z - 0.5) ** 2 + 0.1 * u;
  return { x, z, u, y: eta + 0.5 * normal(), b: +(uniform() < 1 / (1 + Math.exp(-2 * eta))), g: `g${i % 12}` };
});
const TERMS = "u + s(x, k = 10, range = c(0, 1)) + s(z, k = 10, range = c(0, 1))";
const pick = (list, name) => list.map((entry) => entry[name]);
const total = (values) => values.reduce((sum, value) => sum + value, 0);

// From mgcv on these rows and knots, by REML.
const MGCV = [
  {
    family: "gaussian",
    response: "y",
    u: [3.8505771, 1.774824e-4],
    referenceDf: [5.4238943, 1.0002152],
    statistic: [67.5264445, 1.0580815],
    p: [0, 0.30543289],
    leverage: [0.106044919, 0.025794213, 0.044301814],
    cook: [2.7137512e-5, 3.5296896e-8, 2.2210748e-2],
    residualDf: 141.57589,
  },
  {
    family: "binomial",
    response: "b",
    u: [0.93732855, 0.34858958],
    referenceDf: [3.6009235, 1.00036],
    statistic: [29.430411, 0.4037107],
    p: [5.5134149e-6, 0.52539617],
    leverage: [0.091319356, 0.016891905, 0.034734824],
    cook: [0.00737051135, 0.00045116809, 0.00134007498],
    residualDf: 143.39872,
  },
];

test.each(MGCV)("the tests and influence of a $family model are mgcv's", async (mgcv) => {
  const fit = await gam(`${mgcv.response} ~ ${TERMS}`, rows, { family: mgcv.family });
  const { parametric, terms } = fit.summary();
  expectClose(parametric[1].statistic, mgcv.u[0], 1e-3);
  expectClose(parametric[1].p, mgcv.u[1], 1e-2);
  expectClose(pick(terms, "referenceDf"), mgcv.referenceDf, 1e-3);
  // mgcv's statistic holds a cross term of arbitrary sign, and ours does not.
  terms.forEach(({ statistic }, i) => {
    expectClose(statistic, mgcv.statistic[i], 0.02);
  });
  expectClose(pick(terms, "p"), mgcv.p, 2e-3);
  const { leverage, cooksDistance } = fit.influence();
  expectClose(leverage.slice(0, 3), mgcv.leverage, 1e-3);
  expectClose(cooksDistance.slice(0, 3), mgcv.cook, 2e-3);
  expectClose(compare(fit, fit).models[0].residualDf, mgcv.residualDf, 1e-4);
  const loaded = load(JSON.stringify(fit));
  expect(loaded.summary()).toEqual(fit.summary());
  expect(loaded.concurvity()).toEqual(fit.concurvity());
  expect(() => loaded.influence()).toThrow("needs the data rows");
});

test("adjusted R² and concurvity are mgcv's", async () => {
  const fit = await gam(`y ~ ${TERMS}`, rows);
  expectClose(fit.summary().adjustedRSquared, 0.74302183, 1e-5);
  expectClose(pick(fit.concurvity(), "worst"), [0.29499597, 0.29728168], 1e-6);
  expectClose(pick(fit.concurvity(), "observed"), [0.16525056, 0.26322762], 1e-3);
});

test.each([
  [12, 2, 0.5],
  [30, 3, 20],
  [220, 2, 1e4],
])("smooth and gam agree at k = %i, order %i", async (k, order, lambda) => {
  const data = { ...sample(120, { sd: 2 }), w: Array.from({ length: 120 }, (_, i) => i % 4) };
  data.y[5] = Number.NaN;
  const curve = await smooth(data.x, data.y, { k, order, lambda, weights: data.w });
  const model = await gam(`y ~ s(x, k = ${k}, order = ${order})`, data, { lambda, weights: "w" });
  for (const name of ["statistic", "referenceDf", "p"])
    expectClose(curve.summary().terms[0][name], model.summary().terms[0][name], 1e-4, name);
  const [own, other] = [curve, model].map((fit) => fit.influence());
  for (const name of ["leverage", "studentized", "cooksDistance"]) {
    expect([own[name][5], other[name][5]]).toEqual([Number.NaN, Number.NaN]);
    expectClose(own[name].slice(6), other[name].slice(6), 1e-6, name);
  }
  expectClose(curve.checkBasis()[0].pattern, model.checkBasis()[0].pattern, 1e-5);
});

test("the tail at a fractional rank is that of its sum of squares", () => {
  const random = generator(3);
  for (const [rank, t] of [
    [1.05, 0.5],
    [1.5, 4],
    [2.3, 6],
    [5.8, 9],
  ]) {
    const nu = rank % 1;
    const first = (1 + nu + Math.sqrt(1 - nu * nu)) / 2;
    const weights = [first, 1 + nu - first, ...Array(Math.floor(rank) - 1).fill(1)];
    let above = 0;
    for (let i = 0; i < 40_000; i++) above += total(weights.map((weight) => weight * random.normal() ** 2)) > t;
    expect(Math.abs(fractionalTail(t, rank, Infinity) - above / 40_000)).toBeLessThan(0.008);
  }
  expectClose(fractionalTail(7.814728, 2.999999, Infinity), 0.05, 1e-3);
});

test("with an eliminated random effect, leverage, reference df and concurvity are those of dense algebra", async () => {
  const fit = await gam("y ~ s(x, k = 8) + (1 | g)", rows, { lambda: [0.5, 3] });
  const asMatrix = ({ data, shape }) => Matrix.from1DArray(...shape, data);
  const X = asMatrix(fit.design(rows));
  const hat = X.mmul(asMatrix(fit.covariance())).mmul(X.transpose()).div(fit.scale);
  expectClose(fit.influence().leverage, hat.diag(), 1e-8);
  expectClose(compare(fit, fit).models[0].residualDf, 150 - 2 * hat.trace() + hat.mmul(hat).trace(), 1e-6);
  const F = asMatrix(fit.covariance()).mmul(X.transpose()).mmul(X).div(fit.scale);
  const shares = Matrix.mul(F, 2).sub(F.mmul(F)).diag();
  expectClose(fit.summary().terms[0].referenceDf, total(shares.slice(1, 9)), 1e-7);
  const Z = X.subMatrix(0, 149, 9, 20);
  const curve = Matrix.columnVector(fit.predict(rows, { include: "s(x)" }));
  const spanned = Z.mmul(inverse(Z.transpose().mmul(Z))).mmul(Z.transpose().mmul(curve));
  expectClose(fit.concurvity()[0].observed, (spanned.norm() / curve.norm()) ** 2, 1e-7);
});

test("a copy of a covariate has concurvity 1, and its coefficient shows as aliased", async () => {
  const data = rows.map((row) => ({ ...row, twice: 2 * row.u, "copy\u202E": row.x }));
  const fit = await gam("y ~ u + twice + s(x, k = 8) + s(`copy\u202E`, k = 8)", data);
  expectClose(pick(fit.concurvity(), "worst"), [1, 1], 1e-6);
  expect(pick(fit.summary().parametric, "aliased")).toEqual([false, false, true]);
  expect(String(fit.summary())).toMatch(/twice +aliased\n/);
  expect(String(fit.summary())).not.toContain("\u202E");
});

test("the summary shows what random terms and errors have besides λ", async () => {
  const fit = await gam("y ~ x + (x | g)", rows);
  const [{ covariance, correlation, p }] = fit.summary().terms;
  expectClose(correlation[0][1], covariance[0][1] / Math.sqrt(covariance[0][0] * covariance[1][1]), 1e-12);
  expect(p).toBeUndefined();
  expect(String(fit.summary())).toContain(correlation[0][1].toFixed(3));
  expect(String((await gam("y ~ x", rows, { ar1: 0.25 })).summary())).toContain("rho 0.25");
  expect(fineFigure(1234567.891)).toBe("1234567.89");
});

test("a k too small for a fast wiggle is found out", async () => {
  const data = sample(600, { curve: (x) => Math.sin(50 * x) });
  const verdicts = [];
  for (const k of [8, 120]) {
    verdicts.push((await smooth(data.x, data.y, { k })).checkBasis()[0].enough);
    verdicts.push((await gam(`y ~ s(x, k = ${k})`, data)).checkBasis()[0].enough);
  }
  expect(verdicts).toEqual([false, false, true, true]);
});

test("compare gives the classical test for unpenalized models, in either order", async () => {
  const [small, large] = await Promise.all([gam("y ~ x", rows), gam("y ~ x + u", rows)]);
  const { statistic, p } = large.summary().parametric[2];
  for (const { models, warnings } of [compare(small, large), compare(large, small)]) {
    expectClose([models[1].test.df, models[1].test.statistic], [1, statistic ** 2], 1e-8);
    expectClose(models[1].test.p, p, 1e-8);
    expect(warnings).toEqual([expect.stringContaining("REML values are not comparable")]);
  }
  const [none, one] = await Promise.all(["b ~ x", "b ~ s(x)"].map((text) => gam(text, rows, { family: "binomial" })));
  expect(compare(none, one).models[1].test).toMatchObject({
    name: "chi-squared",
    statistic: none.deviance - one.deviance,
  });
});

test("compare refuses other rows, and does not test models that are not nested", async () => {
  const fit = await gam("y ~ u", rows);
  const others = [gam("y ~ u", rows.slice(1)), gam("z ~ u", rows), gam("y ~ u", rows, { weights: "x" })];
  for (const other of await Promise.all(others)) expect(() => compare(fit, other)).toThrow("differ in their rows");
  const comparison = compare(fit, await gam("y ~ s(x)", rows));
  expect(comparison.models[1].test).toBeUndefined();
  expect(String(comparison)).toContain("has a term that the other lacks");
});

test("a smooth of pure noise is rejected at the 5% level in 3% to 7% of 1,000 data sets", async () => {
  let rejected = 0;
  for (let seed = 1; seed <= 1000; seed++) {
    const { x, y } = sample(100, { seed, curve: () => 0 });
    rejected += (await smooth(x, y, { k: 10 })).summary().terms[0].p <= 0.05;
  }
  expect(rejected).toBeGreaterThanOrEqual(30);
  expect(rejected).toBeLessThanOrEqual(70);
});
