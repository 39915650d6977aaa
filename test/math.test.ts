import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { symmetricEigen } from "../src/math/eigen.ts";
import { quantile, selectRank, standardDeviation } from "../src/math/quantile.ts";
import { chiSquaredTail, criticalValue, fTail, logGamma } from "../src/math/special.ts";
import { expectClose } from "./support/close.ts";
import { generator } from "./support/data.ts";

describe("special functions, against R's lgamma, pchisq, pf and qt", () => {
  test.each([
    [1e-8, 18.42068073818021],
    [0.1, 2.252712651734206],
    [0.5, 0.5723649429247001],
    [3.7, 1.428072326665388],
    [14.9, 24.92413200221728],
    [15, 25.19122118273868],
    [171.5, 709.1431630309283],
    [1e6, 12815504.56914761],
  ])("logGamma(%d)", (x, known) => expectClose(logGamma(x), known, 1e-13));

  test.each([
    [0, 3, 1],
    [1e-6, 0.3, 0.8783968636371413],
    [0.5, 1, 0.4795001221869535],
    [3.84, 1, 0.05004352124870522],
    [2, 7.3, 0.9677413789575189],
    [9.4, 7.3, 0.2495144561435717],
    [500, 4, 6.699667441008603e-107],
    [1050, 1000, 0.1324740568214771],
    [99000, 1e5, 0.9875216843619172],
    [Infinity, 3, 0],
  ])("chiSquaredTail(%d, %d)", (x, df, known) => expectClose(chiSquaredTail(x, df), known, 1e-10));

  test.each([
    [0, 2, 7, 1],
    [0.01, 1, 1, 0.9365489651388929],
    [0.7, 3.4, 20.6, 0.5793647626692486],
    [4, 2, 7, 0.0694262540785016],
    [300, 8.2, 120, 5.184500697806957e-76],
    [1.1, 300, 500, 0.1750582393029904],
    [3, 2, 1e6, 0.04978751645170328],
    [3, 2, Infinity, 0.04978706836786394],
    [Infinity, 2, 7, 0],
  ])("fTail(%d, %d, %d)", (x, top, bottom, known) => expectClose(fTail(x, top, bottom), known, 1e-8));

  test.each([
    [0.95, 1, 12.70620473617469],
    [0.95, 0.5, 164.5576734804945],
    [0.5, 2.5, 0.7850136829922968],
    [0.01, 10, 0.01285027918857142],
    [0.999999, 30, 6.119075620334067],
    [0.95, 1e6, 1.959966356814107],
    [0.95, Infinity, 1.959963984540054],
  ])("criticalValue(%d, %d)", (level, df, known) => expectClose(criticalValue(level, df), known, 1e-8));
});

describe("symmetricEigen", () => {
  const { normal } = generator(2);
  const gram = (rows, size, scale = () => 1) => {
    const root = new Matrix(
      Array.from({ length: rows }, () => Array.from({ length: size }, (_, j) => scale(j) * normal())),
    );
    return root.transpose().mmul(root);
  };

  test.each([
    ["one entry", new Matrix([[-3]])],
    ["zeros", Matrix.zeros(4, 4)],
    ["a zero diagonal", Matrix.ones(2, 2).sub(Matrix.eye(2))],
    ["repeated eigenvalues", Matrix.ones(9, 9).add(Matrix.eye(9))],
    ["an indefinite matrix", gram(30, 30).sub(gram(30, 30))],
    ["low rank", gram(3, 25)],
    ["graded entries", gram(20, 20, (j) => 10 ** -j)],
  ])("decomposes %s", (_, matrix) => {
    const size = matrix.rows;
    const vectors = Float64Array.from(Matrix.eye(size).to1DArray());
    const values = symmetricEigen(Float64Array.from(matrix.to1DArray()), size, vectors);
    const rows = Matrix.from1DArray(size, size, vectors);
    expectClose(
      values.toSorted(),
      new EigenvalueDecomposition(matrix, { assumeSymmetric: true }).realEigenvalues,
      1e-13,
    );
    expectClose(rows.mmul(rows.transpose()).to1DArray(), Matrix.eye(size).to1DArray(), 1e-13);
    expectClose(
      rows
        .transpose()
        .mulRowVector([...values])
        .mmul(rows)
        .to1DArray(),
      matrix.to1DArray(),
      1e-13,
    );
  });
});

describe("order statistics", () => {
  test.each([1, 2, 3, 10, 101])("selectRank agrees with a sort of %d values with ties", (count) => {
    const { normal } = generator(count);
    const values = Float64Array.from({ length: count }, () => Math.ceil(4 * normal()) + 0.5);
    expect(values.map((_, rank) => selectRank(values.slice(), rank))).toEqual(values.toSorted());
  });

  test("quantile interpolates as R's default does", () => {
    const found = [0, 0.1, 0.5, 0.975, 1].map((probability) => quantile(Float64Array.of(16, 2, 8, 1, 4), probability));
    expectClose(found, [1, 1.4, 4, 15.2, 16], 1e-15);
  });

  test("standardDeviation survives a large mean", () => {
    expectClose(standardDeviation(Float64Array.of(4, 7, 13, 16).map((value) => value + 1e9)), Math.sqrt(30), 1e-15);
  });
});
