// Truncated power splines with a ridge penalty (Ruppert, Wand and Carroll 2003, §3.5). Their cross-products are
// hopelessly conditioned, so they are held as B-splines: a truncated function's coefficient is the jump of the
// highest derivative at its knot, over degree!.
import { createBand } from "../math/band.ts";
import { type BasisKind, type BasisSpec, toUnitScale } from "./basis.ts";
import { bsplinePieces } from "./bspline.ts";
import { osullivan } from "./osullivan.ts";

export const truncated: BasisKind = {
  degrees: [0, 3],
  defaultKnots: "quantile",
  maxOrder: (degree) => degree + 1,
  onlyOrder: (degree) => degree + 1,
  intervals: (k, degree) => k - degree,
  knots: ({ breaks }) => breaks.slice(1, -1),
  build(spec: BasisSpec, width: number) {
    const { degree } = spec;
    const span = degree + 1;
    const breaks = toUnitScale(spec, spec.breaks);
    const size = breaks.length - 1 + degree;
    const pieces = bsplinePieces(osullivan.knots({ ...spec, breaks }), degree);
    const leading = (interval: number, a: number): number =>
      a < 0 || a > degree
        ? 0
        : pieces[(interval * span + a) * span + degree] / (breaks[interval + 1] - breaks[interval]) ** degree;
    const root = createBand(size, width);
    for (let j = 0; j + span < size; j++) {
      for (let l = 0; l <= span; l++) root.values[j * width + l] = leading(j + 1, l - 1) - leading(j, l);
    }
    return {
      size,
      step: 1,
      pieces,
      constant: new Float64Array(size).fill(1),
      penalties: [{ root, power: -2 * degree }],
    };
  },
};
