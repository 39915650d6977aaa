import { sum } from "../../math/vector.ts";
import { isCrowded } from "../growth.ts";

/** Neighbouring differences: about one peak's worth. */
const STRETCH = 4;

/**
 * An adaptive curve can run out of functions in one place while its whole edf is small, and its misfit there is too
 * short to show in the residuals. `used` is the edf that each difference takes.
 */
export function isCrowdedSomewhere(used: Float64Array): boolean {
  return used.some((_, from) => isCrowded(STRETCH, sum(used.subarray(from, from + STRETCH))));
}
