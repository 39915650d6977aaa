import { Matrix } from "ml-matrix";
import { createEngine } from "splinery";
import { expect, test } from "vitest";
import { logGammaRatio } from "../src/math/gamma.ts";
import { multiplyDense } from "../src/math/product.ts";
import { RandomStream } from "../src/math/random.ts";
import { cosineTarget, runChains, spectralSuite } from "./support/spectral-suite.ts";

await spectralSuite("cpu");

test("spectral chains do not depend on the count of threads", async () => {
  const results = [];
  for (const threads of [1, 3]) {
    const engine = await createEngine({ backend: "cpu", threads });
    results.push(await runChains(engine, cosineTarget(), { chains: 48, legs: [5, 5], thin: 1500 }));
    engine.destroy();
  }
  expect(results[1].rows).toEqual(results[0].rows);
});

test.each([0.05, 0.7, 1, 2.5, 40, 1e9])("a gamma variate of shape %d has its Laplace transform", (shape) => {
  const random = new RandomStream();
  const count = 1e5;
  const standard = Float64Array.from({ length: count }, (_, i) => {
    return Math.sqrt(shape) * Math.expm1(logGammaRatio(random.select(1, i, 0), 0, shape));
  });
  const transform = (s) => Math.exp(s * Math.sqrt(shape) - shape * Math.log1p(s / Math.sqrt(shape)));
  for (const s of [0.2, 1]) {
    const mean = standard.reduce((total, z) => total + Math.exp(-s * z), 0) / count;
    expect(Math.abs(mean - transform(s))).toBeLessThan(4 * Math.sqrt((transform(2 * s) - transform(s) ** 2) / count));
  }
});

test.each([
  [1, 1, 1],
  [7, 3, 5],
  [8, 5, 4],
])("the product of %d × %d and a matrix of %d columns is right to its edges", (rows, inner, width) => {
  const a = Float64Array.from({ length: rows * inner }, (_, i) => (7 * i + 1) % 11);
  const b = Float64Array.from({ length: inner * width }, (_, i) => (5 * i + 2) % 13);
  const out = new Float64Array(rows * width).fill(Number.NaN);
  multiplyDense(a, b, inner, out);
  expect([...out]).toEqual(
    Matrix.from1DArray(rows, inner, a)
      .mmul(Matrix.from1DArray(inner, width, b))
      .to1DArray(),
  );
});
