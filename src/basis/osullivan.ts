// O'Sullivan splines (Wand and Ormerod 2008): B-splines with the exact penalty ∫ (m-th derivative)².
import { absorbRow, type Band, createBand } from "../math/band.ts";
import { type BasisKind, type BasisSpec, toUnitScale } from "./basis.ts";
import { bsplinePieces } from "./bspline.ts";

function repeatEnds(breaks: number[], times: number): number[] {
  return [...Array(times).fill(breaks[0]), ...breaks, ...Array(times).fill(breaks[breaks.length - 1])];
}

/** Row j, column p: the part of tᵖ along the j-th orthonormal Legendre polynomial on [−½, ½]. */
const LEGENDRE = [
  [1, 0, 1 / 12, 0, 1 / 80],
  [0, 1 / 6, 0, 1 / 40, 0],
  [0, 0, 1 / 30, 0, 1 / 140],
  [0, 0, 0, 1 / 140, 0],
  [0, 0, 0, 0, 1 / 630],
].map((row, j) => row.map((moment) => moment * Math.sqrt(2 * j + 1)));

/** A triangular root of the matrix of ∫ BᵢBⱼ. */
function massRoot(breaks: number[], degree: number): Band {
  const span = degree + 1;
  const pieces = bsplinePieces(repeatEnds(breaks, degree), degree);
  const root = createBand(breaks.length - 1 + degree, span);
  const row = new Float64Array(span);
  for (let i = 0; i + 1 < breaks.length; i++) {
    for (const parts of LEGENDRE.slice(0, span)) {
      row.fill(0);
      for (let a = 0; a < span; a++) {
        for (let p = 0; p < span; p++) row[a] += parts[p] * pieces[(i * span + a) * span + p];
        row[a] *= Math.sqrt(breaks[i + 1] - breaks[i]);
      }
      absorbRow(root, i, row);
    }
  }
  return root;
}

/**
 * The derivative is a spline of lower degree, whose coefficients are divided differences of ours. Its mass root
 * times those differences has independent rows, which quadrature on the derivative itself would not give.
 */
function integralRoot(breaks: number[], degree: number, order: number, width: number): Band {
  const knots = repeatEnds(breaks, degree);
  const mass = massRoot(breaks, degree - order);
  const root = createBand(mass.size + order, width);
  for (let j = 0; j < mass.size; j++) {
    const row = root.values.subarray(j * width, (j + 1) * width);
    row.set(mass.values.subarray(j * mass.width, (j + 1) * mass.width));
    for (let m = order; m > 0; m--) {
      for (let l = Math.min(degree - m, root.size - m - 1 - j); l >= 0; l--) {
        const divided = (row[l] * (degree - m + 1)) / (knots[j + l + degree + 1] - knots[j + l + m]);
        row[l + 1] += divided;
        row[l] = -divided;
      }
    }
  }
  return root;
}

export const osullivan: BasisKind = {
  degrees: [1, 5],
  defaultKnots: "quantile",
  maxOrder: (degree) => Math.min(degree, 4),
  intervals: (k, degree) => k - degree,
  knots: ({ breaks, degree }) => repeatEnds(breaks, degree),
  build(spec: BasisSpec, width: number) {
    const { degree, orders } = spec;
    const breaks = toUnitScale(spec, spec.breaks);
    const size = breaks.length - 1 + degree;
    return {
      size,
      step: 1,
      pieces: bsplinePieces(repeatEnds(breaks, degree), degree),
      constant: new Float64Array(size).fill(1),
      penalties: orders.map((order) => ({ root: integralRoot(breaks, degree, order, width), power: 1 - 2 * order })),
    };
  },
};
