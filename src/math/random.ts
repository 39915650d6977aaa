// Counter-based random numbers: a draw is a hash of (seed, item, stream, counter), so any item can be redone alone.
// shaders/lib/random.wgsl gives the same integers.

/** The "lowbias32" integer hash (Wellons 2018, public domain). */
function mix(value: number): number {
  let x = Math.imul(value ^ (value >>> 16), 0x7feb352d);
  x = Math.imul(x ^ (x >>> 15), 0x846ca68b);
  return x ^ (x >>> 16);
}

/** Folds any safe integer into 32 bits. */
export function foldSeed(seed: number): number {
  return (mix(Math.floor(seed / 2 ** 32) | 0) ^ (seed | 0)) >>> 0;
}

export class RandomStream {
  private inner = 0;
  private outer = 0;

  select(seed: number, item: number, stream: number): this {
    this.inner = mix((mix(seed ^ 0x9e3779b9) + item) | 0) ^ mix(stream + 1);
    this.outer = mix(mix((mix(item ^ 0x85ebca6b) + stream) | 0) ^ seed);
    return this;
  }

  bits(counter: number): number {
    return mix((mix(counter ^ this.inner) + this.outer) | 0);
  }

  /** A whole number from 0 to count − 1: the high word of bits × count. */
  index(counter: number, count: number): number {
    const bits = this.bits(counter);
    if (count <= 2 ** 21) return ((bits >>> 0) * count * 2 ** -32) | 0;
    return (((bits >>> 16) * count + Math.floor(((bits & 0xffff) * count) / 65536)) / 65536) | 0;
  }

  /** Counts how often each place comes up, in as many draws as there are places. */
  tally(counts: Int32Array): void {
    const { length } = counts.fill(0);
    if (length > 2 ** 21) {
      for (let i = 0; i < length; i++) counts[this.index(i, length)]++;
      return;
    }
    // `index`, written out: this loop is a fifth of a case bootstrap.
    const inner = this.inner | 0;
    const outer = this.outer | 0;
    const share = length * 2 ** -32;
    for (let i = 0; i < length; i++) counts[((mix((mix(i ^ inner) + outer) | 0) >>> 0) * share) | 0]++;
  }

  /** Strictly between 0 and 1, and exact in float32. */
  uniform(counter: number): number {
    return ((this.bits(counter) >>> 9) + 0.5) * 2 ** -23;
  }

  /** By the inverse error function of Giles (2010): good to 1e-6, and free of sin and cos, which GPUs do badly. */
  normal(counter: number): number {
    const u = this.uniform(counter);
    const depth = -Math.log(4 * u * (1 - u));
    let p: number;
    if (depth < 5) {
      const w = depth - 2.5;
      p = ((2.81022636e-8 * w + 3.43273939e-7) * w - 3.5233877e-6) * w - 4.39150654e-6;
      p = ((((p * w + 2.1858087e-4) * w - 1.25372503e-3) * w - 4.17768164e-3) * w + 0.246640727) * w + 1.50140941;
    } else {
      const w = Math.sqrt(depth) - 3;
      p = ((-2.00214257e-4 * w + 1.00950558e-4) * w + 1.34934322e-3) * w - 3.67342844e-3;
      p = ((((p * w + 5.73950773e-3) * w - 7.6224613e-3) * w + 9.43887047e-3) * w + 1.00167406) * w + 2.83297682;
    }
    return Math.SQRT2 * p * (2 * u - 1);
  }
}

/** Streams keep one use of an item's random numbers apart from another. */
export const Stream = {
  resample: 0,
  clusterEffect: 1,
  penaltyNoise: 2,
  posterior: 3,
  folds: 4,
  predictive: 9,
  baseline: 20,
} as const;
