import { gam, smooth, term } from "splinery";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { sample } from "./support/data.ts";
import { cubicByValues, cyclicBSplines, solveDensely, truncatedPowers } from "./support/textbook-bases.ts";

const { x: unit, y } = sample(120);
const x = unit.map((value) => 3 * value);
const knots = [0, 0.4, 0.9, 1.3, 1.5, 1.8, 2.5, 3];
const inner = knots.slice(1, -1);
const evenly = cyclicBSplines(9);

test.each([
  [{ basis: "natural", knots }, cubicByValues(knots, false)],
  [{ basis: "natural", knots, period: [0, 3] }, cubicByValues(knots, true)],
  [
    { k: 9, period: [0, 3] },
    { ...evenly, row: (value) => evenly.row(value / 3) },
  ],
  ...[0, 1, 2, 3].map((degree) => [{ basis: "truncated", degree, knots: inner }, truncatedPowers(inner, degree)]),
])("%j is the textbook's basis and penalty", async (options, textbook) => {
  for (const lambda of [1e-3, 1, 1e3]) {
    const expected = solveDensely(textbook, x, y, lambda);
    const model = await gam({ response: "y", terms: [term.s("x", options)] }, { x, y }, { lambda });
    for (const fit of [model, await smooth(x, y, { ...options, lambda })]) {
      expect(fit.terms[0].k).toBe(textbook.penalty.rows);
      expectClose(fit.fitted(), expected.fitted, 1e-7);
      expectClose(fit.edf, expected.edf, 1e-7);
    }
  }
});

test("a natural spline's coefficients are its values at the knots", async () => {
  const fit = await smooth(x, y, { basis: "natural", knots });
  expectClose(fit.coefficients.slice(1), fit.predict(knots, { include: "s(x)" }), 1e-10);
});
