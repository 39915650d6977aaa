import { parseHTML } from "linkedom";
import { inverse, Matrix } from "ml-matrix";
import { gam, load, smooth } from "splinery";
import { plotFit, plotSizer } from "splinery/plot";
import { density, sizer } from "splinery/shape";
import { expect, test } from "vitest";
import { generator } from "./support/data.ts";

const { normal } = generator(7);
const x = Array.from({ length: 120 }, (_, i) => (8 * i) / 119);
const y = x.map((value) => Math.sin(value) + 0.4 * normal());
const { document } = parseHTML("<html>");

test("each row is a dense calculation's, with the multiplier that simulation gives", async () => {
  const k = 11;
  const slope = (t, s = Math.abs(t)) => Math.sign(t) * (s < 1 ? 1.5 * s * s - 2 * s : s < 2 ? -((2 - s) ** 2) / 2 : 0);
  const cubic = (t, s = Math.abs(t)) => (s < 1 ? 2 / 3 - s * s + s ** 3 / 2 : s < 2 ? (2 - s) ** 3 / 6 : 0);
  const design = (at, piece) => new Matrix(at.map((own) => Array.from({ length: k }, (_, j) => piece(own + 1 - j))));
  const D = new Matrix(
    Array.from({ length: k - 2 }, (_, i) => Array.from({ length: k }, (__, j) => [1, -2, 1][j - i] ?? 0)),
  );
  const B = design(x, cubic);
  const at = Array.from({ length: 41 }, (_, i) => i / 5);
  const fit = await smooth(x, y, { k, scale: 0.16 });
  const map = await sizer(fit, { lambda: [0.5, 50], at });
  for (const [r, lambda] of [50, 0.5].entries()) {
    const solver = inverse(B.transpose().mmul(B).add(D.transpose().mmul(D).mul(lambda))).mmul(B.transpose());
    const L = design(at, slope).mmul(solver);
    const estimate = L.mmul(Matrix.columnVector(y)).to1DArray();
    const lengths = L.to2DArray().map((row) => Math.hypot(...row));
    const maxima = design(at, slope)
      .mmul(solver.mmul(Matrix.rand(120, 4000, { random: normal })))
      .divColumnVector(lengths)
      .abs()
      .max("column")
      .sort((a, b) => a - b);
    const row = map.rows[r];
    // 4,000 draws place the quantile within about 0.03.
    expect(Math.abs(row.multiplier - maxima[3800])).toBeLessThan(0.1);
    at.forEach((_, i) => {
      expect(row.estimate[i]).toBeCloseTo(estimate[i], 8);
      expect(row.se[i]).toBeCloseTo(0.4 * lengths[i], 8);
      const isClear = Math.abs(estimate[i]) > row.multiplier * 0.4 * lengths[i];
      if (row.sign[i] !== "sparse") expect(row.sign[i]).toBe(isClear ? (estimate[i] > 0 ? "up" : "down") : "neither");
    });
  }
  expect([3, 15, 31].map((i) => map.rows[1].sign[i])).toEqual(["up", "down", "up"]);
});

test("a gap is too sparse for a rough row, whatever the units of y and the weights", async () => {
  const kept = x.map((value) => (Math.abs(value - 4) < 1 ? null : value));
  const options = { edf: [2.5, 14], at: [1.5, 4, 6.5] };
  const signs = async (own, more) => (await sizer(kept, own, { ...options, ...more })).rows.map(({ sign }) => sign);
  const plain = await signs(y);
  expect(plain.map((row) => row.map((sign) => sign === "sparse"))).toEqual([
    [false, false, false],
    [false, true, false],
  ]);
  expect(
    await signs(
      y.map((value) => 1e7 * value),
      { weights: y.map(() => 1e-3) },
    ),
  ).toEqual(plain);
});

test("it maps a curvature, a falling link, and the modes of a density", async () => {
  const [bend] = (await sizer(x, y, { edf: 7, derivative: 2, at: [1.7, 4.7] })).rows;
  expect(bend.sign).toEqual(["down", "up"]);
  const options = { family: "gamma", link: "inverse", edf: 7, k: 12, at: [0.6, 3.1] };
  expect(
    (
      await sizer(
        x,
        y.map((value) => value + 4),
        options,
      )
    ).rows[0].sign,
  ).toEqual(["up", "down"]);
  const fit = await density(Array.from({ length: 800 }, (_, i) => normal() + (i % 2 ? 2 : -2)));
  const [row] = (await sizer(fit, { edf: 7, at: [-3, -1, 1, 3] })).rows;
  expect(row.sign).toEqual(["up", "down", "up", "down"]);
  expect(plotFit(fit, { document }).textContent).toContain("density");
});

test("the default map runs from a line to past the chosen fit, and is plotted from plain data", async () => {
  const days = x.map((value) => new Date(1.7e12 + value * 864e6));
  const map = await sizer(days, y, { names: { x: "<day>" } });
  expect([map.rows.length, map.dates, map.warnings]).toEqual([25, true, []]);
  expect(map.rows[0].edf).toBeCloseTo(2.1, 2);
  expect(map.rows[24].edf).toBeGreaterThan(2 * map.chosenEdf);
  const svg = plotSizer(structuredClone(map), { document });
  const runs = map.rows.flatMap(({ sign }) => sign.filter((own, i) => own !== sign[i - 1]));
  expect(svg.querySelectorAll('[aria-label="rect"] rect').length).toBe(runs.length);
  expect(svg.textContent).toContain("<day>");
});

test("what has no map is refused", async () => {
  const fit = await smooth(x, y);
  const two = await gam("y ~ s(x) + z", { x, y, z: y.map(normal) });
  for (const [call, words] of [
    [() => sizer(two), "one covariate"],
    [() => sizer(load(fit.toJSON())), "needs the data rows"],
    [() => sizer(fit, { edf: 3, lambda: 1 }), "give one of them"],
    [() => sizer(fit, { at: [2, 1] }), "increasing"],
    [() => sizer(fit, { edf: Array(1001).fill(3) }), "past the limit"],
  ])
    await expect(call()).rejects.toThrow(words);
});
