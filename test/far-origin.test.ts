import { gam, load, mcmc, posterior } from "splinery";
import { describe, expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { dot, mapColumns, modelData, rowsOf } from "./support/model-data.ts";

const ORIGIN = 1.7e12;
const base = modelData(120);
const seconds = base.x.map((_, i) => (i * 37) % 120);
const near = {
  ...base,
  t: seconds.map((second) => 1000 * second),
  y: base.y.map((y, i) => y + ((i % 3) * seconds[i]) / 50),
};
const far = { ...near, t: near.t.map((t) => ORIGIN + t) };
const firstRows = (table) => mapColumns(table, (column) => column.slice(0, 9));
const ratios = (values, others) => Array.from(values, (value, i) => value / others[i]);
const expectSame = (values, others, tolerance) =>
  expectClose(ratios(values, others), Array(others.length).fill(1), tolerance);

describe.each([
  ["y ~ g * t", {}],
  ["y ~ 0 + g + g:t", {}],
  ["count ~ g * t + s(x, k=6) + re(id)", { family: "poisson" }],
])("%s in epoch milliseconds a second apart", async (formula, options) => {
  const [plain, fit] = [await gam(formula, near, options), await gam(formula, far, options)];
  const [at, plainAt] = [firstRows(far), firstRows(near)];
  const named = (own, name) => own.summary().parametric.find((row) => row.name === name);

  test("is the fit from an origin of 0", async () => {
    expect(fit.diagnostics.warnings).toEqual(plain.diagnostics.warnings);
    expectClose([fit.edf, fit.criterion.value], [plain.edf, plain.criterion.value], 1e-6);
    expectClose(fit.fitted(), plain.fitted(), 1e-6);
    for (const own of [fit, load(JSON.stringify(fit))]) {
      expectClose(own.band(at).upper, plain.band(plainAt).upper, 1e-6);
      const slope = { derivative: { t: 1 } };
      expectSame(own.band(at, slope).upper, plain.band(plainAt, slope).upper, 1e-5);
    }
    expectClose((await (await posterior(fit, { draws: 500 })).band(at)).se, fit.band(at).se, 0.2);
  });

  test("has the coefficients of the formula as it was written", () => {
    const [slope, level] = [named(plain, "gC:t"), named(plain, "gC")];
    const [own, moved] = [named(fit, "gC:t"), named(fit, "gC")];
    expectSame([own.estimate, own.se], [slope.estimate, slope.se], 1e-5);
    expectSame([moved.estimate, moved.se], [level.estimate - ORIGIN * slope.estimate, ORIGIN * slope.se], 1e-5);
    const link = { scale: "link" };
    const byDesign = rowsOf(fit.design(at)).map((row) => dot(row, fit.coefficients));
    expectClose(byDesign, fit.predict(at, link), 1e-6);
    // The third row is of level C.
    expectSame([fit.predict(at, { include: "g:t" })[2]], [own.estimate * at.t[2]], 1e-12);
    expectSame([fit.predict(at, { include: "g" })[2]], [moved.estimate], 1e-12);
  });
});

test("chains find the same slopes", async () => {
  const fit = await gam("y ~ g * t + s(x, k=6)", far);
  const at = firstRows(far);
  const slope = { derivative: { t: 1 } };
  const chains = await mcmc(fit, { chains: 2, draws: 300 });
  expectSame((await chains.band(at, slope)).se, fit.band(at, slope).se, 0.2);
});

test.each(["y ~ x * t", "y ~ g + g:t", "y ~ 0 + g + t"])(
  "%s, which is not centred, says what it lost",
  async (formula) => {
    expect((await gam(formula, far)).diagnostics.warnings.join()).toContain("rank deficient");
  },
);
