// Derivatives and differences of the mean, which under a link are not linear in the coefficients.
import type { Link } from "../../kernels/links.ts";
import { addRows, multiplyRows, type SparseRows, scaleRows } from "../../math/sparse-rows.ts";
import type { Design } from "../model.ts";
import type { Linear } from "./derivative.ts";

/** At some points: η; for a second derivative, the slope in each of its one or two columns; then the derivative wanted. */
export type Predictor = Linear[];

type Curved = Pick<Design, "rows" | "offset" | "exact">;

/** By the chain rule: the derivative of the mean, and then its slope in each entry of the predictor. */
function chain(link: Link, [eta, ...rest]: number[]): number[] {
  const mean = new Float64Array(4);
  link.mean(eta, mean);
  const [m0, m1, m2, m3] = mean;
  if (rest.length === 0) return [m0, m1];
  if (rest.length === 1) return [m1 * rest[0], m2 * rest[0], m1];
  const [a, b, second] = rest.length === 2 ? [rest[0], ...rest] : rest;
  const inSlopes = rest.length === 2 ? [2 * m2 * a] : [m2 * b, m2 * a];
  return [m2 * a * b + m1 * second, m3 * a * b + m2 * second, ...inSlopes, m1];
}

function chainAt(link: Link, predictor: Predictor, coefficients: Float64Array): number[][] {
  const values = predictor.map(({ rows, offset }) =>
    multiplyRows(rows, coefficients).map((value, i) => value + offset[i]),
  );
  return Array.from(values[0], (_, i) =>
    chain(
      link,
      values.map((own) => own[i]),
    ),
  );
}

function tangent(predictor: Predictor, chains: number[][]): SparseRows {
  return predictor
    .map(({ rows }, order) =>
      scaleRows(
        rows,
        chains.map((own) => own[order + 1]),
      ),
    )
    .reduce((sum, own) => addRows(sum, own, 1));
}

/** The design is the tangent at the fit's coefficients, for standard errors by the delta method. */
export function onResponseScale(link: Link, coefficients: Float64Array, at: Predictor, minus?: Predictor): Curved {
  const exact = (beta: Float64Array, out: Float64Array = new Float64Array(at[0].rows.count)): Float64Array => {
    const subtracted = minus && chainAt(link, minus, beta);
    chainAt(link, at, beta).forEach(([value], i) => {
      out[i] = value - (subtracted ? subtracted[subtracted.length === 1 ? 0 : i][0] : 0);
    });
    return out;
  };
  const own = tangent(at, chainAt(link, at, coefficients));
  const rows = minus ? addRows(own, tangent(minus, chainAt(link, minus, coefficients)), -1) : own;
  const linear = multiplyRows(rows, coefficients);
  return { rows, offset: exact(coefficients).map((value, i) => value - linear[i]), exact };
}
