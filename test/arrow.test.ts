import { determinant, inverse, Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { ArrowFactor, arrowSize, multiplyArrow } from "../src/math/arrow.ts";
import { Transform } from "../src/math/transform.ts";
import { expectClose } from "./support/close.ts";
import { generator } from "./support/data.ts";

const { normal } = generator(3);
const draw = (length) => Float64Array.from({ length }, normal);
const times = (matrix, v) => matrix.mmul(Matrix.columnVector(v)).to1DArray();

/** X'X for rows that each touch the border and one level. */
function denseArrow(shape) {
  const { border, levels, block } = shape;
  const size = arrowSize(shape);
  const rows = Array.from({ length: 4 * size }, (_, i) =>
    Array.from(draw(size), (value, j) => (j < border || Math.floor((j - border) / block) === i % levels ? value : 0)),
  );
  return new Matrix(rows).transpose().mmul(new Matrix(rows));
}

const packed = ({ border, block }, matrix) =>
  Float64Array.from(
    matrix.to2DArray().flatMap((row, i) => {
      const first = i - ((i - border) % block);
      return [...row.slice(0, border), 0, ...(i < border ? [] : row.slice(first, first + block))];
    }),
  );

test.each([
  { border: 5, levels: 0, block: 0 },
  { border: 1, levels: 6, block: 1 },
  { border: 4, levels: 5, block: 2 },
  { border: 7, levels: 3, block: 3 },
])("an arrow matrix agrees with its dense form: %o", (shape) => {
  const { border } = shape;
  const dense = denseArrow(shape);
  const [v, added] = [draw(dense.rows), draw(dense.rows).map(Math.abs)];
  const whole = Matrix.add(dense, Matrix.diag(Array.from(added)));
  const factor = new ArrowFactor(shape);
  expect(factor.factorize(packed(shape, dense), added)).toBe(true);
  expectClose(multiplyArrow(shape, packed(shape, dense), v), times(dense, v), 1e-13);
  expectClose(factor.solve(v.slice()), times(inverse(whole), v), 1e-12);
  expectClose(factor.invert(), packed(shape, inverse(whole)), 1e-12);
  expectClose(factor.multiplyTransposed(factor.forward(v.slice())), v, 1e-12);
  const product = v.reduce((all, _, row) => all * factor.pivot(row) ** 2, 1);
  expectClose(product, determinant(whole), 1e-11);
  expect(factor.factorize(packed(shape, dense), added.fill(-1e3))).toBe(false);

  const columns = draw(border * border);
  const extents = new Uint32Array(2 * border).map((_, i) => (i % 2) * border);
  const transform = new Transform(shape, border, columns, extents);
  const T = Matrix.eye(dense.rows).setSubMatrix(Matrix.from1DArray(border, border, columns).transpose(), 0, 0);
  expectClose(transform.projectMatrix(packed(shape, dense)), packed(shape, T.transpose().mmul(dense).mmul(T)), 1e-13);
  expectClose(transform.expandMatrix(packed(shape, dense)), packed(shape, T.mmul(dense).mmul(T.transpose())), 1e-13);
});
