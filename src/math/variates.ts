// Variates of the families' distributions. Large counts are split at an order statistic until inversion is quick
// (Devroye 1986, X.3 and X.4), which is exact at every size.
import { GAMMA_COUNTERS, logGammaRatio } from "./gamma.ts";
import { clamp } from "./minimize.ts";
import { RandomStream } from "./random.ts";

/** Counts with a mean below this are found by adding up their probabilities. */
const INVERTED_MEAN = 30;
/** Past this mean the skewness is under 1e-6, and a count is normal. */
const NORMAL_MEAN = 1e12;

/** Draws one after another from a stream. Parameters must be finite and in range. */
export class Variates {
  private readonly random = new RandomStream();
  private counter = 0;

  select(seed: number, item: number, stream: number): this {
    this.random.select(seed, item, stream);
    this.counter = 0;
    return this;
  }

  normal(): number {
    return this.random.normal(this.counter++);
  }

  /** With all 32 bits, for rare events. */
  private uniform(): number {
    return ((this.random.bits(this.counter++) >>> 0) + 0.5) * 2 ** -32;
  }

  /** With rate 1. */
  gamma(shape: number): number {
    this.counter += GAMMA_COUNTERS;
    return shape * Math.exp(logGammaRatio(this.random, this.counter - GAMMA_COUNTERS, shape));
  }

  poisson(mean: number): number {
    if (mean > NORMAL_MEAN) return Math.round(mean + Math.sqrt(mean) * this.normal());
    if (mean >= INVERTED_MEAN) {
      const arrivals = Math.floor(mean);
      const time = this.gamma(arrivals);
      return time < mean ? arrivals + this.poisson(mean - time) : this.binomial(arrivals - 1, mean / time);
    }
    let count = 0;
    for (let mass = Math.exp(-mean), left = this.uniform() - mass; left > 0 && mass > 0; left -= mass)
      mass *= mean / ++count;
    return count;
  }

  binomial(trials: number, chance: number): number {
    if (chance > 0.5) return trials - this.binomial(trials, 1 - chance);
    if (trials * chance >= INVERTED_MEAN) {
      const rank = clamp(Math.round(trials * chance), 1, trials);
      const below = this.gamma(rank);
      const cut = below / (below + this.gamma(trials + 1 - rank));
      return cut > chance
        ? this.binomial(rank - 1, chance / cut)
        : rank + this.binomial(trials - rank, (chance - cut) / (1 - cut));
    }
    const odds = chance / (1 - chance);
    let mass = trials === 1 ? 1 - chance : Math.exp(trials * Math.log1p(-chance));
    let count = 0;
    for (let left = this.uniform() - mass; left > 0 && mass > 0 && count < trials; left -= mass)
      mass *= (odds * (trials - count)) / ++count;
    return count;
  }
}
