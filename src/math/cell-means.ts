// Means over the cells of a grid, where an empty cell takes the mean over the smallest square about it that holds data.

/** A linear map from the cells' weighted sums to their means, and its transpose. Each costs the same at any reach. */
export class CellMeans {
  readonly height: number;
  /** How many cells a square runs on each side of its centre: 0 for a cell with data. */
  readonly reach: Uint32Array;
  /** 1 over the weight in each cell's square. */
  readonly shares: Float64Array;
  /** The empty cells. */
  readonly empty: Uint32Array;
  /** Of each empty cell's square in `table`: top left, top right, bottom left and bottom right. */
  private readonly corners: Uint32Array;
  /** A summed-area table, with a first row and column of zeros. */
  private readonly table: Float64Array;

  /** `weights` has each cell's total, and at least one is above 0. */
  constructor(
    readonly weights: Float64Array,
    readonly width: number,
  ) {
    const height = weights.length / width;
    this.height = height;
    this.reach = distancesToData(weights, width);
    this.empty = this.reach.map((_, cell) => cell).filter((cell) => weights[cell] === 0);
    this.table = new Float64Array(this.empty.length && (width + 1) * (height + 1));
    this.corners = new Uint32Array(4 * this.empty.length);
    this.empty.forEach((cell, e) => {
      const [i, j, reach] = [cell % width, Math.floor(cell / width), this.reach[cell]];
      const [left, right] = [Math.max(i - reach, 0), Math.min(i + reach + 1, width)];
      const [top, bottom] = [Math.max(j - reach, 0) * (width + 1), Math.min(j + reach + 1, height) * (width + 1)];
      this.corners.set([top + left, top + right, bottom + left, bottom + right], 4 * e);
    });
    this.shares = this.sumSquares(weights.slice()).map((weight) => 1 / weight);
  }

  private accumulate(): void {
    const { table, width, height } = this;
    for (let j = 0; j <= height; j++) {
      for (let at = j * (width + 1), end = at + width, sum = 0; at <= end; at++) {
        sum += table[at];
        table[at] = j > 0 ? sum + table[at - width - 1] : sum;
      }
    }
  }

  /** Writes into each empty cell the sum over its square. */
  private sumSquares(values: Float64Array): Float64Array {
    const { table, width, height, empty, corners } = this;
    if (empty.length === 0) return values;
    table.fill(0);
    for (let j = 0; j < height; j++) table.set(values.subarray(j * width, (j + 1) * width), (j + 1) * (width + 1) + 1);
    this.accumulate();
    for (let e = 0, at = 0; e < empty.length; e++, at += 4)
      values[empty[e]] = table[corners[at + 3]] - table[corners[at + 2]] - table[corners[at + 1]] + table[corners[at]];
    return values;
  }

  /** Overwrites the weighted sums, which are 0 in an empty cell, with the means. */
  fromSums(sums: Float64Array): Float64Array {
    const { shares } = this;
    this.sumSquares(sums);
    for (let cell = 0; cell < sums.length; cell++) sums[cell] *= shares[cell];
    return sums;
  }

  /** Overwrites what multiplies each mean with what then multiplies each sum, and returns the result's variance. */
  passBack(factors: Float64Array): number {
    const { table, width, height, empty, corners, shares, weights } = this;
    for (let cell = 0; cell < factors.length; cell++) factors[cell] *= shares[cell];
    if (empty.length > 0) {
      table.fill(0);
      for (let e = 0, at = 0; e < empty.length; e++, at += 4) {
        const factor = factors[empty[e]];
        table[corners[at]] += factor;
        table[corners[at + 1]] -= factor;
        table[corners[at + 2]] -= factor;
        table[corners[at + 3]] += factor;
      }
      this.accumulate();
      for (let j = 0; j < height; j++)
        for (let i = 0; i < width; i++) factors[j * width + i] += table[j * (width + 1) + i];
    }
    let variance = 0;
    for (let cell = 0; cell < factors.length; cell++) variance += weights[cell] * factors[cell] * factors[cell];
    return variance;
  }
}

/** In a king's moves, by a pass from each of two opposite corners (Rosenfeld and Pfaltz 1966). */
function distancesToData(weights: Float64Array, width: number): Uint32Array {
  const distances = new Uint32Array(weights.length).map((_, cell) => (weights[cell] > 0 ? 0 : weights.length));
  for (let pass = 0; pass < 2; pass++) {
    for (let cell = 0; cell < distances.length; cell++) {
      if (distances[cell] === 0) continue;
      const i = cell % width;
      let nearest = i > 0 ? distances[cell - 1] : Infinity;
      for (let at = cell - width - +(i > 0); cell >= width && at <= cell - width + +(i < width - 1); at++)
        nearest = Math.min(nearest, distances[at]);
      distances[cell] = Math.min(distances[cell], nearest + 1);
    }
    distances.reverse();
  }
  return distances;
}
