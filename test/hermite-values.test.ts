import { determinant, Matrix } from "ml-matrix";
import { createEngine, smooth } from "splinery";
import { test } from "vitest";
import { buildBasis } from "../src/basis/kinds.ts";
import { multiply } from "../src/math/band.ts";
import { expectClose } from "./support/close.ts";
import { hermiteExample } from "./support/costa.ts";
import { linspace } from "./support/data.ts";
import { denseBasis } from "./support/dense.ts";

const engine = await createEngine({ backend: "cpu" });
const knots = [0, 1, 3];
const alpha = [1, 2, 0, -1, 2, 0.5];

test("a spline with given values and slopes has the known curve", async () => {
  const x = linspace(0, 3, 31);
  const y = denseBasis({ basis: "hermite" }, knots).design(x).mmul(Matrix.columnVector(alpha)).to1DArray();
  const fit = await smooth(x, y, { basis: "hermite", knots, lambda: 0, engine });
  const [intercept, ...centred] = fit.coefficients;
  expectClose(
    centred.map((value, j) => (j % 2 ? value : value + intercept)),
    alpha,
    1e-10,
  );
  expectClose(fit.predict([0.5, 2, 3]), [0.875, 0.625, 2], 1e-10);
  expectClose(fit.predict([0.5, 2, 3], { derivative: 1 }), [-1.75, 1.625, 0.5], 1e-10);
  expectClose(fit.predict([0.5, 2, 3], { derivative: 2 }), [-3, 0.75, -3], 1e-10);
});

test("its penalties are 26/5 and 93/2", () => {
  const { penalties } = buildBasis({ type: "hermite", degree: 3, orders: [1, 2], breaks: knots });
  const perSpan = Float64Array.from(alpha, (value, j) => (j % 2 ? 3 * value : value));
  const values = penalties.map(({ root, unit }) => unit * Math.hypot(...multiply(root, perSpan)) ** 2);
  expectClose(values, [26 / 5, 93 / 2], 1e-13);
});

test.each(hermiteExample.fits)("the double penalty at λ = $lambda", async (known) => {
  const { x, y, options } = hermiteExample;
  const fit = await smooth(x, y, { ...options, lambda: known.lambda, engine });
  expectClose(fit.edf, known.edf, 1e-8);
  expectClose(fit.deviance, known.rss, 1e-8);
  expectClose(fit.predict([0.5]), known.value, 2e-8);
  expectClose(fit.predict([0.5], { derivative: 1 }), known.slope, 1e-8);
  // Adding the intercept to each value gives the raw coefficients, whose covariance is scale·(X'X + S)⁻¹.
  const raw = new Matrix(Array.from({ length: 12 }, (_, j) => [1 - (j % 2), ...Matrix.eye(12).getRow(j)]));
  const covariance = raw.mmul(Matrix.from1DArray(13, 13, fit.covariance().data)).mmul(raw.transpose());
  expectClose(-Math.log(determinant(covariance.div(fit.scale))), known.logDeterminant, 1e-8);
});
