import { gam, load, posterior } from "splinery";
import { expect, test } from "vitest";
import { mapColumns, modelData } from "./support/model-data.ts";

const plain = modelData(90);
const data = {
  ...plain,
  "the day": plain.x.map((x) => new Date(1.7e12 + Math.round(3e10 * x))),
  ["__proto__"]: plain.z,
};
const at = mapColumns(data, (column) => column.slice(0, 7));

test.each([
  ["y ~ 1", {}],
  ['y ~ s(x, bs="cr", knots=c(0, 1))', {}],
  ["y ~ 0 + g * z + factor(id)", {}],
  ["y ~ x + I(2 * x) + s(x, k=6)", {}],
  ["y ~ s(`the day`, k=6, by=g) + g + sin(pi * __proto__)", { select: true }],
  ['y ~ s(x, k=6, basis="hermite", order=c(1, 2), by=z) + (1 + z | id) + re(g)', { weights: "w" }],
  ['log(z) ~ s(x, k=6, basis="truncated", degree=1) + (1 | g/id)', { criterion: "gcv" }],
  ["y ~ s(x, k=6, lambda=0) + s(z, k=5, lambda=1e300)", { ar1: true }],
  ["y ~ s(month, k=4, degree=1, order=1, period=c(0, 12)) + s(x, k=4, degree=0, order=1, period=c(0, 1))", {}],
  ['count ~ s(x, k=5, basis="natural") + offset(log(exposure))', { family: "negative-binomial" }],
  ['count ~ s(month, bs="cc", k=6, period=c(0, 12)) + s(id, bs="re")', { family: "quasipoisson", link: "sqrt" }],
  ["cbind(hits, misses) ~ s(x, k=6) + g", { family: "binomial", link: "cloglog" }],
  ["y ~ te(x, `the day`, k=4, by=g) + g", {}],
  ['count ~ s(x, k=5) + ti(x, month, k=5, bs=c("cr", "cp"), period=list(NA, c(0, 12)))', { family: "poisson" }],
  ['y ~ te(x, z, k=c(4, 6), basis=c("hermite", "osullivan"))', { select: true }],
  ['z ~ s(x, k=6, basis="osullivan")', { family: "gamma", link: "inverse" }],
])("%s saves, loads and gives the same answers", async (formula, options) => {
  const fit = await gam(formula, data, options);
  const answers = async (one) => [
    { ...one },
    [...one.band(at, { frequentist: true })],
    one.terms.map(({ label }) => one.band(at, { include: label })),
    one.covariance(),
    one.design(at),
    String(one.summary()),
    one.toJSON(),
    await (await posterior(one, { draws: 2 })).predict(at),
  ];
  // Through JSON, which has no −0.
  const plainly = async (one) => JSON.parse(JSON.stringify(await answers(one)));
  expect(await plainly(load(JSON.stringify(fit)))).toEqual(await plainly(fit));
});

test("a saved model holds no rows", async () => {
  const textOf = async (table) => JSON.stringify(await gam("y ~ s(x, k=6) + g + re(id)", table, { weights: "w" }));
  const many = modelData(3000);
  const text = await textOf(many);
  expect(text.length).toBeLessThan(1.1 * (await textOf(plain)).length);
  expect([...many.y, ...many.w].some((value) => text.includes(String(value)))).toBe(false);
  expect(() => load(text).fitted()).toThrow("needs the data rows");
});
