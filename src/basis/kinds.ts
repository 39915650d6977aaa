import type { Band } from "../math/band.ts";
import { type Basis, type BasisKind, type BasisName, type BasisSpec, type Penalty, rangeOf } from "./basis.ts";
import { hermite } from "./hermite.ts";
import { osullivan } from "./osullivan.ts";
import { pspline } from "./pspline.ts";
import { truncated } from "./truncated.ts";

export const BASES: Record<BasisName, BasisKind> = { pspline, osullivan, hermite, truncated };

/** Narrower bands are padded to that of a cubic, which the fast paths are written for. */
const MIN_WIDTH = 4;

export function normalize(root: Band, unit: number): Penalty {
  const pins: number[] = [];
  let logPivots = 0;
  for (let j = 0; j < root.size; j++) {
    const pivot = Math.abs(root.values[j * root.stride]);
    if (pivot === 0) pins.push(j);
    else logPivots += Math.log(pivot);
  }
  const typical = Math.exp(logPivots / Math.max(1, root.size - pins.length));
  for (let at = 0; at < root.values.length; at++) root.values[at] /= typical;
  return { root, unit: unit * typical * typical, pins };
}

export function buildBasis(spec: BasisSpec): Basis {
  const span = spec.degree + 1;
  const width = Math.max(MIN_WIDTH, span, ...spec.orders.map((order) => order + 1));
  const shape = BASES[spec.type].build(spec, width);
  const [low, high] = rangeOf(spec);
  const penalties = shape.penalties.map(({ root, power }) => normalize(root, (high - low) ** power));
  return { ...shape, spec, span, width, intervals: spec.breaks.length - 1, penalties };
}
