// The proposals of the general sampler, and how warm-up tunes them.
import { Move, moveCount } from "../../kernels/chain-plan.ts";
import { clamp } from "../../math/minimize.ts";

/** Where a walk's parameter lies in a position, and a first guess at its posterior. */
export interface Walk {
  place: number;
  centre: number;
  spread: number;
}

/** The best shares to accept, of a walk in one dimension and of Langevin steps (Roberts and Rosenthal 2001). */
const AIM = { walk: 0.44, langevin: 0.6 };
/** The scale of a logistic jump, to the standard deviation: a little wider than the posterior. */
const JUMP_SCALE = 0.65;
const LEAST_TRIES = 10;

export class Proposals {
  /** As the kernel reads them. */
  readonly values: Float64Array;
  /** Since the last tuning, as the kernel counts them. */
  private readonly tallies: Float64Array;

  constructor(private readonly walks: Walk[]) {
    this.values = new Float64Array(4 * moveCount({ walks: walks.length })).fill(1);
    this.tallies = new Float64Array(this.values.length);
    walks.forEach(({ centre, spread }, move) => {
      this.values.set([2.4 * spread, centre, JUMP_SCALE * spread, 0.25], 4 * move);
    });
    for (const move of [Move.levels, Move.coefficients]) this.values[4 * (walks.length + move)] = 0.7;
  }

  /** Takes in the tallies of any number of chains. */
  count(tallies: Float64Array): void {
    for (let at = 0; at < tallies.length; at++) this.tallies[at % this.tallies.length] += tallies[at];
  }

  private acceptance(at: number): number | undefined {
    const { tallies } = this;
    return tallies[at] < LEAST_TRIES ? undefined : (tallies[at + 1] + 0.5) / (tallies[at] + 1);
  }

  /** `positions` is by chain and draw. Only the later half of each chain is used, since the first may be on its way. */
  tune(positions: Float64Array, chains: number, width: number): void {
    const { values, walks } = this;
    const draws = positions.length / (chains * width);
    walks.forEach(({ place }, move) => {
      const [walked = AIM.walk, jumped = 0.3] = [0, 2].map((kind) => this.acceptance(4 * move + kind));
      // A normal target accepts (2/π)·atan(2σ/step) of a normal walk.
      values[4 * move] *= clamp(Math.tan((Math.PI / 2) * walked) / Math.tan((Math.PI / 2) * AIM.walk), 0.1, 4);
      const late = positions.filter((_, at) => at % width === place && Math.floor(at / width) % draws >= draws / 2);
      const mean = late.reduce((sum, x) => sum + x, 0) / late.length;
      const spread = Math.sqrt(late.reduce((sum, x) => sum + (x - mean) ** 2, 0) / late.length);
      if (late.length >= LEAST_TRIES && spread > 0)
        values.set(
          [mean, JUMP_SCALE * Math.max(spread, values[4 * move] / 4), jumped > 0.25 ? 0.7 : 0.25],
          4 * move + 1,
        );
    });
    for (const move of [Move.levels, Move.coefficients]) {
      const at = 4 * (walks.length + move);
      const change = (Math.log(AIM.langevin) / Math.log(this.acceptance(at) ?? AIM.langevin)) ** 0.75;
      values[at] = Math.min(1, values[at] * clamp(change, 0.1, 4));
    }
    this.tallies.fill(0);
  }
}
