import { type Band, createBand } from "./band.ts";

/** Differences of this order at uneven places. At places 1 apart they are the plain ones. */
export function dividedDifferences(places: ArrayLike<number>, order: number, width: number = order + 1): Band {
  const size = places.length;
  let { values } = createBand(size, width);
  for (let j = 0; j < size; j++) values[j * width] = 1;
  for (let m = 0; m < order; m++) {
    const next = new Float64Array(values.length);
    const slope = (j: number, l: number): number =>
      l < 0 ? 0 : values[j * width + l] * (m === 0 ? 1 : m / (places[j + m] - places[j]));
    for (let j = 0; j + m + 1 < size; j++)
      for (let l = 0; l <= m + 1; l++) next[j * width + l] = slope(j + 1, l - 1) - slope(j, l);
    values = next;
  }
  return { size, width, stride: width, values };
}
