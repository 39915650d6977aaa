import { DOMParser } from "linkedom";
import { smooth } from "splinery";
import { expect, test } from "vitest";
import { profileCriterion } from "../src/cli/profile.ts";
import { renderSvg } from "../src/cli/svg.ts";
import { linspace, sample } from "./support/data.ts";

async function draw({ x, y }, options = {}, points = undefined) {
  const fit = await smooth(x, y, { k: 20, ...options });
  const sweeps = await profileCriterion(fit, 200);
  const text = renderSvg({ fit, x, y, names: { x: "x", y: "y" }, band: fit.band(points), sweeps });
  expect(text).not.toMatch(/NaN|Infinity|undefined/);
  return { fit, text, svg: new DOMParser().parseFromString(text, "image/svg+xml") };
}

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
  const { text } = await draw(sample(100_000), {}, linspace(0, 1, 50_000));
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
