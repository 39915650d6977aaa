// Derivatives and differences of the mean, which under a link are not linear in the coefficients.
import { InputError } from "../../data/errors.ts";
import type { Link } from "../../kernels/links.ts";
import { addRows, multiplyRows, type SparseRows } from "../../math/sparse-rows.ts";
import type { Design } from "../model.ts";

/** η and its derivatives up to the order wanted, at some points. */
export interface Predictor {
  rows: SparseRows[];
  offset: Float64Array;
}

type Curved = Pick<Design, "rows" | "offset" | "exact">;

/** By the chain rule: the derivative of the mean, and then its slope in η, η′ and η″. */
function chain(link: Link, [eta, first, second]: number[], order: number): number[] {
  const mean = new Float64Array(4);
  link.mean(eta, mean);
  const [m0, m1, m2, m3] = mean;
  if (order === 0) return [m0, m1];
  if (order === 1) return [m1 * first, m2 * first, m1];
  return [m2 * first ** 2 + m1 * second, m3 * first ** 2 + m2 * second, 2 * m2 * first, m1];
}

function chainAt(link: Link, { rows, offset }: Predictor, coefficients: Float64Array): number[][] {
  const values = rows.map((own) => multiplyRows(own, coefficients));
  return Array.from(offset, (shift, i) =>
    chain(
      link,
      values.map((own, order) => own[i] + (order === 0 ? shift : 0)),
      rows.length - 1,
    ),
  );
}

function tangent({ rows }: Predictor, chains: number[][]): SparseRows {
  return rows
    .map(
      (own, order): SparseRows => ({
        ...own,
        values: own.values.map((value, at) => value * chains[Math.floor(at / own.width)][order + 1]),
      }),
    )
    .reduce((sum, own) => addRows(sum, own, 1));
}

/** The design is the tangent at the fit's coefficients, for standard errors by the delta method. */
export function onResponseScale(link: Link, coefficients: Float64Array, at: Predictor, minus?: Predictor): Curved {
  if (at.rows.length > 3)
    throw new InputError('on the response scale, derivative can be 1 or 2; for more use scale: "link"');
  const exact = (beta: Float64Array, out: Float64Array = new Float64Array(at.offset.length)): Float64Array => {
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
