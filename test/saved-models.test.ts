import { readdirSync, readFileSync } from "node:fs";
import { gam, InputError, load, posterior } from "splinery";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { generator } from "./support/data.ts";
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

// Released fixtures are never rewritten.
const folder = new URL("fixtures/saved-v1-additive/", import.meta.url);
const fixture = (name) => JSON.parse(readFileSync(new URL(name, folder), "utf8"));

test.each(readdirSync(folder))("version 1 still opens: %s", (name) => {
  const { saved, at: points, expected } = fixture(name);
  const fit = load(saved);
  const band = fit.band(points);
  for (const column of ["estimate", "se", "upper"]) expectClose(band[column], expected[column], 1e-9, column);
  expectClose(fit.predict(points, { derivative: { x: 1 } }), expected.slope, 1e-9);
  expectClose(fit.coefficients, expected.coefficients, 1e-9);
});

function* places(parent) {
  for (const key of Object.keys(parent)) {
    if (Array.isArray(parent) && parent.length > 8 && key > 1 && key < parent.length - 1) continue;
    yield [parent, key];
    if (typeof parent[key] === "object" && parent[key] !== null) yield* places(parent[key]);
  }
}

test.each(readdirSync(folder))("damage anywhere in %s gives an InputError or a fit that can be used", (name) => {
  const { saved, at: points } = fixture(name);
  const { uniform } = generator(3);
  const faults = [];
  for (const [parent, key] of places(saved)) {
    const original = parent[key];
    for (const damage of [undefined, null, "x", "(Intercept)", [], {}, true, -1, 0, 1, 4, 1e308].filter(
      () => uniform() < 0.3,
    )) {
      parent[key] = damage;
      try {
        const fit = load(saved);
        fit.band(points);
        fit.design(points);
        String(fit.summary());
      } catch (error) {
        if (!(error instanceof InputError))
          faults.push(`${key} = ${JSON.stringify(damage)}: ${error.stack.slice(0, 200)}`);
      }
    }
    parent[key] = original;
  }
  expect(faults).toEqual([]);
});
