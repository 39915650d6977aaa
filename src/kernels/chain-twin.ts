// One chain in float64. Twin of shaders/arrow-chain.wgsl, which describes the moves.
import { Status } from "../engine/job.ts";
import { arrowSize } from "../math/arrow.ts";
import { logGammaRatio } from "../math/gamma.ts";
import { RandomStream } from "../math/random.ts";
import { dotAt } from "../math/runs.ts";
import { dot } from "../math/vector.ts";
import { ChainFrame } from "./chain-frame.ts";
import { type Evaluate, IMPOSSIBLE } from "./chain-likelihood.ts";
import {
  type ChainShape,
  type ChainViews,
  FIRST_CHAIN_STREAM,
  isRecorded,
  Move,
  moveCount,
  movesOfStep,
} from "./chain-plan.ts";
import { readTable } from "./graded-table.ts";
import { logLambdaPrior } from "./lambda-prior.ts";

/** The random numbers of a move. Each coefficient has one from `rows` on, and then each level has two. */
const Counter = { kind: 0, size: 1, verdict: 2, scale: 8, rows: 32 } as const;
const SCALE_STEPS = 8;
const SHORT_SHARE = 0.15;
const STEEPEST = 5;

class Point {
  readonly position: Float64Array;
  readonly extras: Float64Array;
  readonly white: Float64Array;
  readonly departure: Float64Array;
  /** φ times the gradient of the log posterior in the whitened coefficients. */
  readonly drift: Float64Array;
  /** The penalized deviance less that at the fit: in all, and then by level. */
  readonly energy: Float64Array;

  constructor(
    shape: ChainShape,
    public frame: ChainFrame,
  ) {
    this.position = new Float64Array(shape.penalties + 1 + shape.walks - shape.free);
    this.extras = this.position.subarray(shape.penalties + 1);
    this.white = new Float64Array(arrowSize(shape));
    this.departure = new Float64Array(arrowSize(shape));
    this.drift = new Float64Array(arrowSize(shape));
    this.energy = new Float64Array(1 + shape.levels);
  }
}

const logisticDensity = (z: number): number => -Math.abs(z) - 2 * Math.log1p(Math.exp(-Math.abs(z)));

export class ChainTwin {
  now: Point;
  private next: Point;
  private readonly frames: ChainFrame[];
  private readonly beta: Float64Array;
  private readonly random = new RandomStream();

  constructor(
    private readonly views: ChainViews,
    private readonly shape: ChainShape,
    private readonly evaluate?: Evaluate,
  ) {
    this.frames = [new ChainFrame(views, shape), new ChainFrame(views, shape)];
    this.now = new Point(shape, this.frames[0]);
    this.next = new Point(shape, this.frames[0]);
    this.beta = new Float64Array(arrowSize(shape));
  }

  /** False if the posterior has no density there. */
  startAt(position: Float64Array, white: Float64Array): boolean {
    const { now } = this;
    now.position.set(position);
    now.white.set(white);
    if (!now.frame.moveTo(position)) return false;
    this.assess(now);
    return now.energy[0] < IMPOSSIBLE / 2;
  }

  /** How far the penalized deviance is above the quadratic's, at the current point. */
  remainder(): number {
    const { energy, frame, white } = this.now;
    return this.evaluate ? energy[0] - frame.least - dot(white, white) : 0;
  }

  private assess({ frame, white, departure, extras, energy, drift }: Point): void {
    const { beta, evaluate } = this;
    const { border, block } = this.shape;
    frame.place(white, departure, beta);
    if (!evaluate) return;
    evaluate(departure, extras, energy, drift);
    for (let a = 0, at = 0; this.shape.has_prior && a < border; a++, at += border + 1) {
      const slope = this.views.prior_gram[at + border];
      const pull = slope - dotAt(this.views.prior_gram, at, departure, 0, border);
      energy[0] -= departure[a] * (slope + pull);
      drift[a] += pull;
    }
    for (let a = 0; a < beta.length; a++) {
      const penalty = frame.penaltyChange(a, beta[a]);
      energy[0] += penalty;
      if (a >= border) energy[1 + (((a - border) / block) | 0)] += penalty;
      drift[a] -= frame.stiffness[a] * beta[a];
    }
    frame.factor.forward(drift);
  }

  private logPriors(position: Float64Array, logScale: number, rated: number): number {
    const { priors } = this.views;
    let total = 0;
    for (let j = 0, at = 0; j < this.shape.penalties; j++, at += 6)
      total += logLambdaPrior(
        priors[at],
        rated * priors[at + 1],
        priors[at + 2],
        priors[at + 3],
        position[j],
        logScale,
      );
    return total;
  }

  /** How far the rate of 1/φ is above that at the fit, as a share of it. */
  private rateExcess({ frame, position }: Point): number {
    const { priors, scale_law } = this.views;
    let excess = frame.least / 2;
    for (let j = 0; j < this.shape.penalties; j++) excess += priors[6 * j + 1] * Math.exp(position[j]);
    return excess / scale_law[1];
  }

  /** Given φ and in whitened coordinates; or, for an exact quadratic, of λ alone. */
  logDensity(point: Point): number {
    const { EXACT, scaled, penalties } = this.shape;
    const { frame, position, energy } = point;
    if (EXACT && scaled) {
      const fromScale = this.views.scale_law[0] * Math.log1p(this.rateExcess(point));
      return this.logPriors(position, 0, 0) - frame.logRatio / 2 - fromScale;
    }
    const misfit = (EXACT ? frame.least : energy[0]) * Math.exp(-position[penalties]);
    return this.logPriors(position, position[penalties], 1) - (frame.logRatio + misfit) / 2;
  }

  private beginTrial(): Point {
    const { now, next } = this;
    next.position.set(now.position);
    next.white.set(now.white);
    next.frame = now.frame;
    return next;
  }

  private judge(move: number, isTuned: boolean, logOdds: number, counter: number): boolean {
    const isAccepted = Math.log(this.random.uniform(counter)) < logOdds;
    const at = 4 * move + (isTuned ? 0 : 2);
    this.views.tallies[at]++;
    this.views.tallies[at + 1] += +isAccepted;
    return isAccepted;
  }

  private decide(move: number, isTuned: boolean, logOdds: number): void {
    const { now, next } = this;
    const gain = logOdds > -IMPOSSIBLE ? this.logDensity(next) - this.logDensity(now) : 0;
    if (!this.judge(move, isTuned, logOdds + gain, Counter.verdict)) return;
    this.now = next;
    this.next = now;
  }

  private walk(move: number): void {
    const { random, frames, shape } = this;
    const { proposals, walkers, priors } = this.views;
    const next = this.beginTrial();
    const j = walkers[move];
    const from = next.position[j];
    const isJump = random.uniform(Counter.kind) < proposals[4 * move + 3];
    let logOdds = 0;
    if (isJump) {
      const centre = proposals[4 * move + 1];
      const spread = proposals[4 * move + 2];
      const share = random.uniform(Counter.size);
      const z = Math.log(share / (1 - share));
      next.position[j] = centre + spread * z;
      logOdds = logisticDensity((from - centre) / spread) - logisticDensity(z);
    } else next.position[j] += proposals[4 * move] * random.normal(Counter.size);
    if (move < shape.free) {
      next.frame = frames[+(next.frame === frames[0])];
      const isInside = next.position[j] >= priors[6 * j + 4] && next.position[j] <= priors[6 * j + 5];
      if (!(isInside && next.frame.moveTo(next.position))) logOdds = -IMPOSSIBLE;
    }
    if (!shape.EXACT && logOdds > -IMPOSSIBLE) this.assess(next);
    this.decide(move, !isJump, logOdds);
  }

  /** Now and then the step is cut short, which frees a chain from where the frozen weights are far too small. */
  private damping(move: number, counter: number): number {
    const tuned = this.views.proposals[4 * move];
    const share = this.random.uniform(counter) / SHORT_SHARE;
    return share < 1 ? tuned * Math.exp(-4 * share) : tuned;
  }

  private diffuse(first: number, end: number, damping: number, deviation: number): void {
    const { now, next, random } = this;
    const noise = deviation * Math.sqrt(damping * (2 - damping));
    const most = STEEPEST * deviation;
    for (let a = first; a < end; a++)
      next.white[a] +=
        damping * Math.max(-most, Math.min(most, now.drift[a])) + noise * random.normal(Counter.rows + a);
  }

  /** The log of the proposal's density backward over that forward. */
  private reversal(first: number, end: number, damping: number, deviation: number): number {
    const { now, next } = this;
    const most = STEEPEST * deviation;
    let total = 0;
    for (let a = first; a < end; a++) {
      const there = Math.max(-most, Math.min(most, now.drift[a]));
      const back = Math.max(-most, Math.min(most, next.drift[a]));
      total += (there + back) * (damping * (there - back) - 2 * (next.white[a] - now.white[a]));
    }
    return total / (2 * (2 - damping) * deviation * deviation);
  }

  get deviation(): number {
    return Math.exp(this.now.position[this.shape.penalties] / 2);
  }

  private moveBorder(move: number): void {
    const { deviation, shape } = this;
    const damping = this.damping(move, Counter.kind);
    const next = this.beginTrial();
    this.diffuse(0, shape.border, damping, deviation);
    this.assess(next);
    this.decide(move, damping === this.views.proposals[4 * move], this.reversal(0, shape.border, damping, deviation));
  }

  private moveLevels(move: number): void {
    const { deviation, now } = this;
    const { border, levels, block } = this.shape;
    const next = this.beginTrial();
    const counters = Counter.rows + now.white.length;
    for (let level = 0, a = border; level < levels; level++, a += block)
      this.diffuse(a, a + block, this.damping(move, counters + 2 * level), deviation);
    this.assess(next);
    for (let level = 0, a = border; level < levels; level++, a += block) {
      const damping = this.damping(move, counters + 2 * level);
      const gain = (now.energy[1 + level] - next.energy[1 + level]) / (2 * deviation * deviation);
      const logOdds = gain + this.reversal(a, a + block, damping, deviation);
      if (this.judge(move, damping === this.views.proposals[4 * move], logOdds, counters + 2 * level + 1))
        for (let b = a; b < a + block; b++) now.white[b] = next.white[b];
    }
  }

  private walkScale(): void {
    const { random, shape } = this;
    const { position, energy } = this.now;
    const table = this.views.scale_table;
    let density = -Infinity;
    for (let i = 0; i <= SCALE_STEPS; i++) {
      const counter = Counter.scale + 2 * i;
      const to = position[shape.penalties] + (i > 0 ? 2.4 * table[1] * random.normal(counter) : 0);
      const there = readTable(table, to) - (energy[0] * Math.exp(-to)) / 2 + this.logPriors(position, to, 1);
      if (!(Math.log(random.uniform(counter + 1)) < there - density)) continue;
      position[shape.penalties] = to;
      density = there;
    }
  }

  private drawExactly(): void {
    const { now, random, shape } = this;
    const [power, rate] = this.views.scale_law;
    if (shape.scaled) {
      const typical = Math.log(rate / power) + Math.log1p(this.rateExcess(now));
      now.position[shape.penalties] = typical - logGammaRatio(random, Counter.scale, power);
    }
    const { deviation } = this;
    for (let a = 0; a < now.white.length; a++) now.white[a] = deviation * random.normal(Counter.rows + a);
    this.assess(now);
  }

  private make(move: number): void {
    const { walks, EXACT, scaled } = this.shape;
    if (move < walks) this.walk(move);
    else if (EXACT) this.drawExactly();
    else if (move === walks + Move.levels) this.moveLevels(move);
    else if (move === walks + Move.refresh) this.assess(this.now);
    else {
      this.moveBorder(move);
      if (scaled) this.walkScale();
    }
  }

  run(seed: number, chain: number): number {
    const { views, shape } = this;
    if (!this.startAt(views.first_position, views.first_white)) return Status.noSolution;
    const moves = movesOfStep(shape);
    views.tallies.fill(0);
    for (let step = 0, draw = 0; step < shape.steps; step++) {
      for (const move of moves) {
        this.random.select(seed, chain, FIRST_CHAIN_STREAM + (shape.taken + step) * moveCount(shape) + move);
        this.make(move);
      }
      if (!isRecorded(shape, step + 1)) continue;
      const { position, departure, frame } = this.now;
      views.positions.set(position, draw * position.length);
      views.departures.set(departure, draw * departure.length);
      views.edfs[draw++] = frame.edf;
    }
    views.last_white.set(this.now.white);
    views.last_density[0] = this.logDensity(this.now);
    return Status.fitted;
  }
}
