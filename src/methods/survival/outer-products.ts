const BATCH = 4;

/** The upper triangle of a weighted sum of outer products, in rows of size + 1 like a gram's. Four vectors share each store. */
export class OuterProducts {
  readonly total: Float64Array;
  readonly vectors: Float64Array;
  private readonly weights = new Float64Array(BATCH);
  private held = 0;

  constructor(private readonly size: number) {
    this.total = new Float64Array(size * (size + 1));
    this.vectors = new Float64Array(BATCH * size);
  }

  /** Where in `vectors` to write the next one, over zeros. */
  next(weight: number = 1): number {
    if (this.held === BATCH) this.flush();
    this.weights[this.held] = weight;
    return this.held++ * this.size;
  }

  add(weight: number, from: Float64Array, start: number): void {
    if (weight === 0) return;
    const { size, vectors } = this;
    for (let a = 0, at = this.next(weight); a < size; a++) vectors[at + a] = from[start + a];
  }

  flush(): void {
    const { size, total, weights, vectors: v } = this;
    for (let j = 0; j < size; j++) {
      const a = weights[0] * v[j];
      const b = weights[1] * v[size + j];
      const c = weights[2] * v[2 * size + j];
      const d = weights[3] * v[3 * size + j];
      if (a === 0 && b === 0 && c === 0 && d === 0) continue;
      for (let l = j, to = j * (size + 2); l < size; l++, to++)
        total[to] += a * v[l] + b * v[size + l] + c * v[2 * size + l] + d * v[3 * size + l];
    }
    v.fill(0);
    weights.fill(0);
    this.held = 0;
  }
}
