import { dot } from "../math/vector.ts";
import { rangeOf } from "./basis.ts";
import type { SmoothBasis } from "./smooth-basis.ts";
import type { Surface } from "./surface.ts";

/** A curve's coefficients as users know them: on its own basis, with slopes in the units of x. */
export function curvePublication(basis: SmoothBasis): Pick<Surface, "publish" | "rowOf"> {
  const [low, high] = rangeOf(basis.plain.spec);
  const stretch = (j: number): number => (basis.plain.isSlope?.(j) ? high - low : 1);
  let functions: Float64Array[] | undefined;
  return {
    publish: (raw) => basis.coefficientsOf(raw).map((value, j) => value / stretch(j)),
    rowOf(raw) {
      if (basis.form === "plain") return raw.map((value, j) => value * stretch(j));
      functions ??= basis.functions();
      return Float64Array.from(functions, (own) => dot(own, raw));
    },
  };
}
