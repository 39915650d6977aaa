// Least squares with ℓ1 penalties. With the subjects eliminated it is a lasso of the border's size, and no λ touches a row.
// Inside, every coordinate is a departure from an anchor, in units of its own standard error.
import { InputError } from "../../data/errors.ts";
import { type Block, input, output, Status, type Step, scratch, shared, step } from "../../engine/job.ts";
import type { Run } from "../../engine/run.ts";
import { SHARE_OF_STANDARD_ERROR } from "../../fit/contract.ts";
import type { Groups } from "../../fit/folds.ts";
import { arrowSize } from "../../math/arrow.ts";
import { type Band, backSolve, createBand, forwardSolve } from "../../math/band.ts";
import { factorizeBand } from "../../math/band-cholesky.ts";
import type { Lasso } from "../../math/lasso.ts";
import { clamp } from "../../math/minimize.ts";
import { quadraticForm } from "../../math/product.ts";
import { addAt } from "../../math/runs.ts";
import { extent, gather, groupBy, sum } from "../../math/vector.ts";
import { bindLasso, type LassoShape, lasso, projectGram } from "./batches/lasso.ts";
import worker from "./batches/sparse.worker.ts";
import { addPieces, addShare, mirror, partsFor, subjectShares } from "./batches/subject-shares.ts";
import type { SparseDesign, SparseTerm } from "./design.ts";
import { type Eliminated, eliminate } from "./eliminate.ts";
import { drawSubjects, type Estimate, type Loss, noiseOf, type Resamples, sampleOf, type Working } from "./loss.ts";
import { overFolds, type Sample, type Solved } from "./path.ts";

/** Some subjects' gram, and their residual sum of squares as a quadratic form. */
type Sums = Record<"gram" | "misfit", Float64Array>;

interface Batch {
  items: number;
  gram: Block;
  /** The steps that fill a gram that is not shared or loaded, and their nanoseconds. */
  before?: { steps: Step[]; cost: number; seed: number };
  /** Returns the item's λ. It may move the anchor. */
  load(item: number, anchor: Float64Array): number[];
  store(item: number, status: number, departure: Float64Array, signs: Float64Array): void;
  needsFloat64?: boolean;
}

/** Past these a cost is as good as 0 or ∞. The least leaves no difference undetermined. */
const COSTS = [1e-9, 1e14] as const;
/** One invocation solves an item, and a larger one would hold the device for too long. */
const LARGEST_ON_GPU = 160;
/** If the subjects' effects leave less of a column than this, float32 cannot subtract them. */
const LEAST_LEFT = 1e-4;

export class Squares implements Loss {
  readonly sample: Sample;
  readonly density = 4;
  readonly subjectFreedom: number;
  private readonly shape: LassoShape;
  private readonly whole: Sums;
  /** What one of ours is in each of the design's coordinates. */
  private readonly units: Float64Array;
  private readonly fixed: Record<"columns" | "stiffness" | "thresholds" | "anchor", Float64Array>;
  private readonly hessian: Float64Array;
  private readonly noise: number;
  /** σ² at weight 1. */
  private readonly variance: number;

  /** `lambda` gives the quadratic penalties. Results are most accurate near `anchor`. */
  static async create(run: Run, design: SparseDesign, lambda: number[], anchor: Float64Array): Promise<Squares> {
    const stiffness = design.stiffness(lambda).map((value) => value / design.meanWeight);
    const padded = new Float64Array(arrowSize(design.toRaw.working));
    padded.set(anchor);
    const subjects = await eliminate(
      run,
      design,
      design.toRaw.expand(padded),
      stiffness.subarray(design.size),
      noiseOf(design),
    );
    return new Squares(design, subjects, stiffness, anchor);
  }

  private constructor(
    private readonly design: SparseDesign,
    private readonly subjects: Eliminated,
    private readonly stiffness: Float64Array,
    private readonly origin: Float64Array,
  ) {
    const { size, toRaw } = design;
    const raw = toRaw.raw.border;
    this.sample = sampleOf(design);
    this.subjectFreedom = subjects.freedom;
    this.noise = noiseOf(design);
    this.variance = this.noise ** 2 * design.meanWeight;
    this.shape = { raw, size, free: design.free.length };
    this.whole = this.sumsOf(design.levels.map((_, subject) => subject));
    const plain = projectGram(this.whole.gram, toRaw.columns, this.shape, new Float64Array(size * size));
    const scales = origin.map((_, i) => 1 / (Math.sqrt(plain[i * (size + 1)] + stiffness[i]) || 1));
    this.units = scales.map((scale) => scale * this.noise);
    this.hessian = plain.map((value, at) => value * scales[at % size] * scales[Math.floor(at / size)]);
    // ADMM does best with a threshold near the standard error of one B-spline's coefficient.
    const thresholds = new Float64Array(size).fill(1);
    for (const { term, first, count } of design.terms) {
      const own = design.rows.layout.terms[term];
      const typical = sum(subjects.squares.subarray(own.first, own.first + own.size)) / own.size || 1;
      for (let i = first; i < first + count; i++) thresholds[i] = 1 / (scales[i] * Math.sqrt(typical));
    }
    this.fixed = {
      columns: toRaw.columns.map((value, at) => value * scales[Math.floor(at / raw)]),
      stiffness: scales.map((scale, i) => stiffness[i] * scale * scale),
      anchor: origin.map((value, i) => value / this.units[i]),
      thresholds,
    };
  }

  /** Each subject's own effects are fitted to it, so the misfit is its penalized sum of squares less their penalty. */
  private sumsOf(members: Uint32Array): Sums {
    const { shares, effects } = this.subjects;
    const { block } = this.design.toRaw.raw;
    const { raw, size } = this.shape;
    const [gram, penalty] = [0, 1].map(() => new Float64Array((raw + 1) ** 2));
    for (const subject of members) {
      addShare(shares, subject, block, 1, raw + 1, gram);
      for (let b = 0, piece = subject * block; b < block; b++, piece++)
        addPieces(effects, piece, piece + 1, this.stiffness[size + b], raw + 1, penalty);
    }
    penalty[penalty.length - 1] = 0;
    return {
      gram: mirror(gram, raw + 1),
      misfit: mirror(
        gram.map((value, at) => value - penalty[at]),
        raw + 1,
      ),
    };
  }

  /** The raw departure, negated, and then 1: what a piece multiplies to give its residual. */
  private against(departure: Float64Array): Float64Array {
    const { raw, size } = this.shape;
    const v = new Float64Array(raw + 1).fill(1, raw);
    for (let i = 0; i < size; i++) addAt(v, 0, -departure[i], this.fixed.columns, i * raw, raw);
    return v;
  }

  private devianceOf({ misfit }: Sums, departure: Float64Array): number {
    return Math.max(0, quadraticForm(misfit, this.against(departure))) * this.variance;
  }

  private coordinatesOf(departure: Float64Array, signs: Float64Array): Float64Array {
    const { size } = this.shape;
    const { levels, toRaw } = this.design;
    const { block } = toRaw.raw;
    const { starts, columns, values } = this.subjects.effects;
    const out = new Float64Array(arrowSize(toRaw.working));
    for (let i = 0; i < size; i++) out[i] = signs[i] === 0 ? 0 : this.origin[i] + this.units[i] * departure[i];
    const v = this.against(departure);
    for (let piece = 0; piece < levels.length * block; piece++) {
      const to = size + levels[Math.floor(piece / block)] * block + (piece % block);
      for (let at = starts[piece]; at < starts[piece + 1]; at++) out[to] += this.noise * values[at] * v[columns[at]];
    }
    return out;
  }

  private writeCosts(lambda: number[], out: Float64Array): Float64Array {
    this.design.costs(lambda, out);
    for (let i = this.shape.free; i < out.length; i++)
      out[i] = clamp((out[i] * this.units[i]) / this.variance, ...COSTS);
    return out;
  }

  private onHost(lambda: number[]): { solver: Lasso; converged: boolean } {
    const [costs, departure, signs] = [0, 1, 2].map(() => new Float64Array(this.shape.size));
    const views = { ...this.fixed, gram: this.whole.gram, costs: this.writeCosts(lambda, costs), departure, signs };
    const { solver, project } = bindLasso(views, this.shape);
    project();
    const outcome = solver.solve();
    if (outcome === "undetermined")
      throw new InputError("the rows do not determine the model's unpenalized coefficients");
    return { solver, converged: outcome === "solved" };
  }

  solve(lambda: number[]): Estimate {
    const { solver, converged } = this.onHost(lambda);
    const { departure, signs } = solver;
    return {
      coordinates: this.coordinatesOf(departure, signs),
      deviance: this.devianceOf(this.whole, departure),
      converged,
    };
  }

  /** With the term's differences held at 0, the steepest slope among them is exactly the λ that holds them there. */
  range(penalty: number, lambda: number[]): [number, number] {
    const { first, count } = this.design.terms.find((term) => term.penalty === penalty) as SparseTerm;
    const { gradient } = this.onHost(lambda.with(penalty, Infinity)).solver;
    const perCost = (i: number): number => this.variance / this.units[first + i];
    const [, steepest] = extent(
      gradient.subarray(first, first + count).map((slope, i) => Math.abs(slope) * perCost(i)),
    );
    const ofNoise = perCost(0) / this.fixed.thresholds[first];
    const high = 1.01 * Math.max(steepest, 0.1 * ofNoise);
    return [Math.min(1e-3 * high, 0.01 * ofNoise), high];
  }

  private execute(run: Run, { items, gram, before, load, store, needsFloat64 }: Batch): Promise<void> {
    const { shape, fixed, hessian } = this;
    const { size, raw } = shape;
    const [anchor, costs, departure, signs] = [input(size), input(size), output(size), output(size)];
    const constants = {
      columns: shared(fixed.columns),
      stiffness: shared(fixed.stiffness),
      thresholds: shared(fixed.thresholds),
    };
    return run.execute({
      items,
      steps: [...(before?.steps ?? []), step(lasso, { gram, ...constants, anchor, costs, departure, signs }, shape)],
      cost: 4 * raw * size * size + (before?.cost ?? 0),
      seed: before?.seed,
      worker,
      load: (item) => {
        anchor.view.set(fixed.anchor);
        this.writeCosts(load(item, anchor.view), costs.view);
        return needsFloat64 || size > LARGEST_ON_GPU ? Status.needsFloat64 : Status.fitted;
      },
      store: (item, status) => store(item, status, departure.view, signs.view),
      // No function of the coefficients differs by more standard errors than this.
      compare(onGpu) {
        const theirs = onGpu(departure);
        const gap = departure.view.map((value, i) => theirs[i] - value);
        return Math.sqrt(Math.max(0, quadraticForm(hessian, gap))) / SHARE_OF_STANDARD_ERROR;
      },
    });
  }

  /** Stein's: the subjects' own, and tr(H⁻¹·misfit) among the coordinates that are not 0. */
  private edfOf(signs: Float64Array, misfit: Float64Array): number {
    const { size } = this.shape;
    const active = [...signs.keys()].filter((i) => signs[i] !== 0);
    if (!this.stiffness.some(Boolean)) return active.length;
    const rowOf = (matrix: Float64Array, a: number): Float64Array => gather(matrix.subarray(active[a] * size), active);
    const factor: Band = createBand(active.length, active.length);
    active.forEach((i, a) => {
      factor.values.set(rowOf(this.hessian, a).subarray(a), a * active.length);
      factor.values[a * active.length] += this.fixed.stiffness[i] + 1e-13;
    });
    factorizeBand(factor);
    return active.reduce((total, _, a) => {
      const column = rowOf(misfit, a);
      forwardSolve(factor, column);
      backSolve(factor, column);
      return total + column[a];
    }, this.subjectFreedom);
  }

  solveAll(run: Run, lambdas: number[][], receive: (item: number, solved?: Solved) => void): Promise<void> {
    const misfit = projectGram(this.whole.misfit, this.fixed.columns, this.shape, this.hessian.slice());
    return this.execute(run, {
      items: lambdas.length,
      gram: shared(this.whole.gram),
      load: (item) => lambdas[item],
      store: (item, status, departure, signs) =>
        status !== Status.fitted
          ? receive(item)
          : receive(item, {
              deviance: this.devianceOf(this.whole, departure),
              edf: this.edfOf(signs, misfit),
              coefficients: () => this.design.toRaw.expand(this.coordinatesOf(departure, signs)),
            }),
    });
  }

  async heldOut(run: Run, lambdas: number[][], { group, count }: Groups): Promise<Float64Array> {
    const { order, starts } = groupBy(group, count);
    const known = new Map<number, Sums>();
    const heldBy = (item: number): Sums => {
      const fold = Math.floor(item / lambdas.length);
      const sums = known.get(fold) ?? this.sumsOf(order.subarray(starts[fold], starts[fold + 1]));
      if (known.size * sums.gram.length > 2 ** 21) known.clear();
      known.set(fold, sums);
      return sums;
    };
    const gram = input(this.whole.gram.length);
    const losses = new Float64Array(count * lambdas.length);
    await this.execute(run, {
      items: losses.length,
      gram,
      load: (item) => {
        gram.view.set(this.whole.gram);
        addAt(gram.view, 0, -1, heldBy(item).gram, 0, gram.view.length);
        return lambdas[item % lambdas.length];
      },
      store: (item, status, departure) => {
        losses[item] = status === Status.fitted ? this.devianceOf(heldBy(item), departure) : Number.NaN;
      },
    });
    return overFolds(losses, lambdas.length);
  }

  async working(): Promise<Working> {
    return { gram: this.design.pilot.model.parts.gram, warnings: [] };
  }

  resample(run: Run, lambda: number[], { plan, clusters, centres, receive }: Resamples): Promise<void> {
    const { shares, squares } = this.subjects;
    const { raw, size, free } = this.shape;
    const subjects = clusters.group.length;
    const drawn = drawSubjects(clusters, plan);
    const gram = scratch(this.whole.gram.length);
    const { firsts, starts, columns, values } = shares;
    const pieces = { firsts: shared(firsts), starts: shared(starts), columns: shared(columns), values: shared(values) };
    const sums = step(
      subjectShares,
      { ...pieces, weights: drawn.weights, whole: shared(this.whole.gram), gram },
      { subjects, block: this.design.toRaw.raw.block, width: raw + 1, parts: partsFor(subjects, raw + 1) },
    );
    const moved = new Float64Array(size);
    return this.execute(run, {
      items: plan.replicates,
      gram,
      before: { steps: [drawn.step, sums], cost: 5 * values.length, seed: plan.seed },
      needsFloat64: squares.some((square, j) => this.whole.gram[j * (raw + 2)] < LEAST_LEFT * square),
      load: (item, anchor) => {
        centres(item, moved);
        for (let i = 0; i < size; i++) anchor[i] -= moved[i] / this.units[i];
        return lambda;
      },
      store: (item, status, departure, signs) => {
        const coordinates = this.origin.map((value, i) => value + this.units[i] * departure[i]);
        receive(item, status, coordinates, signs.subarray(free).filter(Boolean).length);
      },
    });
  }
}
