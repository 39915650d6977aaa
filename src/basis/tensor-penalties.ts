// A tensor product's penalties. Each is one margin's own, times a measure of size along each of the other margins.
import { type Band, createBand } from "../math/band.ts";
import { singularVectors } from "../math/singular.ts";
import { multiplyRows } from "../math/sparse-rows.ts";
import { dot } from "../math/vector.ts";
import { basisRows } from "./basis.ts";
import { type Direction, smoothDirections } from "./directions.ts";
import type { SmoothBasis } from "./smooth-basis.ts";

/** Gauss-Legendre on [−1, 1], exact for the square of a quintic. */
const NODES = [0.238619186083197, 0.661209386466265, 0.932469514203152];
const NODE_WEIGHTS = [0.467913934572691, 0.360761573048139, 0.17132449237917];

/** Where a margin's penalty is an integral its size is ∫f², and otherwise the sum of its squared coefficients. */
const isIntegral = ({ form, plain }: SmoothBasis): boolean =>
  form === "plain" && ["hermite", "osullivan"].includes(plain.spec.type);

/** From coefficients to numbers whose squares add up to ∫f². */
function sampler({ plain }: SmoothBasis): (coefficients: Float64Array) => Float64Array {
  const { breaks } = plain.spec;
  const points = breaks.slice(1).flatMap((end, i) => {
    const half = (end - breaks[i]) / 2;
    return NODES.flatMap((node, q) => [-node, node].map((t) => [end - half + half * t, half * NODE_WEIGHTS[q]]));
  });
  const rows = basisRows(
    plain,
    points.map(([x]) => x),
  );
  return (own) => multiplyRows(rows, own).map((value, i) => value * Math.sqrt(points[i][1]));
}

/** Each has size 1, so on their products all the penalties are diagonal. */
export function marginDirections(margin: SmoothBasis, sums: Float64Array | undefined): Direction[] {
  if (!isIntegral(margin)) return smoothDirections(margin, sums);
  const functions = singularVectors(margin.functions(), sampler(margin)).map(({ vector, square }) =>
    vector.map((value) => value / Math.sqrt(square)),
  );
  return smoothDirections({ ...margin, functions: () => functions }, sums);
}

type Entry = [row: number, column: number, value: number];

/** The non-zeros of the cross-products of the functions' images. */
function crossProducts(margin: SmoothBasis, map: (own: Float64Array) => Float64Array, unit: number = 1): Entry[] {
  const images = margin.functions().map(map);
  return images
    .flatMap((a, i) => images.map((b, j): Entry => [i, j, unit * dot(a, b)]))
    .filter(([i, j, value]) => value !== 0 && Math.abs(i - j) < margin.plain.width);
}

/** The upper half of each, in a band that holds X'WX too. Every margin must be plain. */
export function bandedPenalties(margins: SmoothBasis[]): Band[] {
  const size = margins.reduce((product, margin) => product * margin.size, 1);
  const width = 1 + margins.reduce((reach, margin) => reach * margin.size + margin.plain.width - 1, 0);
  const measures = margins.map((margin) => crossProducts(margin, isIntegral(margin) ? sampler(margin) : (own) => own));
  return margins.map((margin, m) => {
    const [{ root, unit }] = margin.penalties;
    const entries = measures.with(m, crossProducts(margin, root, unit)).reduce((earlier, own, axis) => {
      const count = margins[axis].size;
      return earlier.flatMap(([i, j, a]) => own.map(([k, l, b]): Entry => [i * count + k, j * count + l, a * b]));
    });
    const band = createBand(size, width);
    for (const [i, j, value] of entries) if (j >= i) band.values[i * width + j - i] = value;
    return band;
  });
}
