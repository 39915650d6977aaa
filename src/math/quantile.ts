/** Rearranges `values` so that the one of the given rank is in its sorted place, and returns it (Hoare 1961). */
export function selectRank(values: Float64Array, rank: number): number {
  let low = 0;
  let high = values.length - 1;
  while (low < high) {
    const pivot = values[rank];
    let i = low;
    let j = high;
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (values[j] > pivot) j--;
      if (i > j) break;
      const held = values[i];
      values[i++] = values[j];
      values[j--] = held;
    }
    if (j < rank) low = i;
    if (rank < i) high = j;
  }
  return values[rank];
}

/** The two ranks that R's default quantile (type 7) lies between, and how far along it is. */
export function quantileRanks(count: number, probability: number): { below: number; above: number; share: number } {
  const place = (count - 1) * probability;
  const below = Math.floor(place);
  return { below, above: Math.min(below + 1, count - 1), share: place - below };
}

/** R's default quantile. Reorders `values`. */
export function quantile(values: Float64Array, probability: number): number {
  const { below, above, share } = quantileRanks(values.length, probability);
  const lower = selectRank(values, below);
  return lower + share * (selectRank(values, above) - lower);
}

export function standardDeviation(values: Float64Array): number {
  let mean = 0;
  for (let i = 0; i < values.length; i++) mean += values[i];
  mean /= values.length;
  let squares = 0;
  for (let i = 0; i < values.length; i++) squares += (values[i] - mean) ** 2;
  return Math.sqrt(squares / (values.length - 1));
}
