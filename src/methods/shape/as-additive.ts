// A curve with a link is an additive model of an intercept and one centred smooth. This carries a solution on the plain
// basis into such a model, which then predicts, plots and saves as any other.
import type { Basis } from "../../basis/basis.ts";
import { absorbRow, type Band, backSolve, createBand, multiply } from "../../math/band.ts";
import { dot } from "../../math/vector.ts";
import { AdditiveModel } from "../../model/additive/additive-model.ts";

/** The intercept comes first in the raw coefficients. */
const toPlain = ({ constant }: Basis, raw: Float64Array): Float64Array =>
  constant.map((one, j) => raw[0] * one + raw[j + 1]);

export function toRaw({ constant }: Basis, columnMeans: Float64Array, plain: Float64Array): Float64Array {
  const mean = dot(columnMeans, plain);
  return Float64Array.of(mean, ...plain.map((value, j) => value - mean * constant[j]));
}

export interface PlainSolution {
  coefficients: Float64Array;
  /** Of X'WX. */
  root: Band;
  /** In the user's units. */
  lambda: number[];
  scale: number;
}

export function asAdditive({ parts }: AdditiveModel, basis: Basis, solution: PlainSolution): AdditiveModel {
  const { transform, shape, units } = parts.space;
  const size = shape.border;
  const columns = Array.from({ length: size }, (_, j) =>
    toPlain(basis, transform.expand(new Float64Array(size).fill(1, j, j + 1))),
  );
  const triangle = createBand(size, size, size + 1);
  solution.coefficients.forEach((value, i) => {
    absorbRow(triangle, 0, Float64Array.of(...columns.map((column) => column[i]), value));
  });
  const beta = new Float64Array(size).map((_, j) => triangle.values[j * (size + 1) + size]);
  backSolve(triangle, beta);
  const seen = columns.map((column) => multiply(solution.root, column));
  const gram = parts.gram.slice();
  for (let i = 0; i < size; i++) for (let j = 0; j < size; j++) gram[i * (size + 1) + j] = dot(seen[i], seen[j]);
  const logLambda = Float64Array.from(solution.lambda, (lambda, p) => Math.log(lambda * units[p]));
  return new AdditiveModel({ ...parts, beta, gram, logLambda, scale: solution.scale });
}
