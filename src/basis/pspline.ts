// P-splines (Eilers and Marx 1996): B-splines with a penalty on differences of their coefficients.
import { type Band, createBand } from "../math/band.ts";
import { type BasisKind, type BasisSpec, toUnitScale } from "./basis.ts";
import { bsplinePieces } from "./bspline.ts";

function differences(size: number, order: number, width: number): Band {
  const root = createBand(size, width);
  for (let j = 0; j + order < size; j++) {
    for (let l = 0, weight = 1; l <= order; weight *= (l - order) / ++l) root.values[j * width + l] = weight;
  }
  return root;
}

/** Unless they were given, the outer knots carry on at the spacing of the end intervals. */
function extend(breaks: number[], degree: number, outerKnots: number[] | undefined): number[] {
  if (outerKnots) return [...outerKnots.slice(0, degree), ...breaks, ...outerKnots.slice(degree)];
  const last = breaks.length - 1;
  const before = Array.from({ length: degree }, (_, i) => breaks[0] - (degree - i) * (breaks[1] - breaks[0]));
  const after = Array.from({ length: degree }, (_, i) => breaks[last] + (i + 1) * (breaks[last] - breaks[last - 1]));
  return [...before, ...breaks, ...after];
}

export const pspline: BasisKind = {
  degrees: [0, 5],
  defaultKnots: "uniform",
  maxOrder: () => 4,
  intervals: (k, degree) => k - degree,
  knots: ({ breaks, degree, outerKnots }) => extend(breaks, degree, outerKnots),
  build(spec: BasisSpec, width: number) {
    const { breaks, degree, outerKnots, orders } = spec;
    const size = breaks.length - 1 + degree;
    const knots = extend(toUnitScale(spec, breaks), degree, outerKnots && toUnitScale(spec, outerKnots));
    return {
      size,
      step: 1,
      pieces: bsplinePieces(knots, degree),
      constant: new Float64Array(size).fill(1),
      penalties: orders.map((order) => ({ root: differences(size, order, width), power: 0 })),
    };
  },
};
