// The cubic Hermite basis of Costa (2008), ch. 4: the coefficients are the value and the slope at each knot in turn.
import { absorbRow, type Band, createBand } from "../math/band.ts";
import { type BasisKind, type BasisSpec, toUnitScale } from "./basis.ts";

/** Left value, left slope, right value and right slope, in powers of the position. Slopes are per interval. */
const PIECE = [1 / 2, -3 / 2, 0, 2, 1 / 8, -1 / 4, -1 / 2, 1, 1 / 2, 3 / 2, 0, -2, -1 / 8, -1 / 4, 1 / 2, 1];

/** ∫g″² on an interval is a sum of two squares: of its mean curvature, and of the curvature's trend (4.7). */
function curvatureRoot(breaks: number[]): Band {
  const root = createBand(2 * breaks.length, 4);
  for (let i = 0; i + 1 < breaks.length; i++) {
    const h = breaks[i + 1] - breaks[i];
    const trend = Math.sqrt(3 / h);
    const mean = Math.sqrt(1 / h);
    root.values.set([(2 * trend) / h, trend, (-2 * trend) / h, trend, mean, 0, -mean], 8 * i);
  }
  return root;
}

/**
 * ∫g′² on an interval is h·(18s² − 3s(b + c) + 2b² + 2c² − bc)/15, with s its mean slope and b and c its end slopes.
 * Completing the square in b and then s leaves a multiple of c², which is carried into the next interval, so that
 * the rows stay independent.
 */
function slopeRoot(breaks: number[]): Band {
  const root = createBand(2 * breaks.length, 4);
  let carried = 0;
  for (let i = 0; i + 1 < breaks.length; i++) {
    const h = breaks[i + 1] - breaks[i];
    const bb = Math.sqrt((2 * h) / 15 + carried);
    const bs = -h / 10 / bb;
    const bc = -h / 30 / bb;
    const ss = Math.sqrt((6 * h) / 5 - bs * bs);
    const sc = (-h / 10 - bs * bc) / ss;
    carried = (2 * h) / 15 - bc * bc - sc * sc;
    absorbRow(root, 2 * i, Float64Array.of(-ss / h, 0, ss / h, sc));
    absorbRow(root, 2 * i, Float64Array.of(-bs / h, bb, bs / h, bc));
  }
  root.values[(root.size - 1) * 4] = Math.sqrt(carried);
  return root;
}

const isSlope = (index: number): boolean => index % 2 === 1;

export const hermite: BasisKind = {
  degrees: [3, 3],
  defaultKnots: "quantile",
  maxOrder: () => 2,
  intervals: (k) => k / 2 - 1,
  knots: ({ breaks }) => [...breaks],
  build(spec: BasisSpec) {
    const breaks = toUnitScale(spec, spec.breaks);
    const size = 2 * breaks.length;
    return {
      size,
      step: 2,
      pieces: Float64Array.from({ length: 16 * (breaks.length - 1) }, (_, at) => {
        const i = at >> 4;
        return PIECE[at % 16] * (isSlope(at >> 2) ? breaks[i + 1] - breaks[i] : 1);
      }),
      constant: Float64Array.from({ length: size }, (_, j) => (isSlope(j) ? 0 : 1)),
      isSlope,
      penalties: spec.orders.map((order) => ({
        root: order === 1 ? slopeRoot(breaks) : curvatureRoot(breaks),
        power: 1 - 2 * order,
      })),
    };
  },
};
