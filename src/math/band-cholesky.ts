import type { Band } from "./band.ts";

/** Overwrites the upper half of a symmetric band matrix with its Cholesky factor. False if it is not positive definite. */
export function factorizeBand({ size, width, stride, values }: Band): boolean {
  const step = stride - 1;
  for (let j = 0; j < size; j++) {
    const at = j * stride;
    const reach = Math.min(width, size - j);
    // Entry (i, j + l) lies at i·step + j + l. Four earlier rows share each store, as far as the earliest reaches.
    let i = Math.max(0, j - width + 1);
    for (; i + 4 <= j; i += 4) {
      const first = i * step + j;
      const second = first + step;
      const third = second + step;
      const fourth = third + step;
      const a = values[first];
      const b = values[second];
      const c = values[third];
      const d = values[fourth];
      const common = Math.min(reach, width - j + i);
      for (let l = 0; l < common; l++)
        values[at + l] -=
          a * values[first + l] + b * values[second + l] + c * values[third + l] + d * values[fourth + l];
      if (common < reach)
        values[at + common] -= b * values[second + common] + c * values[third + common] + d * values[fourth + common];
      if (common + 1 < reach)
        values[at + common + 1] -= c * values[third + common + 1] + d * values[fourth + common + 1];
      if (common + 2 < reach) values[at + common + 2] -= d * values[fourth + common + 2];
    }
    for (; i < j; i++) {
      const from = i * step + j;
      for (let l = Math.min(reach, width - j + i) - 1; l >= 0; l--) values[at + l] -= values[from] * values[from + l];
    }
    if (!(values[at] > 0)) return false;
    const scaling = 1 / Math.sqrt(values[at]);
    for (let l = 0; l < reach; l++) values[at + l] *= scaling;
  }
  return true;
}
