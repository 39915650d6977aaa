import { sweep } from "splinery";
import { localPolynomial, lowess } from "splinery/local";
import { describe, expect, test } from "vitest";
import { LOCAL_KERNELS } from "../src/math/local/kernels.ts";
import { kernelConstants } from "../src/methods/local/choice/constants.ts";
import { expectClose } from "./support/close.ts";
import { generator, linspace, logspace, sample, truth } from "./support/data.ts";

describe("the constants of Fan and Gijbels (1996), with the Gaussian's as recomputed", () => {
  const expectPrinted = (values, printed, tolerance) =>
    printed.forEach((value, i) => void expect(Math.abs(values[i] - value)).toBeLessThan(tolerance));
  const constants = (name, degree, derivative) => kernelConstants(LOCAL_KERNELS[name], degree, derivative);
  const names = ["gaussian", "uniform", "epanechnikov", "biweight", "triweight"];

  test.each([
    [0, 1, [0.776, 1.351, 1.719, 2.036, 2.312]],
    [0, 3, [1.1602, 2.813, 3.243, 3.633, 3.987]],
    [1, 2, [0.884, 1.963, 2.275, 2.586, 2.869]],
    [2, 3, [1.006, 2.604, 2.893, 3.208, 3.503]],
  ])("table 3.2, derivative %d and degree %d", (derivative, degree, printed) => {
    expectPrinted(
      names.map((name) => constants(name, degree, derivative).bandwidth),
      printed,
      6e-4,
    );
  });

  test.each([
    ["epanechnikov", 1, [0.8941, 0.7643, 0.7776, 0.7639, 0.7827, 0.7835, 0.7989]],
    ["epanechnikov", 3, [0.8718, 0.8324, 0.8384, 0.8297, 0.8392]],
    ["epanechnikov", 5, [0.8819, 0.8639, 0.8679]],
    ["epanechnikov", 7, [0.8932]],
    ["gaussian", 1, [1, 0.8405, 0.8291, 0.8103, 0.8186, 0.8174, 0.8269]],
    ["gaussian", 3, [0.956, 0.8992, 0.8883, 0.874, 0.875]],
    ["gaussian", 5, [0.9528, 0.9227, 0.9143]],
    ["gaussian", 7, [0.955]],
  ])("table 4.2, %s, p − ν = %d", (name, gap, printed) => {
    expectPrinted(
      printed.map((_, i) => constants(name, gap + i, i).adjustment),
      printed,
      1e-4,
    );
  });

  test.each([
    [2, [1.6875, 2.25, 2.0833, 1.9703, 1.9059]],
    [4, [2.2119, 3.5156, 3.155, 2.8997, 2.7499]],
    [6, [2.6511, 4.7852, 4.2222, 3.8133, 3.5689]],
    [8, [3.0361, 6.0562, 5.2872, 4.7193, 4.3753]],
    [10, [3.3831, 7.3281, 6.3509, 5.621, 5.1744]],
  ])("table 3.3, degree %d", (degree, printed) => {
    const ratios = names.map((name) => constants(name, degree, 0).roughness / constants(name, 0, 0).roughness);
    expectPrinted(ratios, printed, 2e-4);
  });
});

const grid = linspace(0.02, 0.98, 120);
const errorOf = (curve, of) => curve.reduce((total, value, i) => total + (value - of(grid[i])) ** 2, 0) / grid.length;

/** The least error of any constant bandwidth. */
async function bestError(fit, of, options = {}) {
  const curves = await (await sweep(fit, { lambda: logspace(-2.2, -0.5, 10) })).predict(grid, options);
  return Math.min(...curves.map((curve) => errorOf(curve, of)));
}

describe("selectors", () => {
  const { x, y } = sample(400, { seed: 6 });

  test.each(["auto", "plug-in", "rsc", "refined", "aicc"])("%s comes near the best bandwidth", async (bandwidth) => {
    const fit = await localPolynomial(x, y, { bandwidth });
    expect(errorOf(fit.predict(grid), truth)).toBeLessThan(1.4 * (await bestError(fit, truth)));
  });

  test.each([
    [{ bandwidth: "cv" }, logspace(-2, 0, 60)],
    [{ neighbours: "cv" }, linspace(3, 62, 60)],
  ])("%j finds the least error of a fine sweep", async (options, lambda) => {
    const fit = await localPolynomial(x, y, options);
    expect(fit.criterion.value).toBeLessThan(1.002 * Math.min(...(await sweep(fit, { lambda })).cv));
  });

  test("the default leaves a plug-in bandwidth that misses the wiggles", async () => {
    const curve = (t) => Math.sin(130 * t);
    const fast = sample(800, { curve });
    const fit = await localPolynomial(fast.x, fast.y);
    expect(errorOf(fit.predict(grid), curve)).toBeLessThan(1.3 * (await bestError(fit, curve)));
  });

  test.each(["rsc", "refined"])("a variable %s bandwidth beats every constant one on a spike", async (bandwidth) => {
    const curve = (t) => 3 * Math.exp(-2500 * (t - 0.3) ** 2);
    const spike = sample(700, { curve });
    const fit = await localPolynomial(spike.x, spike.y, { bandwidth, variable: true });
    const far = fit.bandwidthAt(linspace(0.5, 1, 21)).sort()[10];
    expect(far).toBeGreaterThan(2 * fit.bandwidthAt(0.3)[0]);
    const constant = await localPolynomial(spike.x, spike.y, { bandwidth: 0.02 });
    expect(errorOf(fit.predict(grid), curve)).toBeLessThan(await bestError(constant, curve));
  });

  test.each(["auto", "rsc", "refined"])("%s serves counts", async (bandwidth) => {
    const [random, curve] = [generator(2), (t) => 1.5 + Math.sin(7 * t)];
    const few = x.slice(0, 150);
    const counts = few.map((t) => {
      let count = 0;
      for (let wait = -Math.log(random.uniform()); wait < Math.exp(curve(t)); count++)
        wait -= Math.log(random.uniform());
      return count;
    });
    const fit = await localPolynomial(few, counts, { family: "poisson", bandwidth });
    const link = { scale: "link" };
    expect(errorOf(fit.predict(grid, link), curve)).toBeLessThan(2 * (await bestError(fit, curve, link)));
  });

  test("a surface gets a wide window along an idle covariate", async () => {
    const { bandwidth } = await localPolynomial({ x, idle: sample(400, { seed: 9 }).x }, y);
    expect(bandwidth[1]).toBeGreaterThan(5 * bandwidth[0]);
  });

  test("robust iterations shrug off outliers", async () => {
    const spoilt = y.map((value, i) => (i % 20 ? value : value + 15));
    const [robust, clean] = [await lowess(x, spoilt, { span: 0.1 }), await lowess(x, y, { span: 0.1, iterations: 0 })];
    expect(errorOf(robust.predict(grid), truth)).toBeLessThan(1.6 * errorOf(clean.predict(grid), truth));
    expectClose(robust.band(0.25).se, clean.band(0.25).se, 0.25);
  });
});
