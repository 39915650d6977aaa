// The CPU's short cut from rows to a system, for cubics: a row costs a few multiplications, and a Cholesky
// factorization at the end says whether that was accurate enough.
import { closeSystem } from "./system.ts";

/** For each interval: Σ w·tᵖ for p = 0 to 6, then Σ w·y·tᵖ for p = 0 to 3. */
export const MOMENT_COUNT = 11;

/** Below this share of its scale a pivot, or the RSS, has lost too many digits. */
const LEAST_PIVOT = 1e-7;
const LEAST_RSS = 1e-6;

export interface CubicShape {
  k: number;
  intervals: number;
  STEP: number;
}

export class Moments {
  readonly sums: Float64Array;
  /** Σ w·y², and the count of rows of positive weight. */
  squares = 0.5;
  count = 0;
  private readonly scales: Float64Array;

  constructor(private readonly shape: CubicShape) {
    this.sums = new Float64Array(shape.intervals * MOMENT_COUNT);
    this.scales = new Float64Array(shape.k);
  }

  /** From rows sorted by interval. */
  gather(starts: Uint32Array, position: Float64Array, weights: Float64Array, response: Float64Array): void {
    const { sums } = this;
    let squares = 0;
    let count = 0;
    for (let interval = 0, at = 0; at < sums.length; interval++, at += MOMENT_COUNT) {
      let m0 = 0;
      let m1 = 0;
      let m2 = 0;
      let m3 = 0;
      let m4 = 0;
      let m5 = 0;
      let m6 = 0;
      let y0 = 0;
      let y1 = 0;
      let y2 = 0;
      let y3 = 0;
      for (let i = starts[interval], end = starts[interval + 1]; i < end; i++) {
        const w = weights[i];
        const t = position[i];
        const y = response[i];
        const w1 = w * t;
        const w2 = w1 * t;
        const w3 = w2 * t;
        const w4 = w3 * t;
        const w5 = w4 * t;
        m0 += w;
        m1 += w1;
        m2 += w2;
        m3 += w3;
        m4 += w4;
        m5 += w5;
        m6 += w5 * t;
        y0 += w * y;
        y1 += w1 * y;
        y2 += w2 * y;
        y3 += w3 * y;
        squares += w * y * y;
        count += +(w > 0);
      }
      sums[at] = m0;
      sums[at + 1] = m1;
      sums[at + 2] = m2;
      sums[at + 3] = m3;
      sums[at + 4] = m4;
      sums[at + 5] = m5;
      sums[at + 6] = m6;
      sums[at + 7] = y0;
      sums[at + 8] = y1;
      sums[at + 9] = y2;
      sums[at + 10] = y3;
    }
    this.squares = squares;
    this.count = count;
  }

  private crossProducts(pieces: Float64Array, system: Float64Array): void {
    const { sums, scales } = this;
    const { intervals, STEP } = this.shape;
    system.fill(0);
    scales.fill(0);
    for (let interval = 0, m = 0; interval < intervals; interval++, m += MOMENT_COUNT) {
      for (let a = 0; a < 4; a++) {
        const at = 16 * interval + 4 * a;
        const p0 = pieces[at];
        const p1 = pieces[at + 1];
        const p2 = pieces[at + 2];
        const p3 = pieces[at + 3];
        const h0 = p0 * sums[m] + p1 * sums[m + 1] + p2 * sums[m + 2] + p3 * sums[m + 3];
        const h1 = p0 * sums[m + 1] + p1 * sums[m + 2] + p2 * sums[m + 3] + p3 * sums[m + 4];
        const h2 = p0 * sums[m + 2] + p1 * sums[m + 3] + p2 * sums[m + 4] + p3 * sums[m + 5];
        const h3 = p0 * sums[m + 3] + p1 * sums[m + 4] + p2 * sums[m + 5] + p3 * sums[m + 6];
        const j = interval * STEP + a;
        for (let l = 0, b = at; l < 4 - a; l++, b += 4) {
          system[5 * j + l] += h0 * pieces[b] + h1 * pieces[b + 1] + h2 * pieces[b + 2] + h3 * pieces[b + 3];
        }
        system[5 * j + 4] += p0 * sums[m + 7] + p1 * sums[m + 8] + p2 * sums[m + 9] + p3 * sums[m + 10];
        scales[j] += p0 * p0 * sums[m];
      }
    }
  }

  /** Writes the system, and says whether it can be used. */
  factor(pieces: Float64Array, system: Float64Array): boolean {
    const { k } = this.shape;
    this.crossProducts(pieces, system);
    let rss = this.squares;
    for (let j = 0, at = 0; j < k; j++, at += 5) {
      if (this.scales[j] === 0 && system[at] === 0) continue;
      if (!(system[at] > LEAST_PIVOT * this.scales[j])) return false;
      const inverse = 1 / Math.sqrt(system[at]);
      for (let l = 0; l < 5; l++) system[at + l] *= inverse;
      const z = system[at + 4];
      for (let i = 1; i < 4 && j + i < k; i++) {
        const entry = system[at + i];
        for (let l = i; l < 4; l++) system[at + 4 * i + l] -= entry * system[at + l];
        system[at + 5 * i + 4] -= entry * z;
      }
      rss -= z * z;
    }
    closeSystem(system, rss, this.count);
    return rss >= LEAST_RSS * this.squares;
  }
}
