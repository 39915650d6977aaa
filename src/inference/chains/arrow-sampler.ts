// The general sampler: any number of penalties, random effects with many levels, and any likelihood.
import { InputError } from "../../data/errors.ts";
import { type Block, input, output, Status, shared, step } from "../../engine/job.ts";
import type { Run } from "../../engine/run.ts";
import { type ChainKernel, exactChain, frameCost, isOneDispatch } from "../../kernels/arrow-chain.ts";
import exactWorker from "../../kernels/arrow-chain.worker.ts";
import { levelLanes } from "../../kernels/arrow-solve.ts";
import { type ChainShape, type ChainViews, FIRST_CHAIN_STREAM, Move, movesOfStep } from "../../kernels/chain-plan.ts";
import type { ChainTwin } from "../../kernels/chain-twin.ts";
import type { PenalizedSolver } from "../../kernels/penalized-solver.ts";
import { arrowLength, arrowSize } from "../../math/arrow.ts";
import { clamp } from "../../math/minimize.ts";
import { RandomStream } from "../../math/random.ts";
import { solverAtFit, targetBlocks, targetSuitsFloat32 } from "./arrow-blocks.ts";
import { Proposals, type Walk } from "./proposals.ts";
import type { Leg, Sampler, SamplerFactory, Trace } from "./sampler.ts";
import type { PluggedLikelihood, Target } from "./target.ts";

/** Bounds on one job: a chain's time, its moves, and on a GPU the work that a single invocation does. */
const JOB = { nanoseconds: 2e7, moves: 400, serialNanoseconds: 4e6 };
/** Chains start this many standard deviations apart. */
const DISPERSION = 1.5;
/** What the spot check allows: of the log density, of the edf, and of a whitened coefficient. */
const TOLERANCE = { density: 0.02, edf: 0.02, white: 0.05, perCoefficient: 5e-6 };

function walksOf({ lambdaPriors, logLambda }: Target, solver: PenalizedSolver, likelihood?: PluggedLikelihood): Walk[] {
  const { dimensions } = solver.balance();
  const ofLambda = lambdaPriors.flatMap(({ low, high }, place) => {
    const spread = Math.sqrt(2 / Math.max(dimensions[place], 0.5));
    return low < high ? [{ place, centre: clamp(logLambda[place], low, high), spread }] : [];
  });
  const extras = likelihood?.extras ?? [];
  return [...ofLambda, ...extras.map(({ centre, spread }, e) => ({ place: logLambda.length + 1 + e, centre, spread }))];
}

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
  private readonly judge: ChainTwin;
  /** Chain by chain: its position, and then its whitened coefficients. */
  private states?: Float64Array;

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
    const views = Object.fromEntries(Object.entries(this.blocks).map(([name, { view }]) => [name, view]));
    this.judge = this.kernel.chain(views as ChainViews, this.shape);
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

  /** A point about the fit, drawn nearer to it until the quadratic is a fair guide there. */
  private start(chain: number, state: Float64Array): void {
    const { target, walks, width, size, judge, shape } = this;
    const { logLambda, lambdaPriors, scale, df } = target;
    const random = new RandomStream().select(this.seed, chain, FIRST_CHAIN_STREAM - 1);
    state.set(logLambda);
    for (let reach = DISPERSION; reach > 1e-12; reach /= 2) {
      state[shape.penalties] =
        Math.log(scale) + shape.scaled * reach * Math.sqrt(2 / Math.max(df, 8)) * random.normal(width + size);
      for (const { place, centre, spread } of walks) {
        const { low = -Infinity, high = Infinity } = lambdaPriors[place] ?? {};
        state[place] = clamp(centre + reach * spread * random.normal(place), low, high);
      }
      for (let a = width; a < width + size; a++) state[a] = reach * Math.sqrt(scale) * random.normal(a);
      if (!judge.startAt(state.subarray(0, width), state.subarray(width))) continue;
      if (judge.remainder() < scale * (50 + size)) return;
    }
    throw new InputError(
      "the fit lies on the edge of its family's range, where a chain cannot start; try another link",
    );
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

  /** A verdict may turn on rounding, so the twin is not followed. It works out the device's last state afresh. */
  private gap(onGpu: (block: Block) => Float64Array, outputs: ReturnType<ArrowSampler["outputs"]>): number {
    const { judge, width, size, shape } = this;
    const position = onGpu(outputs.positions).subarray(-width);
    if (!judge.startAt(position, onGpu(outputs.last_white))) return Infinity;
    const { frame, departure } = judge.now;
    const errors = onGpu(outputs.departures)
      .subarray(-size)
      .map((value, a) => value - departure[a]);
    // A crushed coefficient is lost in the rounding of its departure, where it does no harm.
    const { origin } = this.target;
    const felt = errors.map((error, a) => (Math.abs(error) < 2 ** -22 * Math.abs(origin[a]) ? 0 : error));
    const white = frame.factor.multiplyTransposed(felt).reduce((most, error) => Math.max(most, Math.abs(error)), 0);
    const density = judge.logDensity(judge.now);
    const slack = TOLERANCE.perCoefficient * (size + Math.abs(density));
    return Math.max(
      Math.abs(onGpu(outputs.last_density)[0] - density) / (TOLERANCE.density + slack),
      Math.abs((onGpu(outputs.edfs).at(-1) as number) - frame.edf) / (TOLERANCE.edf + slack),
      white / (TOLERANCE.white * Math.exp(position[shape.penalties] / 2)),
    );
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
      compare: (onGpu) => this.gap(onGpu, outputs),
    });
    this.states = after;
    return tallies;
  }

  async advance(run: Run, leg: Leg, receive: (chain: number, trace: Trace) => void): Promise<void> {
    const { chains, width, size, proposals } = this;
    if (!this.states) {
      const states = new Float64Array(chains * (width + size));
      const stateOf = (chain: number): Float64Array =>
        states.subarray(chain * (width + size), (chain + 1) * (width + size));
      await run.part(0, () => run.loop(chains, (chain) => this.start(chain, stateOf(chain))));
      this.states = states;
    }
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
    traces.forEach((trace, chain) => {
      const own = tallies.subarray(chain * proposals.values.length);
      const sum = (moves: number[], kind: number): number =>
        moves.reduce((count, move) => count + own[4 * move + kind] + own[4 * move + 2 + kind], 0);
      trace.accepted.set(this.reported.map((moves) => sum(moves, 1) / sum(moves, 0)));
      receive(chain, trace);
    });
  }

  tune(parameters: Float64Array): void {
    this.proposals.tune(parameters, this.chains, this.width);
  }
}

export const arrowSampler: SamplerFactory = (target, chains, seed) => new ArrowSampler(target, chains, seed);
