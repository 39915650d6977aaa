import { parseHTML } from "linkedom";
import { bootstrap, gam, load as loadPlain, mcmc, posterior, sweep } from "splinery";
import * as plots from "splinery/plot";
import { load, variational } from "splinery/variational";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { total, visits } from "./support/dense-variational.ts";

const data = visits(30, 5);
const { document } = parseHTML("<html>");
const formula = "yes ~ s(x, k=8) + z + re(id)";
const binomial = { family: "binomial" };
const fit = await variational(formula, data, { ...binomial, refine: ["sd of re(id)"] });

test("only the marginals that are named are refined, and each is a density with its interval", () => {
  expect(fit.parameters).toEqual(["(Intercept)", "z", "λ of s(x)", "λ of re(id)", "sd of re(id)"]);
  expect(fit.parameters.filter((name) => fit.marginal(name).refined)).toEqual(["sd of re(id)"]);
  for (const name of fit.parameters) {
    const { at, density, lower, upper } = fit.marginal(name, { level: 0.8 });
    const masses = Array.from(at.slice(1), (value, i) => ((value - at[i]) * (density[i] + density[i + 1])) / 2);
    expect(total(masses), name).toBeCloseTo(1, 3);
    expect(total(masses.filter((_, i) => at[i] > lower && at[i] < upper)), name).toBeCloseTo(0.8, 1);
  }
  const { estimate, se } = fit.parametric[1];
  expectClose(fit.marginal("z").upper, estimate + 1.959964 * se, 1e-4);
});

test("it saves and loads, and the main entry opens its curves", async () => {
  const text = JSON.stringify(fit);
  const loaded = load(text);
  expect(String(loaded.summary())).toBe(String(fit.summary()));
  expect(String(fit.summary())).toMatch(/sd of re\(id\) .* refined\n\nvariational lower bound/);
  expect(loaded.marginal("sd of re(id)")).toEqual(fit.marginal("sd of re(id)"));
  expectClose(loadPlain(text).band(data).upper, fit.band(data).upper, 1e-12);
  expect(() => load(text.replace(/"heights":\[[^,]*/, '"heights":[1'))).toThrow("damaged");
  const other = await gam("y ~ z", data);
  expect(() => load(other.toJSON())).toThrow("not a variational fit");
});

test("posterior draws from its normal factor, and mcmc goes on from it", async () => {
  const at = { x: [0.2, 0.5, 0.8] };
  const band = fit.band(at, { include: "s(x)" });
  expectClose((await (await posterior(fit, { draws: 4000 })).band(at, { include: "s(x)" })).se, band.se, 0.05);
  const chains = await mcmc(fit, { chains: 2, draws: 200, thin: 2 });
  expectClose((await chains.band(at, { include: "s(x)" })).estimate, band.estimate, 0.25);
  expectClose(fit.fitted(), fit.predict(data), 1e-12);
  await expect(bootstrap(fit)).rejects.toThrow("use posterior or mcmc");
  await expect(sweep(fit, { lambda: [[1], [1]] })).rejects.toThrow("not for a variational fit");
});

test("it plots", () => {
  expect(plots.plotTerms(fit, { document }).textContent).toContain("s(x)");
  const marginals = fit.parameters.map((name) => fit.marginal(name));
  const { outerHTML } = plots.plotMarginal(marginals, { document });
  expect([outerHTML.includes("sd of re(id)"), outerHTML.includes("NaN")]).toEqual([true, false]);
  expect(() => plots.plotMarginal(fit, { document })).toThrow("marginal()");
});

test("the units of x, y and the weights change nothing", async () => {
  const model = "y ~ s(x, k=8, basis='osullivan') + re(id)";
  const plain = await variational(model, data, { refine: true });
  const moved = { ...data, x: data.x.map((x) => 1e6 * x + 5e9), y: data.y.map((y) => 1e-4 * y + 0.7) };
  const other = await variational(model, moved, { refine: true, weights: data.y.map(() => 40) });
  expectClose(
    other.fitted().map((y) => (y - 0.7) * 1e4),
    plain.fitted(),
    1e-4,
  );
  expectClose(1e4 * other.marginal("sd of re(id)").upper, plain.marginal("sd of re(id)").upper, 1e-3);
});

test("trials are copies of a row, an offset shifts η, and a refit is a new fit", async () => {
  const options = { ...binomial, priors: { lambda: { shape: 1, rate: 1 } } };
  const twice = Object.fromEntries(Object.entries(data).map(([name, column]) => [name, [...column, ...column]]));
  const copies = await variational("yes ~ z + re(id)", twice, options);
  const doubled = { ...data, yes: data.yes.map((y) => 2 * y), two: data.yes.map(() => 2) };
  const counted = await variational("yes ~ z + re(id)", doubled, { ...options, trials: "two", offset: "z" });
  expectClose(counted.parametric[1].estimate + 1, copies.parametric[1].estimate, 1e-3);
  expect(counted.bound).toBeCloseTo(copies.bound, 5);

  const weights = data.z.map((_, row) => row % 3);
  const refitted = await fit.refit({ weights, lambda: [2, null] });
  const fresh = await variational(formula, data, { ...binomial, weights, lambda: [2, null] });
  expectClose(refitted.coefficients, fresh.coefficients, 1e-3);
  expect([refitted.lambda[0], refitted.parameters.includes("λ of s(x)")]).toEqual([2, false]);
});

test("with every variance held, a Gaussian fit is gam's", async () => {
  const options = { lambda: [3, 0.5], scale: 0.3, ar1: { rho: 0.4, group: "id" } };
  const [own, exact] = await Promise.all(
    [variational, gam].map((call) => call("y ~ s(x, k=8) + re(id)", data, options)),
  );
  expectClose(own.band(data).upper, exact.band(data).upper, 1e-9);
  expect(own.bound).toBeCloseTo(-exact.criterion.value, 8);
});

test.each([
  ["counts that are 0 over most of x", "late ~ s(x) + re(id)", { family: "poisson" }],
  ["subjects that never change", "always ~ z + re(id)", { ...binomial, link: "probit" }],
  ["overlapping penalties", "waiting ~ te(x, z, k=c(4, 4))", { family: "gamma" }],
  ["a curve for each subject", "y ~ s(x, k=8) + s(x, subject=id, k=5)", {}],
  ["an exact fit", "line ~ s(x, k=8)", {}],
])("it settles with %s", async (_, model, options) => {
  const harsh = {
    ...data,
    late: data.x.map((x, i) => (x < 0.7 ? 0 : Math.round(data.waiting[i] * Math.exp(25 * (x - 0.8))))),
    always: data.group.map((group, i) => (group < 3 ? data.yes[i] : group % 2)),
    line: data.x.map((x) => 2 * x + 1),
  };
  const own = await variational(model, harsh, options);
  expect(own.diagnostics.converged).toBe(true);
  expect(own.bounds).toEqual(own.bounds.toSorted((a, b) => a - b));
  expect(
    load(own.toJSON())
      .summary()
      .marginals.every(({ lower, upper }) => lower < upper),
  ).toBe(true);
});

test("separated data need a prior, and what is held is said", async () => {
  const split = { z: data.z, y: data.z.map((z) => +(z > 0)) };
  await expect(variational("y ~ z", split, binomial)).rejects.toThrow("give priors.coefficients");
  const held = await variational("y ~ z", split, { ...binomial, priors: { coefficients: { sd: 2 } } });
  expect([held.diagnostics.warnings, held.marginal("z").lower > 3, held.marginal("z").upper < 12]).toEqual([
    [],
    true,
    true,
  ]);
  const { diagnostics } = await variational("count ~ z", data, { family: "negative-binomial" });
  expect(diagnostics.warnings).toEqual(["theta is held at gam's estimate"]);
});

test.each([
  [{ family: "quasipoisson" }, "no likelihood"],
  [{ family: "poisson", link: "sqrt" }, 'under link "sqrt"'],
  [{ expectation: "bound" }, 'is for family "binomial"'],
  [{ method: "likelihood", refine: true }, "does not take refine"],
  [{ method: "likelihood", priors: {} }, "does not take priors"],
  [{ refine: "z" }, "an array of names"],
  [{ refine: ["scal"] }, '"scal" has no marginal posterior'],
  [{ criterion: "gcv" }, 'no option "criterion"'],
  [{ priors: { lambda: "flat" } }, "priors.lambda"],
])("%j is refused", async (options, message) => {
  await expect(variational("count ~ z + re(id)", data, options)).rejects.toThrow(message);
});

test("it reports progress, and stops when aborted", async () => {
  const controller = new AbortController();
  const onProgress = (fraction) => fraction > 0.5 && controller.abort(new Error("enough"));
  const options = { ...binomial, refine: true, signal: controller.signal, onProgress };
  await expect(variational(formula, data, options)).rejects.toThrow("enough");
});
