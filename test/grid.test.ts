import { parseHTML } from "linkedom";
import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { bootstrap, load, mcmc, sweep } from "splinery";
import { predictGrid, smoothBinned, smoothGrid } from "splinery/grid";
import { plotCriterion, plotFit, plotResiduals, plotSurface, plotTerms } from "splinery/plot";
import { describe, expect, test } from "vitest";
import { readSource } from "../src/viewer/source.ts";
import { denseFill, denseSandwich, noisyGrid, noisyPoints, quadraticForm, surface } from "./support/dense-grid.ts";
import { worstGap } from "./support/grid-suite.ts";

const at = { x: [0.03, 0.41, 0.77], y: [0.95, 0.52, 0.11] };
const ORDERS = [
  [0, 0],
  [1, 0],
  [0, 2],
  [1, 1],
];
const range = [0, 1];
const denseAxes = (lines, { k, degree = [3, 3], order = [2, 2] }) =>
  lines.map((own, a) => ({ at: own, k: k[a], degree: degree[a], order: order[a], range }));

function expectSameBands(fit, dense, covariance, frequentist) {
  for (const orders of ORDERS) {
    const band = fit.band(at, { derivative: { x: orders[0], y: orders[1] }, frequentist });
    const rows = at.x.map((x, i) => dense.row(x, at.y[i], orders));
    const estimate = rows.map((row) => Matrix.rowVector(row).dot(Matrix.rowVector(dense.coefficients)));
    const se = rows.map((row) => Math.sqrt(fit.scale * quadraticForm(covariance, row)));
    expect(worstGap(band.estimate, estimate)).toBeLessThan(1e-7);
    expect(worstGap(band.se, se)).toBeLessThan(1e-7 * Math.max(1, ...se));
  }
}

describe("against a dense Kronecker system", () => {
  test.each([
    { k: [7, 6] },
    { k: [8, 5], degree: [5, 2], order: [3, 1] },
    { k: [4, 7], degree: [0, 4], order: [1, 4] },
    { k: [13, 5], degree: [3, 1] },
  ])("a grid of 11 by 9 at uneven places, with %j", async (options) => {
    const { z, ...even } = noisyGrid(11, 9, 0.2);
    const [x, y] = [even.x.map((u) => u ** 1.3), even.y.toReversed()];
    const lambda = [0.3, 2];
    const fit = await smoothGrid(z, { x, y, lambda, ...options });
    const dense = denseSandwich(denseAxes([x, y], options), lambda, z.flat());
    expect(worstGap(fit.coefficients, dense.coefficients)).toBeLessThan(1e-8);
    expect(worstGap(fit.fitted(), dense.cells)).toBeLessThan(1e-9);
    expect(worstGap(predictGrid(fit).data, dense.cells)).toBeLessThan(1e-9);
    expect(worstGap(fit.influence().leverage, dense.hat().diag())).toBeLessThan(1e-9);
    const rss = z.flat().reduce((total, value, i) => total + (value - dense.cells[i]) ** 2, 0);
    expect(worstGap([fit.edf, fit.deviance, fit.scale], [dense.edf, rss, rss / (99 - dense.edf)])).toBeLessThan(1e-8);
    expectSameBands(fit, dense, dense.posterior, false);
    expectSameBands(fit, dense, dense.frequentist, true);
    expect(worstGap(fit.covariance().data, Matrix.mul(dense.posterior, fit.scale).to1DArray())).toBeLessThan(1e-6);
  });

  test("REML moves with λ as the dense restricted likelihood does", async () => {
    const { x, y, z } = noisyGrid(9, 8, 0.2);
    const fit = await smoothGrid(z, { x, y, k: [6, 5] });
    const swept = await sweep(fit, { lambda: [[0.05, 30], [0.7]] });
    const dense = [0.05, 30].map((lambda) => {
      const own = denseSandwich(denseAxes([x, y], { k: [6, 5] }), [lambda, 0.7], z.flat());
      const prss = z.flat().reduce((total, value, i) => total + value * (value - own.cells[i]), 0);
      const shares = new EigenvalueDecomposition(own.hat(), { assumeSymmetric: true }).realEigenvalues;
      const lost = shares.map((share) => 1 - share).filter((share) => share > 1e-8);
      return (lost.length * Math.log(prss) - lost.reduce((total, share) => total + Math.log(share), 0)) / 2;
    });
    expect(swept.reml[1] - swept.reml[0]).toBeCloseTo(dense[1] - dense[0], 6);
  });

  test("sparse weighted points: empty cells pass their variance back", async () => {
    const { x, y, z } = noisyPoints(30, 0.2);
    const weights = x.map((u) => 0.5 + 2 * u);
    const [bins, options, lambda] = [[12, 9], { k: [6, 5] }, [0.3, 2]];
    const fit = await smoothBinned(x, y, z, { bins, range, lambda, weights, ...options });
    const places = x.map((u, i) => [Math.floor(12 * u), Math.floor(9 * y[i])]);
    const centres = bins.map((length) => Array.from({ length }, (_, i) => (i + 0.5) / length));
    const fill = denseFill(places, bins, weights);
    const dense = denseSandwich(denseAxes(centres, options), lambda, z, fill);
    const variances = Matrix.diag(weights.map((weight) => 1 / weight));
    const covariance = dense.smoother.mmul(variances).mmul(dense.smoother.transpose());
    expectSameBands(fit, dense, covariance, true);
    const own = fit.covariance({ frequentist: true }).data;
    expect(worstGap(own, covariance.mul(fit.scale).to1DArray())).toBeLessThan(1e-9);
    expect(worstGap(fit.fitted(), fit.predict({ x, y }))).toBeLessThan(1e-12);
    const noise = fill.mmul(variances).mmul(fill.transpose());
    const cells = fill.mmul(Matrix.columnVector(z)).to1DArray();
    const rss = cells.reduce((total, value, i) => total + (value - dense.cells[i]) ** 2, 0);
    expect(fit.criterion.value).toBeCloseTo(rss / 108 / (1 - dense.hat().mmul(noise).trace() / noise.trace()) ** 2, 10);
    expect(fit.diagnostics.warnings[0]).toMatch(/of the 108 cells are empty/);
  });

  test("missing cells are refused, or filled and counted", async () => {
    const { x, y, z } = noisyGrid(10, 9, 0.2);
    const holed = z.map((row, j) => row.map((value, i) => (i > 4 && j > 1 && j < 7 ? null : value)));
    await expect(smoothGrid(holed)).rejects.toThrow(/z\[2\]\[5\] is missing.*missing: "fill"/);
    const fit = await smoothGrid(holed, { x, y, k: [6, 5], missing: "fill" });
    const cells = [...holed.flat().keys()].filter((cell) => holed.flat()[cell] !== null);
    const places = cells.map((cell) => [cell % 10, Math.floor(cell / 10)]);
    const values = cells.map((cell) => z.flat()[cell]);
    const dense = denseSandwich(denseAxes([x, y], { k: [6, 5] }), fit.lambda, values, denseFill(places, [10, 9]));
    expectSameBands(fit, dense, dense.frequentist, true);
    expect([fit.n, fit.diagnostics.droppedRows, fit.residuals()[25]]).toEqual([65, 25, Number.NaN]);
    const halved = noisyGrid(14, 8, 0.2).z.map((row) => row.fill(Number.NaN, 8));
    expect((await smoothGrid(halved, { missing: "fill" })).diagnostics.warnings[0]).toMatch(/6 cells away.*creases/);
  });
});

describe("inputs", () => {
  test("a channel of an image, a turned matrix, rows and shuffled points give one fit", async () => {
    const z = noisyGrid(16, 12, 0.2).z.map((row) => row.map((value) => Math.round(100 + 50 * value)));
    const rows = await smoothGrid(z);
    const data = new Uint8ClampedArray(4 * 192).map((_, i) => (i % 4 === 1 ? z.flat()[i >> 2] : 7));
    const green = { data, shape: [12, 16], strides: [64, 4], offset: 1 };
    const turned = new Float32Array(192).map((_, i) => z[11 - (i % 12)][Math.floor(i / 12)]);
    const order = Array.from({ length: 192 }, (_, i) => (i * 77) % 192);
    const [x, y] = [order.map((cell) => cell % 16), order.map((cell) => cell >> 4)];
    const fits = [
      await smoothGrid(green),
      await smoothGrid(green, { copy: false }),
      await smoothGrid({ data: turned, shape: [12, 16], strides: [-1, 12], offset: 11 }),
      await smoothBinned(
        x,
        y,
        order.map((cell) => z.flat()[cell]),
      ),
    ];
    for (const fit of fits) expect(worstGap(fit.coefficients, rows.coefficients)).toBeLessThan(1e-4);
    const residuals = fits[0].residuals();
    predictGrid(fits[0], { into: green });
    expect([...data.subarray(0, 4)]).toEqual([7, Math.round(rows.fitted()[0]), 7, 7]);
    expect(fits[0].residuals()).toEqual(residuals);
  });

  test("units, Dates and names leave the surface as it was", async () => {
    const { x, y, z } = noisyGrid(21, 17, 0.2);
    const plain = await smoothGrid(z, { x, y });
    const dateOf = (v) => new Date(1.7e12 + 16_000 * v);
    const scaled = z.map((row) => row.map((value) => 0.75 + 1e-5 * value));
    const options = { x: x.map((u) => 2.5e10 * u), y: y.map(dateOf), names: { x: "hertz", y: "time" } };
    const fit = await smoothGrid(scaled, options);
    expect(fit.edf).toBeCloseTo(plain.edf, 3);
    const slope = fit.predict({ hertz: 1e10, time: dateOf(0.5) }, { derivative: { hertz: 1 } })[0];
    expect(slope * 2.5e15).toBeCloseTo(plain.predict({ x: 0.4, y: 0.5 }, { derivative: { x: 1 } })[0], 3);
  });

  test("noise a billionth of the signal is still measured, and none at all is no trouble", async () => {
    const cubic = (x, y) => 50 * x ** 3 * y - 20 * y * y;
    const { x, y, z } = noisyGrid(60, 50, 1e-8, 1, cubic);
    expect(Math.sqrt((await smoothGrid(z, { x, y, order: 4 })).scale) / 1e-8).toBeCloseTo(1, 1);
    const flat = await smoothGrid(z.map((row) => row.map(() => 3)));
    expect([flat.predict({ x: 5, y: 5 })[0], +flat.edf.toFixed(3)]).toEqual([3, 4]);
  });

  test("the default k grows along the axis that asks for it, and refit agrees with a new fit", async () => {
    const { x, y, z } = noisyGrid(200, 20, 0.1, 1, (u, v) => Math.sin(70 * u) + v);
    const fit = await smoothGrid(z, { x, y });
    expect(fit.terms[0].k).toBeGreaterThanOrEqual(80 * 10);
    expect(Math.sqrt(fit.scale)).toBeCloseTo(0.1, 2);
    expect((await smoothGrid(z, { x, y, lambda: fit.lambda })).edf).toBe(fit.edf);
    expect((await fit.refit({ y: z.flat().map((value) => 2 * value) })).deviance / fit.deviance).toBeCloseTo(4, 5);
    expect((await fit.refit({ lambda: [null, 1], edf: 50 })).edf).toBeCloseTo(50, 6);
  });

  test("scattered points recover the surface within their band", async () => {
    const { x, y, z } = noisyPoints(1500, 0.2);
    const fit = await smoothBinned(x, y, z, { k: 8, bins: 16 });
    expect(Math.sqrt(fit.scale)).toBeCloseTo(0.2, 1);
    const [band, all] = [fit.band(at), fit.band(at, { kind: "simultaneous" })];
    const truth = at.x.map((u, i) => surface(u, at.y[i]));
    expect(worstGap(band.estimate, truth, band.se)).toBeLessThan(3);
    // Šidák's multiplier for three points, which are far enough apart to be independent.
    expect((all.upper[0] - all.estimate[0]) / all.se[0]).toBeCloseTo(2.39, 1);
  });

  test("a point with a missing value is dropped, and shapes nothing", async () => {
    const { x, y, z } = noisyPoints(60, 0.2);
    const fit = await smoothBinned([9, 0.5, ...x], [9, null, ...y], [null, 1, ...z], { bins: 6 });
    const whole = await smoothBinned(x, y, z, { bins: 6 });
    expect([fit.n, fit.diagnostics.droppedRows]).toEqual([60, 2]);
    expect([...fit.residuals()]).toEqual([Number.NaN, Number.NaN, ...whole.residuals()]);
  });

  test("what has no meaning is refused in words", async () => {
    const { z } = noisyGrid(8, 6, 0.2);
    const fit = await smoothGrid(z);
    const refusals = [
      [() => smoothGrid([[1, 2], [3]]), /z\[1\] has 1 rows but z\[0\] has 2/],
      [() => smoothGrid({ data: Float32Array.of(1, 2, Infinity, 4), shape: [2, 2] }), /z\[1\]\[0\] is Infinity/],
      [() => smoothGrid(z, { x: [1, 2] }), /x has 2 values, but the grid has 8 columns/],
      [() => smoothGrid(z, { weights: [] }), /same weight/],
      [() => smoothGrid(z, { k: 501 }), /from 2 to 500/],
      [() => smoothGrid(z, { k: 12, lambda: 0 }), /settle only 8 of its 12/],
      [() => smoothGrid(z.slice(0, 2), { order: 3 }), /y has too few distinct values/],
      [() => smoothGrid(z, { criterion: "ml" }), /one of gcv, reml/],
      [() => smoothBinned([1, 2], [1, 2], [1, 2], { bins: 5000 }), /at most 4,194,304/],
      [() => bootstrap(fit, { method: "case" }), /use "wild"/],
      [() => mcmc(fit), /no chains/],
      [async () => fit.predict(at, { derivative: 1 }), /name the covariates/],
      [async () => fit.predict({ x: [1, 2], y: [1, 2, 3] }), /predictGrid/],
    ] as const;
    for (const [call, message] of refusals) await expect(call()).rejects.toThrow(message);
  });
});

describe("results", () => {
  test("a saved fit opens in the main entry, stays small, and names its damage", async () => {
    const { x, y, z } = noisyPoints(300, 0.2);
    const grid = noisyGrid(40, 40, 0.2);
    for (const fit of [await smoothBinned(x, y, z), await smoothGrid(grid.z, { x: grid.x, y: grid.y, k: 30 })]) {
      const text = JSON.stringify(fit);
      expect(text.length).toBeLessThan(30_000);
      const options = { derivative: { x: 1, y: 1 } };
      expect(load(text).band(at, options)).toEqual(fit.band(at, options));
      expect(predictGrid(load(text))).toEqual(predictGrid(fit));
      const damaged = JSON.parse(text);
      damaged.model.coefficients.pop();
      expect(() => load(damaged)).toThrow(/damaged: model.coefficients/);
    }
  });

  test("it plots, and the viewer reads it", async () => {
    const { x, y, z } = noisyGrid(12, 10, 0.2);
    const fit = await smoothGrid(z, { x, y, names: { x: "east", y: "north", z: "depth" } });
    const { document } = parseHTML("<html>");
    const swept = await sweep(fit, { lambda: Array(2).fill([0.1, 1, 10]) });
    expect(plotSurface(fit, { document, points: 8 }).textContent).toMatch(/north/);
    expect(plotTerms(load(fit.toJSON()), { document }).textContent).toMatch(/sandwich/);
    expect(plotFit(fit, { document }).textContent).toMatch(/depth/);
    expect(plotResiduals(fit, { document }).textContent).toMatch(/residual/);
    expect(plotCriterion(fit, swept, { document }).textContent).toMatch(/GCV/);
    const seen = readSource(fit);
    expect(seen.z.values[63]).toBeCloseTo(fit.fitted()[11], 10);
    expect(worstGap(seen.rows.z, z.flat())).toBeLessThan(1e-12);
    expect(String(fit.summary())).toMatch(/sandwich\(east,north\)/);
  });
});

test("binned weights that differ widely between cells get a warning, and mild ones none", async () => {
  const x = Array.from({ length: 64 }, (_, i) => i % 8);
  const y = x.map((_, i) => i >> 3);
  const warnings = async (light) => {
    const weights = x.map((_, i) => (i % 3 ? 1 : light));
    return (await smoothBinned(x, y, x.map(Math.sin), { weights, lambda: 1 })).diagnostics.warnings.join();
  };
  expect(await warnings(1e-3)).toMatch(/differ widely in weight/);
  expect(await warnings(0.2)).not.toMatch(/weight/);
});

test("a surface that all but interpolates its cells says so", async () => {
  const { diagnostics } = await smoothGrid(noisyGrid(4, 4, 0.2).z, { lambda: 1e-9 });
  expect(diagnostics.warnings).toEqual([expect.stringMatching(/almost interpolates/)]);
});
