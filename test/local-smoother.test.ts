import { Matrix, QrDecomposition } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { canonicalBandwidth, LOCAL_KERNELS } from "../src/math/local/kernels.ts";
import { plugInBandwidth } from "../src/math/local/plug-in.ts";
import { mergeTies, siteSums } from "../src/math/local/sites.ts";
import { smoothLocally } from "../src/math/local/smoother.ts";
import { pointWeights } from "../src/math/local/window.ts";
import { dot, evenlySpaced, gather } from "../src/math/vector.ts";
import { expectClose } from "./support/close.ts";
import { generator } from "./support/data.ts";

const bump = (inner, outer) => (u) => (Math.abs(u) <= 1 ? (1 - Math.abs(u) ** inner) ** outer : 0);
const TEXTBOOK = {
  epanechnikov: bump(2, 1),
  uniform: bump(2, 0),
  triangular: bump(1, 1),
  biweight: bump(2, 2),
  triweight: bump(2, 3),
  tricube: bump(3, 3),
  gaussian: (u) => Math.exp((-u * u) / 2),
};
const { epanechnikov, gaussian } = LOCAL_KERNELS;
const series = (n, value) => Float64Array.from({ length: n }, (_, i) => value(i));

function denseFit(x, y, weights, name, { bandwidth, degree, derivative }, point) {
  const roots = Array.from(x, (value, i) => Math.sqrt(weights[i] * TEXTBOOK[name]((value - point) / bandwidth)));
  const design = roots.map((root, i) => Array.from({ length: degree + 1 }, (_, j) => root * (x[i] - point) ** j));
  const right = Matrix.columnVector(roots.map((root, i) => root * y[i]));
  return new QrDecomposition(new Matrix(design)).solve(right).get(derivative, 0) * [1, 1, 2][derivative];
}

describe("the local smoother", () => {
  test.each(Object.keys(TEXTBOOK))("is weighted least squares with the %s kernel", (name) => {
    const random = generator(3);
    const x = series(300, () => Math.round(400 * random.uniform()) / 400);
    const columns = [x.map((value) => Math.sin(6 * value) + random.normal()), x.map(random.normal)];
    const weights = x.map((_, i) => (i % 17 ? random.uniform() : 0));
    const rows = mergeTies(x, weights);
    const at = evenlySpaced(-0.0101, 1.0103, 23);
    for (const [degree, derivative, bandwidth] of [
      [0, 0, 0.05],
      [1, 0, 0.08],
      [2, 1, 0.2],
      [3, 2, 0.3],
      [5, 0, 0.4],
      [1, 1, 1e4],
    ]) {
      const rule = { kernel: LOCAL_KERNELS[name], bandwidth, degree, derivative };
      const expected = Array.from(at, (point) => columns.map((y) => denseFit(x, y, weights, name, rule, point)));
      expectClose(smoothLocally(rows, siteSums(rows, columns), rule, at).values, expected.flat(), 1e-6, `${degree}`);
      const { start, values } = pointWeights(rows, rule, at[7]);
      expectClose(dot(values, siteSums(rows, [columns[1]]).subarray(start)), expected[7][1], 1e-6);
    }
  });

  test.each(Object.keys(TEXTBOOK))("does not drift on harsh designs with the %s kernel", (name) => {
    const random = generator(5);
    const designs = [
      () => 1.7e12 + 1000 * random.uniform(),
      (i) => 100 * (i % 10) + 1e-4 * random.normal(),
      () => 30 * Math.exp(2 * random.normal()),
    ];
    for (const design of designs) {
      const x = series(1500, design);
      const weights = x.map(() => Math.exp(4 * random.normal()));
      const rows = mergeTies(x, weights);
      const sums = siteSums(rows, [x.map(random.normal)]);
      const rule = { kernel: LOCAL_KERNELS[name], bandwidth: 60, degree: 1 };
      const fit = smoothLocally(rows, sums, rule);
      const some = series(100, (i) => Math.floor((i * (rows.x.length - 1)) / 99));
      const direct = Array.from(some, (s) => pointWeights(rows, rule, rows.x[s]));
      const expected = direct.map(({ start, values }) => dot(values, sums.subarray(start)));
      expectClose(gather(fit.values, some), expected, 1e-6);
    }
  });

  test("gives leverages that turn residuals into those of leaving a row out", () => {
    const random = generator(7);
    const x = series(80, (i) => i + random.uniform());
    const y = x.map(random.normal);
    const rule = { kernel: epanechnikov, bandwidth: 9, degree: 2, derivative: 0 };
    const { values, own } = smoothLocally(mergeTies(x), y, rule);
    const others = (i) => x.map((_, j) => Number(j !== i));
    expectClose(
      y.map((value, i) => (value - values[i]) / (1 - own[i])),
      y.map((value, i) => value - denseFit(x, y, others(i), "epanechnikov", rule, x[i])),
      1e-9,
    );
  });

  test("widens and counts the windows with too few sites", () => {
    const x = Float64Array.of(0, 1, 2, 3, 50, 50, 100, 101);
    const rows = mergeTies(x);
    const at = Float64Array.of(-20, 1, 25, 50, 100.5, 300);
    const line = (value) => 3 - 2 * value;
    const fit = smoothLocally(
      rows,
      siteSums(rows, [x.map(line)]),
      { kernel: epanechnikov, bandwidth: 2, degree: 1 },
      at,
    );
    expectClose(fit.values, at.map(line), 1e-12);
    expect(fit.widened).toBe(4);
  });

  test.each(["epanechnikov", "tricube", "gaussian"])("reads each site a bounded number of times (%s)", (name) => {
    const random = generator(9);
    const rows = mergeTies(series(20_000, random.uniform));
    for (const bandwidth of [0.002, 0.2, 50]) {
      let reads = 0;
      const counted = new Proxy(rows.x, { get: (values, key) => (reads++ ? values[key] : values.length) });
      smoothLocally(rows, counted, { kernel: LOCAL_KERNELS[name], bandwidth, degree: 1 });
      expect(reads / rows.x.length).toBeLessThan(25);
    }
  });
});

describe("the plug-in bandwidth", () => {
  const designOf = (n) => series(n, (i) => ((i + 1) * 0.6180339887498949) % 1);
  const noise = (i) => 0.3 * (Math.sin((i + 1) ** 2) + Math.sin((i + 1) ** 2 * 1.7 + 1));

  // From dpill in KernSmooth 2.23, which cuts its Gaussian at 4 standard deviations.
  test.each([
    [60, 0.051198944, 0.023487964],
    [500, 0.036622284, 0.0124357],
    [20_000, 0.017877378, 0.010875736],
  ])("is that of R at n = %i", (n, wave, peak) => {
    const x = designOf(n);
    const waves = x.map((value, i) => Math.sin(6 * value) + noise(i));
    expectClose(plugInBandwidth(x, waves, gaussian), wave, 0.01);
    const squares = x.map((value) => value ** 2);
    const peaks = squares.map((value, i) => 2 * Math.exp(-64 * (value - 0.5) ** 2) + noise(i));
    expectClose(plugInBandwidth(squares, peaks, gaussian), peak, 0.01);
  });

  test("follows the units and the kernel, and not the order of tied rows", () => {
    const x = designOf(500).map((value) => Math.round(30 * value));
    const y = x.map((value, i) => Math.sin(value / 5) + noise(i));
    const moved = x.map((value) => 1e9 + 1e3 * value).reverse();
    const shrunk = y.map((value) => 5 + 1e-4 * value).reverse();
    expectClose(plugInBandwidth(moved, shrunk, epanechnikov), 1e3 * 2.2138 * plugInBandwidth(x, y, gaussian), 1e-4);
    expectClose(canonicalBandwidth(epanechnikov), 15 ** 0.2, 1e-12);
  });

  test("is undefined without noise, or with few distinct x", () => {
    const x = designOf(200);
    expect(plugInBandwidth(x, x, gaussian)).toBeUndefined();
    expect(plugInBandwidth(x.map(Math.round), series(200, noise), gaussian)).toBeUndefined();
  });
});
