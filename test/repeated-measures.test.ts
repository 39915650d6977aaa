// What the fits of repeated measures owe to plain least squares, and to each other.
import { parseHTML } from "linkedom";
import { bootstrap, gam } from "splinery";
import { partiallyLinear } from "splinery/longitudinal";
import { plotPath } from "splinery/plot";
import { load, sparseGam, trendFilter } from "splinery/sparse";
import { expect, test } from "vitest";
import { RandomStream, Stream } from "../src/math/random.ts";
import { expectClose } from "./support/close.ts";
import { MODEL, visits } from "./support/dense-partial.ts";

const random = new RandomStream().select(8, 0, Stream.penaltyNoise);

test.each([
  [2, "y ~ x"],
  [3, "y ~ x + I(x^2)"],
])("on uneven x, a trend filter of order %i with no break has the band of %s", async (order, formula) => {
  const x = Array.from({ length: 60 }, (_, i) => Math.exp(0.4 * random.normal(i)));
  const y = x.map((value, i) => value + random.normal(100 + i));
  const [fit, plain] = [await trendFilter(x, y, { order, lambda: 1e9 }), await gam(formula, { x, y })];
  expectClose(fit.band(x).se, plain.band(x).se, 1e-4);
  expectClose(load(JSON.stringify(fit)).band(x).se, plain.band(x).se, 1e-4);
  if (order === 2)
    expectClose(fit.band([0, 1, 9], { derivative: 1 }).se, plain.band([0, 1, 9], { derivative: 1 }).se, 1e-4);
});

test("in the replicates of a sparse fit a subject keeps its own effect", async () => {
  const fit = await sparseGam("y ~ s(t, k=8) + re(id)", visits(30), { lambda: [1, 1] });
  const draws = await bootstrap(fit, { replicates: 20 });
  const [all, one] = [{ t: [1, 2] }, { t: [1, 2], id: 29 }];
  const effect = fit.predict(one)[0] - fit.predict(all)[0];
  expect(Math.abs(effect)).toBeGreaterThan(1e-3);
  const [population, own] = [await draws.predict(all), await draws.predict(one)];
  for (const [i, curve] of own.entries())
    expectClose(
      curve,
      population[i].map((value) => value + effect),
      1e-10,
    );
  for (const kind of ["pointwise", "simultaneous"]) {
    const { upper } = await draws.band(all, { kind });
    expectClose(
      (await draws.band(one, { kind })).upper,
      upper.map((value) => value + effect),
      1e-8,
    );
  }
});

test.each([
  ["gcv", /GCV/],
  ["cv", /cross-validated error/],
])("the plot of a path names its criterion, %s", async (criterion, label) => {
  const fit = await partiallyLinear(visits(30), { ...MODEL, select: true, criterion });
  expect(plotPath(fit, { document: parseHTML("<html>").document }).textContent).toMatch(label);
});

// From 5,000 levels the search for λ condenses the subjects. Balanced data have a closed form: Searle et al. 1992, §3.8.
test.each([4999, 5000])("REML gives the analysis-of-variance estimates for %i subjects", async (subjects) => {
  const id = Array.from({ length: 2 * subjects }, (_, row) => row >> 1);
  const y = id.map((own, row) => 0.7 * random.normal(1e5 + own) + random.normal(row));
  const mean = y.reduce((sum, value) => sum + value) / y.length;
  let [within, between] = [0, 0];
  for (let row = 0; row < y.length; row += 2) {
    within += (y[row] - y[row + 1]) ** 2 / 2 / subjects;
    between += (2 * ((y[row] + y[row + 1]) / 2 - mean) ** 2) / (subjects - 1);
  }
  const fit = await gam("y ~ re(id)", { id, y });
  expectClose([fit.scale, fit.lambda[0]], [within, (2 * within) / (between - within)], 1e-4);
  expect(fit.diagnostics.reason.includes("condensed")).toBe(subjects === 5000);
});

test("beside a curve, condensed random effects end where the search of the whole model does", async () => {
  const id = Array.from({ length: 12_000 }, (_, row) => row % 5000);
  const t = id.map((_, row) => Math.tanh(random.normal(2e5 + row)));
  const y = id.map((own, row) => Math.sin(3 * t[row]) + 0.7 * random.normal(1e5 + own) + random.normal(row));
  const fitBy = (optimizer) => gam("y ~ s(t, k=8) + re(id)", { id, t, y }, { optimizer });
  const [condensed, whole] = [await fitBy("newton"), await fitBy("sop")];
  expectClose(condensed.lambda.map(Math.log), whole.lambda.map(Math.log), 2e-3);
  expectClose(condensed.fitted(), whole.fitted(), 1e-3);
});
