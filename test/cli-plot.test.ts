import { DOMParser } from "linkedom";
import { smooth } from "splinery";
import { expect, test } from "vitest";
import { planModel } from "../src/cli/fitters/index.ts";
import { fitSvg } from "../src/cli/svg.ts";
import { covarianceCurves, viewsOf } from "../src/cli/views.ts";
import { profileCriterion } from "../src/plot/profile.ts";
import { linspace, sample } from "./support/data.ts";

async function render(formula, columns, flags, { sweep, points } = {}) {
  const plan = await planModel({ formula, flags, names: Object.keys(columns) });
  const fit = await plan.fit(columns);
  const band = { band: "pointwise", level: 0.95, points };
  const curves = covarianceCurves(fit, viewsOf(fit, plan, columns, { ...flags, ...band }), band, formula);
  const text = fitSvg(fit, curves, sweep ? await profileCriterion(fit, sweep) : []);
  expect(text).not.toMatch(/NaN|Infinity|undefined/);
  return { fit, text, svg: new DOMParser().parseFromString(text, "image/svg+xml") };
}

const draw = (data, options = {}, points = undefined) =>
  render(undefined, data, { x: "x", y: "y", k: 20, ...options }, { sweep: 200, points });
const drawModel = (formula, data, flags = {}) => render(formula, data, flags);

const vertices = (path) => [...path.getAttribute("d").matchAll(/([-\d.]+),([-\d.]+)/g)].map(([, x, y]) => [+x, +y]);
const centre = (circle) => ["cx", "cy"].map((name) => +circle.getAttribute(name));

test("the curve is on the scales of the data, and the marked λ is at the criterion's minimum", async () => {
  const data = sample(50);
  const { fit, svg } = await draw({ x: [...data.x, 0.5], y: [...data.y, null] });
  const dots = [...svg.querySelectorAll("circle")].map(centre);
  const [markX, markY] = dots.pop();
  expect(dots).toHaveLength(50);
  const [curve, criterion] = [...svg.querySelectorAll('[aria-label="line"] path')].map(vertices);
  const toValue = (pixel, axis, values) =>
    values[0] + ((pixel - dots[0][axis]) * (values[1] - values[0])) / (dots[1][axis] - dots[0][axis]);
  for (const [x, y] of curve) expect(toValue(y, 1, data.y)).toBeCloseTo(fit.predict([toValue(x, 0, data.x)])[0], 2);
  const lowest = criterion.reduce((best, point) => (point[1] > best[1] ? point : best));
  // The sweep's points are 4 pixels apart.
  expect(Math.hypot(lowest[0] - markX, lowest[1] - markY)).toBeLessThan(4);
});

test("many rows and points make a small file", async () => {
  const { text } = await draw(sample(100_000), {}, 50_000);
  expect(text.length).toBeLessThan(250_000);
  expect(text).toContain('transform="scale(3)"');
});

test.each([
  ["a constant", { x: linspace(0, 1, 9), y: Array(9).fill(0) }, {}, 2],
  ["dates", { x: linspace(0, 1e10, 30).map((time) => new Date(time)), y: sample(30).y }, {}, 2],
  ["λ = 0", sample(60), { lambda: 0, k: 8 }, 2],
  ["cross-validation", sample(30), { criterion: "cv" }, 2],
  ["two penalties", sample(60), { order: [1, 2] }, 3],
  ["two distinct x", { x: [0, 0, 1, 1], y: [1, 2, 4, 3] }, { k: undefined }, 2],
])("draws %s", async (_, data, options, lines) => {
  const { svg } = await draw(data, options);
  expect(svg.querySelectorAll('[aria-label="line"] path')).toHaveLength(lines);
});

test("the sweep spans the curves from rough to straight, in any units", async () => {
  const { x, y } = sample(200);
  for (const unit of [1e-6, 1e9]) {
    const fit = await smooth(
      x.map((value) => value * unit),
      y,
      { basis: "osullivan", k: 20, lambda: 0 },
    );
    const [{ edf }] = await profileCriterion(fit, 50);
    expect(edf[0]).toBeGreaterThan(19);
    expect(edf[49]).toBeLessThan(2.05);
    expect(edf[25]).toBeGreaterThan(3);
  }
});

/** From pixels to values, by the first two dots. */
const scaleOf = (dots, axis, values) => (pixel) =>
  values[0] + ((pixel - dots[0][axis]) * (values[1] - values[0])) / (dots[1][axis] - dots[0][axis]);

test.each([
  ["y ~ s(x, k=8) + offset(log(m))", { family: "poisson" }],
  ["y ~ s(x, k=8)", { family: "binomial", trials: "m" }],
  ["cbind(y, m - y) ~ x", { family: "binomial" }],
])("%s draws rates, and the mean among them", async (formula, flags) => {
  const x = linspace(0, 1, 24);
  const m = x.map((_, i) => 30 + 20 * (i % 5));
  const y = x.map((value, i) => Math.round(m[i] * (0.1 + 0.4 * value + 0.2 * (i % 2))));
  const { fit, svg } = await drawModel(formula, { x, y, m }, flags);
  const dots = [...svg.querySelectorAll("circle")].map(centre);
  const rates = y.map((count, i) => count / m[i]);
  const [toX, toRate] = [scaleOf(dots, 0, x), scaleOf(dots, 1, rates)];
  expect(dots).toHaveLength(24);
  for (const [i, dot] of dots.entries()) expect(toRate(dot[1])).toBeCloseTo(rates[i], 6);
  for (const [across, up] of vertices(svg.querySelector('[aria-label="line"] path')))
    expect(toRate(up)).toBeCloseTo(fit.predict([toX(across)])[0], 4);
});

test("partial residuals are the response less the other terms", async () => {
  const { x, y: signal } = sample(40);
  const z = x.map((_, i) => (7 * i) % 11);
  const y = signal.map((value, i) => value + 5 * z[i]);
  const { fit, svg } = await drawModel("y ~ s(x, k=8) + z", { x, y, z });
  const partial = y.map((value, i) => value - fit.parametric[1].estimate * z[i]);
  const dots = [...svg.querySelectorAll("circle")].map(centre);
  expect(dots).toHaveLength(40);
  for (const [i, dot] of dots.entries()) expect(scaleOf(dots, 1, partial)(dot[1])).toBeCloseTo(partial[i], 6);
});

test("levels share a panel while the colours last, and counts get a rug", async () => {
  const { x } = sample(160);
  const data = { x, y: x.map((_, i) => i % 5), g: x.map((_, i) => `a long name for level ${i % 8}`) };
  const { svg } = await drawModel("y ~ s(x, k=5, by=g) + g", data, { family: "poisson", lambda: 1 });
  const lines = [...svg.querySelectorAll('[aria-label="line"]')];
  const panels = [...new Set(lines.map((line) => line.parentNode))];
  const coloursIn = (panel) =>
    lines.filter((line) => line.parentNode === panel).map((line) => line.getAttribute("color"));
  expect(panels.map((panel) => new Set(coloursIn(panel)).size)).toEqual([4, 4]);
  expect(svg.querySelectorAll('[aria-label="rug"]')).toHaveLength(8);
  expect([...svg.querySelectorAll("text")].map((text) => text.textContent)).toEqual(expect.arrayContaining(data.g));
});
