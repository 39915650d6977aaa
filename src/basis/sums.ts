import { dotAt } from "../math/runs.ts";
import { locate, rangeOf } from "./basis.ts";
import { isCyclic, type SmoothBasis, wrap } from "./smooth-basis.ts";

const RUN = 4096;

/** The sum of each function of the plain basis over x, from the powers of the positions in each interval. */
export function basisSums({ plain, form }: SmoothBasis, x: Float64Array): Float64Array {
  const { spec, span, step, pieces, intervals, size } = plain;
  const period = isCyclic(form) ? rangeOf(spec) : undefined;
  const places = { interval: new Uint32Array(RUN), position: new Float64Array(RUN) };
  const powers = new Float64Array(intervals * span);
  for (let first = 0; first < x.length; first += RUN) {
    const some = x.subarray(first, first + RUN);
    const { interval, position } = locate(
      spec.breaks,
      period ? some.map((value) => wrap(value, period)) : some,
      places,
    );
    for (let i = 0; i < some.length; i++) {
      for (let p = 0, power = 1; p < span; p++, power *= position[i]) powers[interval[i] * span + p] += power;
    }
  }
  const sums = new Float64Array(size);
  for (let i = 0; i < intervals; i++)
    for (let a = 0; a < span; a++) sums[i * step + a] += dotAt(pieces, (i * span + a) * span, powers, i * span, span);
  return sums;
}
