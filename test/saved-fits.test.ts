import { bootstrap, InputError, load, posterior, smooth, sweep } from "splinery";
import { expect, test } from "vitest";
import { linspace, sample } from "./support/data.ts";
import { fixture, places } from "./support/saved-fixtures.ts";

const { x, y } = sample(80);
const at = linspace(-0.2, 1.2, 15);

test.each([
  {},
  { degree: 0, order: 1 },
  { degree: 5, order: 4, k: 12 },
  { knots: "quantile", order: [1, 2], weights: x },
  { knots: [-0.9, -0.3, -0.1, 0, 0.4, 1, 1.2, 1.3, 2] },
  { basis: "osullivan", knots: "all" },
  { basis: "osullivan", degree: 1, criterion: "cv" },
  { basis: "hermite", order: [1, 2], scale: 0.1 },
  { k: 100, lambda: 0, criterion: "aicc" },
  { lambda: 1e300 },
])("fit %# saves, loads and gives the same answers", async (options) => {
  const fit = await smooth(x, y, options);
  const loaded = load(JSON.stringify(fit));
  const answers = async (one) => [
    { ...one },
    one.band(at, { derivative: 1, frequentist: true }),
    one.band(at, { kind: "prediction" }),
    one.predict(at, { include: "s(x)" }),
    one.covariance(),
    String(one.summary()),
    one.toJSON(),
    await (await posterior(one, { draws: 2 })).predict(at),
  ];
  expect(await answers(loaded)).toEqual(await answers(fit));
});

test("a saved fit does not grow with the rows, and what needs them says so", async () => {
  const many = sample(5000);
  const text = JSON.stringify(await smooth(many.x, many.y, { k: 10 }));
  expect(text.length).toBeLessThan(3000);
  const fit = load(JSON.parse(text));
  const calls = [() => fit.fitted(), () => fit.residuals(), () => fit.refit({ lambda: 1 })];
  for (const call of [...calls, () => sweep(fit, { lambda: [1] }), () => bootstrap(fit)]) {
    await expect((async () => call())()).rejects.toThrow("needs the data rows");
  }
});

test.each([
  [(saved) => ({ ...saved, version: 99 }), "format version 99, and this release reads up to"],
  [(saved) => ({ ...saved, kind: "constructor" }), 'of kind "constructor"'],
  [(saved) => JSON.stringify(saved).slice(0, 200), "not JSON"],
  [() => null, "not a saved fit"],
  [() => ({ lambda: [1] }), "not a saved fit"],
  [(saved) => ({ ...saved, model: { ...saved.model, coefficients: [1] } }), "damaged: model.coefficients is [1]"],
])("a file that cannot be opened is explained: %#", (change, message) => {
  expect(() => load(change(fixture("pspline").saved))).toThrow(message);
});

test("a term must have a λ for each of its components", () => {
  const { saved } = fixture("subject-curves");
  saved.record.terms[1].lambda.pop();
  expect(() => load(saved)).toThrow("damaged: record.terms[1].components");
});

const CURVES = ["pspline", "given-knots", "osullivan", "hermite", "dates"];

test.each(CURVES)("damage anywhere in %s is refused, or leaves a fit that gives numbers", (name) => {
  const { saved, at } = fixture(name);
  for (const [parent, key] of places(saved)) {
    const original = parent[key];
    for (const damage of [undefined, null, "7", [], {}, -1, 0, 4, 1e308]) {
      // A valid unit, in which a band may overflow.
      if (key === "unit" && damage === 1e308) continue;
      const label = `${key} = ${JSON.stringify(damage)}`;
      parent[key] = damage;
      let fit = null;
      try {
        fit = load(saved);
      } catch (error) {
        expect(error, label).toBeInstanceOf(InputError);
      }
      if (fit) expect(fit.band(at).upper.some(Number.isNaN), label).toBe(false);
      if (fit)
        expect([fit.lambda.length, fit.terms[0].k], label).toEqual([
          saved.model.basis.orders.length,
          saved.model.coefficients.length,
        ]);
    }
    parent[key] = original;
  }
});
