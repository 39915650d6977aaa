import { createEngine, gam, mcmc } from "splinery";
import { expect, test } from "vitest";
import { arrowChainSuite, binary, groupedData } from "./support/arrow-chain-suite.ts";
import { realDevice, wrapDevice } from "./support/devices.ts";

const { engine, cpu } = await arrowChainSuite("gpu");

const gaussian = (effect, x, normal) => effect + Math.sin(5 * x) + 0.3 * normal();
const positive = (effect, x, normal) => 6 + effect / 2 + Math.sin(5 * x) + 0.3 * normal();
const count = (effect, x, normal) => Math.round(Math.exp(1 + effect / 3 + x + 0.6 * normal()));
const SHORT = { chains: 4, warmup: 0, draws: 2, thin: 2 };

test.each([
  ["gaussian", "identity", "y ~ s(x, k = 8) + (1 + x || g)", gaussian],
  ["gaussian", "identity", "y ~ s(x, k = 40) + (1 | g)", gaussian],
  ["gamma", "inverse", "y ~ s(x, k = 6)", positive],
  ["binomial", "logit", "y ~ s(x, k = 6) + (1 + x || g)", binary],
  ["binomial", "probit", "y ~ s(x, k = 6)", binary],
  ["binomial", "cloglog", "y ~ s(x, k = 6)", binary],
  ["poisson", "sqrt", "y ~ s(x, k = 6)", count],
  ["negative-binomial", "log", "y ~ s(x, k = 6) + (1 | g)", count],
])("the shader takes the twin's steps: %s, %s link, %s", async (family, link, formula, respond) => {
  const fit = await gam(formula, groupedData(10, 12, respond), { family, link, engine: cpu });
  const [found, exact] = [await mcmc(fit, { ...SHORT, engine }), await mcmc(fit, { ...SHORT, engine: cpu })];
  expect(found.diagnostics).toMatchObject({ backend: "gpu", redone: 0 });
  const [ours, theirs] = [found, exact].map((own) => [...own.coefficients().data, ...own.edf]);
  expect(Math.max(...ours.map((value, i) => Math.abs(value - theirs[i])))).toBeLessThan(5e-3);
});

test.each([
  ["the deviance", "total += own.x;", "total += 1.1 * own.x;"],
  ["the determinant", "log_of(ratio) + sums.x", "log_of(ratio)"],
  ["the coefficients", "chain_base(row) + moved)", "chain_base(row) + 1.1 * moved)"],
])("the spot check finds an error in %s", async (_, right, wrong) => {
  const fit = await gam("y ~ x + (1 | g)", groupedData(10, 12, binary), { family: "binomial", engine: cpu });
  const real = await realDevice();
  const { device } = wrapDevice(real, { shader: (code) => code.replace(right, wrong) });
  const faulty = await createEngine({ backend: "gpu", device });
  await expect(mcmc(fit, { ...SHORT, engine: faulty })).rejects.toThrow(/spot check/);
  faulty.destroy();
  real.destroy();
});

test("nearly confounded terms go to the CPU, and are counted", async () => {
  const data = groupedData(10, 12, binary).map((row, i) => ({ ...row, twin: row.x + 1e-4 * Math.sin(i) }));
  const fit = await gam("y ~ x + twin", data, { family: "binomial", engine: cpu });
  const [found, exact] = [await mcmc(fit, { ...SHORT, engine }), await mcmc(fit, { ...SHORT, engine: cpu })];
  expect(found.diagnostics.redone).toBe(SHORT.chains);
  expect(found.coefficients()).toEqual(exact.coefficients());
});

test("float32 holds at 100,000 rows: the steps are the twin's, and the spot check passes their densities", async () => {
  const fit = await gam("y ~ x", groupedData(10, 10_000, binary), { family: "binomial", engine: cpu });
  const [found, exact] = [await mcmc(fit, { ...SHORT, engine }), await mcmc(fit, { ...SHORT, engine: cpu })];
  expect(found.diagnostics).toMatchObject({ backend: "gpu", redone: 0 });
  const [ours, theirs] = [found, exact].map((own) => own.coefficients().data);
  const gaps = ours.map((value, i) => Math.abs(value - theirs[i]) / fit.parametric[i % 2].se);
  expect(fit.n).toBe(100_000);
  expect(Math.max(...gaps)).toBeLessThan(1e-3);
});
