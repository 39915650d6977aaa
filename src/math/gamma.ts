// Gamma variates from counter-based random numbers. Twin of shaders/lib/gamma.wgsl.
import type { RandomStream } from "./random.ts";

/** A variate uses this many counters, from the one given. All its tries fail less than once in 1e9. */
export const GAMMA_COUNTERS = 16;

/**
 * log(G / shape), where G is gamma with rate 1 (Marsaglia and Tsang 2000). In that form it neither underflows for
 * a tiny shape, nor loses its spread to float32 for a huge one.
 */
export function logGammaRatio(random: RandomStream, counter: number, shape: number): number {
  const d = shape < 1 ? shape + 2 / 3 : shape - 1 / 3;
  const boost = shape < 1 ? Math.log(random.uniform(counter)) / shape : 0;
  const spread = 1 / Math.sqrt(9 * d);
  for (let at = counter + 2; at < counter + GAMMA_COUNTERS; at += 2) {
    const t = spread * random.normal(at);
    const u = random.uniform(at + 1);
    const fourth = t * t * t * t;
    const squeezed = u < 1 - 0.0331 * 81 * d * d * fourth;
    if (t > -1 && (squeezed || Math.log(u) < 3 * d * (Math.log1p(t) - t * (1 - t * (0.5 - t / 3)))))
      return Math.log((d / shape) * (1 + t) * (1 + t) * (1 + t)) + boost;
  }
  return boost;
}
