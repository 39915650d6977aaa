// A thin plate spline as a surface. Its coefficients are those of its bent functions, from smooth to rough, and then
// those of the polynomials. A row is one dense run.
import { multiplyDense } from "../../math/product.ts";
import { addAt } from "../../math/runs.ts";
import { concatenate } from "../../math/vector.ts";
import { centreDirections } from "../directions.ts";
import type { Surface } from "../surface.ts";
import { monomialAt, monomials, type RadialRow, radialDerivativeRow, radialRow } from "./radial.ts";
import { withRecentRows } from "./recent-rows.ts";
import { frameOf } from "./sites.ts";

/** It holds the functions themselves, so loading it decomposes nothing. */
export interface ThinPlateSpec {
  type: "thin-plate";
  order: number;
  /** A list for each covariate. */
  sites: number[][];
  ranges: [number, number][];
  /** Each is a weight for every site's radial function and then every monomial, in the frame of the ranges. */
  functions: number[][];
  /** The penalty of each function, in the user's units. They have none in common. */
  penalties: number[];
}

/** Few enough rows that their radial functions stay in the cache. */
const ROWS_AT_ONCE = 16;

export function buildThinPlate({ order, sites, ranges, functions, penalties }: ThinPlateSpec): Surface {
  const { unit, toUnit, stretches } = frameOf(ranges);
  const centres = toUnit(sites.map((own) => Float64Array.from(own)));
  const powers = monomials(sites.length, order);
  const [count, bent] = [sites[0].length, functions.length];
  const [pieces, size] = [count + powers.length, bent + powers.length];
  const mix = concatenate(functions);

  /** The radial functions and the monomials, at one of some points. */
  function piecesAt(x: Float64Array[], orders: number[]): (row: number, out: Float64Array, at: number) => void {
    const radial: RadialRow = orders.some(Boolean)
      ? radialDerivativeRow(centres, order, orders)
      : radialRow(centres, order);
    const [points, point] = [toUnit(x), new Float64Array(x.length)];
    const factors = powers.map((own) => monomialAt(own, stretches));
    return (row, out, at) => {
      for (let a = 0; a < point.length; a++) point[a] = points[a][row];
      radial(point, out, at);
      for (let j = 0; j < powers.length; j++) out[at + count + j] = factors[j] * monomialAt(powers[j], point, orders);
    };
  }

  const byPiece = mix.map((_, at) => mix[(at % bent) * pieces + Math.floor(at / bent)]);
  function rowsAt(x: Float64Array[], orders: number[]): Float64Array {
    const fill = piecesAt(x, orders);
    const scale = unit ** -orders.reduce((a, b) => a + b);
    const [block, mixed] = [new Float64Array(ROWS_AT_ONCE * pieces), new Float64Array(ROWS_AT_ONCE * bent)];
    const values = new Float64Array(x[0].length * size);
    for (let first = 0; first < x[0].length; first += ROWS_AT_ONCE) {
      const rows = Math.min(ROWS_AT_ONCE, x[0].length - first);
      for (let i = 0; i < rows; i++) fill(first + i, block, i * pieces);
      if (bent > 0) multiplyDense(block, byPiece, pieces, mixed.subarray(0, rows * bent));
      for (let i = 0, at = first * size; i < rows; i++, at += size) {
        for (let j = 0; j < bent; j++) values[at + j] = scale * mixed[i * bent + j];
        for (let j = bent; j < size; j++) values[at + j] = scale * block[i * pieces + count + j - bent];
      }
    }
    return values;
  }
  const plainRowsAt = withRecentRows((x) => rowsAt(x, Array(x.length).fill(0)));

  return {
    size,
    k: size,
    knots: sites.flat(),
    span: size,
    runs: [0],
    ranges,
    write(x, orders, firsts, values, slot, width) {
      const rows = orders.some(Boolean) ? rowsAt(x, orders) : plainRowsAt(x);
      firsts.fill(0, 0, x[0].length);
      for (let i = 0; i < x[0].length; i++) values.set(rows.subarray(i * size, (i + 1) * size), slot + i * width);
    },
    sums(x) {
      const fill = piecesAt(x, Array(x.length).fill(0));
      const [row, totals, sums] = [new Float64Array(pieces), new Float64Array(pieces), new Float64Array(size)];
      for (let i = 0; i < x[0].length; i++) {
        fill(i, row, 0);
        addAt(totals, 0, 1, row, 0, pieces);
      }
      multiplyDense(mix, totals, pieces, sums.subarray(0, bent));
      sums.set(totals.subarray(count), bent);
      return sums;
    },
    directions(sums, isCentred) {
      const all = Array.from({ length: size }, (_, j) => ({
        vector: new Float64Array(size).fill(1, j, j + 1),
        squares: [penalties[j] ?? 0],
      }));
      return isCentred ? centreDirections(all, sums()) : all;
    },
    publish: (raw) => raw,
    rowOf: (raw) => raw,
  };
}
