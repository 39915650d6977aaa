// The general sampler: any number of penalties, random effects with many levels, and any likelihood.
import { InputError } from "../../data/errors.ts";
import { input, output, Status, shared, step } from "../../engine/job.ts";
import type { Run } from "../../engine/run.ts";
import { type ChainKernel, exactChain, frameCost, isOneDispatch } from "../../kernels/arrow-chain.ts";
import exactWorker from "../../kernels/arrow-chain.worker.ts";
import { levelLanes } from "../../kernels/arrow-solve.ts";
import { type ChainShape, type ChainViews, FIRST_CHAIN_STREAM, Move, movesOfStep } from "../../kernels/chain-plan.ts";
import type { ChainTwin } from "../../kernels/chain-twin.ts";
import { arrowLength, arrowSize } from "../../math/arrow.ts";
import { RandomStream } from "../../math/random.ts";
import { solverAtFit, targetBlocks, targetSuitsFloat32 } from "./arrow-blocks.ts";
import { lastStateGap } from "./arrow-check.ts";
import { walksOf, writeStart } from "./arrow-start.ts";
import { Proposals, type Walk } from "./proposals.ts";
import { meanQuadratic, rewhitening } from "./reframe.ts";
import type { Leg, Sampler, SamplerFactory, Trace } from "./sampler.ts";
import type { PluggedLikelihood, Target } from "./target.ts";

/** Bounds on one job: a chain's time, its moves, and on a GPU the work that a single invocation does. */
const JOB = { nanoseconds: 2e7, moves: 400, serialNanoseconds: 2e6 };
/** With levels, the quadratic is fitted to this many draws. Without, that mixes no better. */
const FRAMING_DRAWS = 48;

class ArrowSampler implements Sampler {
  readonly moves: string[];
  readonly extras: string[];
  readonly cost: number;
  readonly warmup: number;
  private readonly likelihood?: PluggedLikelihood;
  private readonly kernel: ChainKernel;
  private readonly shape: ChainShape;
  private readonly blocks;
  private readonly walks: Walk[];
  private readonly proposals: Proposals;
  /** The kernel's moves that each of `moves` stands for. */
  private readonly reported: number[][];
  private readonly status: number;
  private readonly width: number;
  private readonly size: number;
  /** For starting points and spot checks. */
  private judge: ChainTwin;
  /** Chain by chain: its position, and then its whitened coefficients. */
  private states?: Float64Array;
  /** Some of the latest departures, and whether the quadratic is to be fitted to them. */
  private recent: Float64Array[] = [];
  private isFrameDue = false;

  constructor(
    private readonly target: Target,
    private readonly chains: number,
    private readonly seed: number,
  ) {
    const { space, logLambda, scalePrior, priorGram } = target;
    const solver = solverAtFit(target);
    const likelihood = target.likelihood?.(target);
    const walks = walksOf(target, solver, likelihood);
    this.likelihood = likelihood;
    this.walks = walks;
    this.kernel = likelihood?.kernel ?? exactChain;
    this.extras = likelihood?.extras.map(({ name }) => name) ?? [];
    this.proposals = new Proposals(walks);
    this.width = logLambda.length + 1 + this.extras.length;
    this.size = arrowSize(space.shape);
    const free = walks.length - this.extras.length;
    this.shape = {
      ...likelihood?.shape,
      ...space.shape,
      EXACT: +!likelihood,
      penalties: logLambda.length,
      free,
      walks: walks.length,
      scaled: +!scalePrior.isHeld,
      has_prior: +(priorGram !== undefined),
      level_lanes: levelLanes(space.shape),
      measure_lanes: Math.min(this.size, 256),
      ...{ taken: 0, overdue: 0, steps: 0, thin: 1 },
    };
    this.blocks = {
      ...likelihood?.blocks,
      ...targetBlocks(target, solver, likelihood),
      walkers: shared(Uint32Array.from(walks, ({ place }) => place)),
      proposals: shared(this.proposals.values),
    };
    this.judge = this.kernel.chain(this.views, this.shape);
    const reported = Object.entries({
      lambda: [...Array(free).keys()],
      ...Object.fromEntries(this.extras.map((name, e) => [name, [free + e]])),
      levels: likelihood && space.shape.levels > 0 ? [walks.length + Move.levels] : [],
      coefficients: likelihood ? [walks.length + Move.coefficients] : [],
    }).filter(([, moves]) => moves.length > 0);
    this.moves = reported.map(([name]) => name);
    this.reported = reported.map(([, moves]) => moves);
    const placing = 2 * arrowLength(space.shape) + 30 * this.size + (likelihood?.cost ?? 0);
    const placings = likelihood ? movesOfStep(this.shape).length : 1;
    this.cost = (free > 0 ? free + 2 : 0) * frameCost(space.shape) + placings * placing;
    this.warmup = likelihood ? 400 : free > 0 ? 200 : 0;
    const suits = targetSuitsFloat32(target, solver) && (likelihood?.suitsFloat32 ?? true);
    this.status = suits ? Status.fitted : Status.needsFloat64;
  }

  private get views(): ChainViews {
    return Object.fromEntries(Object.entries(this.blocks).map(([name, { view }]) => [name, view])) as ChainViews;
  }

  private stateOf(states: Float64Array, chain: number): Float64Array {
    const length = this.width + this.size;
    return states.subarray(chain * length, (chain + 1) * length);
  }

  private async start(run: Run): Promise<void> {
    const states = new Float64Array(this.chains * (this.width + this.size));
    await run.loop(this.chains, (chain) => {
      const random = new RandomStream().select(this.seed, chain, FIRST_CHAIN_STREAM - 1);
      writeStart(this.target, this.walks, this.judge, random, this.stateOf(states, chain));
    });
    this.states = states;
  }

  private async reframe(run: Run, gramAt: NonNullable<PluggedLikelihood["gramAt"]>): Promise<void> {
    const { target, width } = this;
    const gram = await meanQuadratic(run, target, gramAt, this.recent);
    const rewhiten = rewhitening(target, this.views, gram);
    const states = (this.states as Float64Array).slice();
    let isSound = true;
    await run.loop(this.chains, (chain) => {
      const state = this.stateOf(states, chain);
      isSound &&= rewhiten(state.subarray(0, width), state.subarray(width));
    });
    if (!isSound) return;
    this.states = states;
    this.blocks.gram = shared(gram);
    this.judge = this.kernel.chain(this.views, this.shape);
  }

  private remember(traces: Trace[], draws: number): void {
    const { size, chains } = this;
    const count = Math.min(FRAMING_DRAWS, chains * Math.ceil(draws / 4));
    const latest = Array.from({ length: count }, (_, i) => {
      const draw = draws - 1 - Math.floor((Math.floor(i / chains) * chains * draws) / count);
      return traces[i % chains].departures.slice(draw * size, (draw + 1) * size);
    });
    this.recent = [...latest, ...this.recent].slice(0, FRAMING_DRAWS);
  }

  private async stepsAJob(run: Run, wanted: number): Promise<number> {
    const { shape, cost } = this;
    const inOne = isOneDispatch(shape);
    const serial = inOne ? cost : (shape.free + 1) * frameCost({ ...shape, levels: 0 });
    const most = [JOB.nanoseconds / cost];
    if (await run.gpuFor(this.chains * wanted * cost))
      most.push(JOB.serialNanoseconds / serial, inOne ? Infinity : JOB.moves / movesOfStep(shape).length);
    return Math.ceil(wanted / Math.ceil(wanted / Math.max(1, Math.floor(Math.min(...most)))));
  }

  private outputs(records: number) {
    const { width, size } = this;
    return {
      tallies: output(this.proposals.values.length),
      positions: output(records * width),
      departures: output(records * size),
      edfs: output(records),
      last_white: output(size),
      last_density: output(1),
    };
  }

  /** Takes the steps of a leg from `done` on, and writes what it keeps to each chain's trace. */
  private async takeSteps(run: Run, leg: Leg, done: number, steps: number, traces: Trace[]): Promise<Float64Array> {
    const { width, size, chains } = this;
    const { thin } = leg;
    const before = this.states as Float64Array;
    const after = new Float64Array(before.length);
    const overdue = done % thin;
    const first = Math.floor(done / thin);
    const inputs = { first_position: input(width), first_white: input(size) };
    const outputs = this.outputs(Math.ceil((overdue + steps) / thin));
    const tallies = new Float64Array(chains * outputs.tallies.view.length);
    const shape = { ...this.shape, taken: leg.from + done, overdue, steps, thin };
    await run.execute({
      items: chains,
      steps: [step(this.kernel, { ...this.blocks, ...inputs, ...outputs }, shape)],
      cost: steps * this.cost,
      seed: this.seed,
      worker: this.likelihood ? this.likelihood.worker : exactWorker,
      load: (chain) => {
        const at = chain * (width + size);
        inputs.first_position.view.set(before.subarray(at, at + width));
        inputs.first_white.view.set(before.subarray(at + width, at + width + size));
        return this.status;
      },
      store(chain, status) {
        if (status !== Status.fitted)
          throw new InputError("a chain came to where the coefficients are not determined; set priors.coefficients");
        after.set(outputs.positions.view.subarray(-width), chain * (width + size));
        after.set(outputs.last_white.view, chain * (width + size) + width);
        tallies.set(outputs.tallies.view, chain * outputs.tallies.view.length);
        // A record between draws is overwritten by the next job.
        traces[chain].parameters.set(outputs.positions.view, first * width);
        traces[chain].departures.set(outputs.departures.view, first * size);
        traces[chain].edf.set(outputs.edfs.view, first);
      },
      compare: (onGpu) => {
        const found = Object.entries(outputs).map(([name, block]) => [name, onGpu(block)]);
        return lastStateGap(this.judge, this.target.origin, Object.fromEntries(found));
      },
    });
    this.states = after;
    return tallies;
  }

  async advance(run: Run, leg: Leg, receive: (chain: number, trace: Trace) => void): Promise<void> {
    const { chains, width, size, proposals } = this;
    if (!this.states) await run.part(0, () => this.start(run));
    const gramAt = this.isFrameDue && this.likelihood?.gramAt;
    if (gramAt) await run.part(0, () => this.reframe(run, gramAt));
    this.isFrameDue = false;
    const traces = Array.from({ length: chains }, () => ({
      parameters: new Float64Array(leg.draws * width),
      departures: new Float64Array(leg.draws * size),
      edf: new Float64Array(leg.draws),
      accepted: new Float64Array(this.moves.length),
    }));
    const total = leg.draws * leg.thin;
    const each = await this.stepsAJob(run, total);
    const tallies = new Float64Array(chains * proposals.values.length);
    for (let done = 0; done < total; done += each) {
      const steps = Math.min(each, total - done);
      const own = await run.part(steps / (total - done), () => this.takeSteps(run, leg, done, steps, traces));
      for (let at = 0; at < own.length; at++) tallies[at] += own[at];
    }
    proposals.count(tallies);
    this.remember(traces, leg.draws);
    traces.forEach((trace, chain) => {
      const own = tallies.subarray(chain * proposals.values.length);
      const sum = (moves: number[], kind: number): number =>
        moves.reduce((count, move) => count + own[4 * move + kind] + own[4 * move + 2 + kind], 0);
      trace.accepted.set(this.reported.map((moves) => sum(moves, 1) / sum(moves, 0)));
      receive(chain, trace);
    });
  }

  tune(parameters: Float64Array): void {
    this.isFrameDue = this.shape.levels > 0 && this.recent.length === FRAMING_DRAWS;
    this.proposals.tune(parameters, this.chains, this.width);
  }
}

export const arrowSampler: SamplerFactory = (target, chains, seed) => new ArrowSampler(target, chains, seed);
