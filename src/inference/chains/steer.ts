// The host's part: it tunes the chains in warm-up, waits until they have met, and chooses how much to thin.
import type { Run } from "../../engine/run.ts";
import { convergenceOf } from "../../math/convergence.ts";
import { clamp } from "../../math/minimize.ts";
import type { Sampler, Trace } from "./sampler.ts";

export interface Schedule {
  chains: number;
  draws: number;
  /** Left to the host if absent. */
  warmup?: number;
  thin?: number;
}

/** The sizes of one draw. */
export interface DrawShape {
  parameters: number;
  coefficients: number;
}

/** A chain's share of one job, so that a submission stays short and an abort is heard. */
const LEG_NANOSECONDS = 1e7;
const LEG_NUMBERS = 2 ** 16;
/** What the chains of one submission may write between them, and how many are meant to share one. */
const SIDE_BY_SIDE = { numbers: 1.9e6, chains: 1024 };
/** Each window of warm-up ends in tuning. */
const WINDOWS = [1 / 8, 1 / 8, 1 / 4, 1 / 2];
const EXTRA_WINDOWS = 3;
const SETTLED_RHAT = 1.05;
/** Thinning aims at one effective draw in this many kept. */
const DRAWS_AN_EFFECTIVE_ONE = 4;
const MOST_THINNING = 25;
/** Draws are made again if a parameter has under one effective draw in this many, or its R-hat is above that. */
const REDO = { slowness: 12, rhat: 1.008, leastDraws: 200 };
const WATCHED_COEFFICIENTS = 4;

/** Gets `count` draws of a chain, of which the first is its `first` in the stretch. It must overwrite. */
export type Receiver = (chain: number, first: number, count: number, trace: Trace) => void;

export class Steering {
  /** The steps that each chain has taken. */
  steps = 0;
  /** Steps to an effective draw, by the end of warm-up. */
  private slowness = 1;

  constructor(
    private readonly run: Run,
    private readonly sampler: Sampler,
    private readonly chains: number,
    private readonly shape: DrawShape,
  ) {}

  /** Moves every chain on by `draws` kept draws, leg by leg. Gives the share accepted of each move. */
  async stretch(draws: number, thin: number, receive: Receiver): Promise<Float64Array> {
    const { run, sampler, chains, shape } = this;
    const moves = sampler.moves.length;
    const numbers = Math.min(LEG_NUMBERS, SIDE_BY_SIDE.numbers / Math.min(chains, SIDE_BY_SIDE.chains));
    const longest = Math.min(
      LEG_NANOSECONDS / (sampler.cost * thin),
      numbers / (shape.parameters + shape.coefficients + 2),
    );
    const each = Math.ceil(draws / Math.ceil(draws / Math.max(1, Math.floor(longest))));
    const accepted = new Float64Array(moves);
    const byChain = new Float64Array(chains * moves);
    for (let first = 0; first < draws; first += each) {
      const count = Math.min(each, draws - first);
      await run.part(count / (draws - first), () =>
        sampler.advance(run, { from: this.steps, draws: count, thin }, (chain, trace) => {
          byChain.set(trace.accepted.subarray(0, moves), chain * moves);
          receive(chain, first, count, trace);
        }),
      );
      this.steps += count * thin;
      for (let at = 0; at < byChain.length; at++) accepted[at % moves] += (byChain[at] * count) / (draws * chains);
    }
    return accepted;
  }

  /** One window of warm-up. Gives the series that show how well it mixed. */
  private async window(draws: number): Promise<Float64Array[]> {
    const { chains, shape, sampler } = this;
    const { parameters: width, coefficients: size } = shape;
    const parameters = new Float64Array(chains * draws * width);
    const watched = Math.min(WATCHED_COEFFICIENTS, size);
    const series = Array.from({ length: width + watched }, () => new Float64Array(chains * draws));
    const accepted = await this.stretch(draws, 1, (chain, first, count, trace) => {
      const start = chain * draws + first;
      parameters.set(trace.parameters.subarray(0, count * width), start * width);
      series.forEach((own, s) => {
        const [from, stride, at] =
          s < width
            ? [trace.parameters, width, s]
            : [trace.departures, size, Math.floor(((s - width + 0.5) * size) / watched)];
        for (let i = 0; i < count; i++) own[start + i] = from[i * stride + at];
      });
    });
    sampler.tune(parameters, accepted);
    return series;
  }

  /** Runs the warm-up, and gives the thinning to go on with. */
  async warmUp({ warmup, thin, draws }: Schedule): Promise<number> {
    const { run, chains } = this;
    const planned = warmup ?? this.sampler.warmup;
    const lengths = WINDOWS.map((share) => Math.floor(share * planned));
    lengths[lengths.length - 1] += planned - lengths.reduce((a, b) => a + b);
    const windows = planned < 80 ? [planned].filter(Boolean) : lengths;
    let left = planned + 3 * draws * (thin ?? 1);
    for (let w = 0; w < windows.length; w++) {
      const length = windows[w];
      const series = await run.part(Math.min(0.5, length / left), () => this.window(length));
      left = Math.max(left - length, 2 * length);
      if (w < windows.length - 1 || (warmup !== undefined && thin !== undefined)) continue;
      const figures = series.map((values) => convergenceOf(values, chains)).filter(({ ess }) => ess > 0);
      this.slowness = Math.max(1, ...figures.map(({ ess }) => (chains * length) / ess));
      const hasMet = figures.every(({ rhat }) => !(rhat > SETTLED_RHAT));
      if (!hasMet && warmup === undefined && windows.length < WINDOWS.length + EXTRA_WINDOWS) windows.push(2 * length);
    }
    return thin ?? clamp(Math.ceil(this.slowness / DRAWS_AN_EFFECTIVE_ONE), 1, MOST_THINNING);
  }

  /** Warm-up is too short to see a chain's rare long stays. Gives the thinning that these draws show to be needed. */
  async thinningFor(series: Float64Array[], thin: number, { draws }: Schedule): Promise<number> {
    if (this.slowness < 2 || draws < REDO.leastDraws) return thin;
    let slowness = 0;
    await this.run.loop(series.length, (s) => {
      const { rhat, ess, essTail } = convergenceOf(series[s], this.chains);
      const own = series[s].length / Math.min(ess, essTail);
      if (own > REDO.slowness || (rhat > REDO.rhat && own > DRAWS_AN_EFFECTIVE_ONE)) slowness = Math.max(slowness, own);
    });
    return clamp(Math.ceil((thin * slowness) / DRAWS_AN_EFFECTIVE_ONE), thin, MOST_THINNING);
  }
}
