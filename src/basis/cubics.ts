import type { Places } from "./basis.ts";

/** Row i of a cubic basis goes to `values[slot + i·width]`. False if some point lies outside the knots. */
export function writeCubics(
  pieces: Float64Array,
  { interval, position }: Places,
  count: number,
  { values, slot, width }: { values: Float64Array; slot: number; width: number },
): boolean {
  for (let i = 0, to = slot; i < count; i++, to += width) {
    const t = position[i];
    if (!(t >= -0.5 && t <= 0.5)) return false;
    for (let a = 0, at = 16 * interval[i]; a < 4; a++, at += 4)
      values[to + a] = pieces[at] + t * (pieces[at + 1] + t * (pieces[at + 2] + t * pieces[at + 3]));
  }
  return true;
}
