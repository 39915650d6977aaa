import { smoothDirections } from "../../basis/directions.ts";
import { curvePublication } from "../../basis/publication.ts";
import type { SmoothBasis } from "../../basis/smooth-basis.ts";
import { basisSums } from "../../basis/sums.ts";
import { probeRows } from "../curve-model.ts";
import type { Smooth } from "./parts.ts";

export function curveAsSmooth(basis: SmoothBasis, variable: number): Smooth {
  return {
    ...curvePublication(basis),
    k: basis.size,
    knots: basis.knots,
    sums: (frame) => basisSums(basis, frame[variable]),
    directions: (sums, isCentred) => smoothDirections(basis, isCentred ? sums() : undefined),
    probes: () => probeRows(basis.plain),
  };
}
