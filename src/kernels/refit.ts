// The iteration that refits a model, for any likelihood that can write its gram. Twin of shaders/lib/refit.wgsl.
import randomLibrary from "../../shaders/lib/random.wgsl";
import refitLibrary from "../../shaders/lib/refit.wgsl";
import { type Kernel, type Pass, type Shape, Status, type Views } from "../engine/job.ts";
import { arrowSize } from "../math/arrow.ts";
import { RandomStream, Stream } from "../math/random.ts";
import {
  ARROW_SOLVE_SHADER,
  type ArrowSolveShape,
  type ArrowSolveViews,
  factorPasses,
  passesOf,
  Round,
  scratchOf,
  solvePasses,
  solverFor,
  solveWorkspace,
  vectorLanes,
  writeAdditiveScores,
} from "./arrow-solve.ts";
import type { PenalizedSolver } from "./penalized-solver.ts";
import type { WeightKind } from "./row-family.ts";
import { countOf, devianceOf, gramLength } from "./row-pass.ts";
import { SopSteps } from "./sop.ts";

export interface RefitShape extends ArrowSolveShape {
  /** 1 to end on the determinants of the observed weights, as REML and ML need. */
  observed: number;
  /** 1 to end with a solve whose penalties are moved by `settings`. */
  shaken: number;
}

export type RefitViews = ArrowSolveViews & Record<"noise_floor", Float64Array>;

export interface LikelihoodTwin {
  /** At a departure from the anchor, in working coordinates. */
  writeGram(departure: Float64Array, kind: WeightKind, gram: Float64Array): void;
  /** How many times each level counts for the item in hand. */
  multiplicity?(): Float64Array | undefined;
  /** Writes its own outputs, once the item is fitted. */
  close?(): void;
}

/** Its shader writes `gram` from `departure` unless `is_settled()`, and defines `multiplicity(level)`. */
export interface RefitLikelihood<V, S> {
  name: string;
  shader: string;
  workspace(shape: S & RefitShape): Record<string, number>;
  /** The passes of one gram and their lanes, in order. */
  lanes(shape: S & RefitShape): Record<string, number>;
  /** The passes that write its own outputs. */
  closing?(shape: S & RefitShape): Record<string, number>;
  twin(views: V & RefitViews, shape: S & RefitShape): LikelihoodTwin;
}

export interface RefitKernel<V extends Views<V>, S extends Shape<S>> extends Kernel {
  refit(views: V & RefitViews, shape: S & RefitShape, seed: number): Refit;
}

const SOP_TOLERANCE = 2e-3;
const GPU_ROUNDS = { irls: 14, sop: 30 };
const CPU_ROUNDS = 400;

function passes(shape: RefitShape, lanes: Record<string, number>): Pass[] {
  const gramPasses = (round: number): Pass[] => passesOf({ ...lanes, take_gram: vectorLanes(shape) }, round);
  const { LINEAR, reselect, observed, shaken } = shape;
  const rounds = reselect ? GPU_ROUNDS.sop : LINEAR ? 1 : GPU_ROUNDS.irls;
  const iteration = (_: unknown, round: number): Pass[] => [
    ...(round === 0 || !LINEAR ? gramPasses(Round.iterating) : []),
    ...solvePasses(shape),
  ];
  return [
    ...passesOf({ start_item: vectorLanes(shape) }),
    ...Array.from({ length: rounds }, iteration).flat(),
    ...passesOf({ insist_on_convergence: 1 }),
    ...(shaken ? [...passesOf({ shake: vectorLanes(shape) }), ...solvePasses(shape, Round.forced)] : []),
    ...(observed
      ? [...gramPasses(Round.observed), ...factorPasses(shape, Round.observed), ...passesOf({ report_ratios: 1 })]
      : []),
  ];
}

/** The twin. Unlike the shader it halves a step that does not help, so it can finish what the shader cannot. */
class Refit {
  readonly solver: PenalizedSolver;
  readonly gram: Float64Array;
  scale = 0.5;
  /** Where the gram was taken. */
  private readonly origin: Float64Array;
  private readonly random = new RandomStream();

  constructor(
    private readonly views: RefitViews,
    private readonly shape: RefitShape,
    private readonly seed: number,
    private readonly likelihood: LikelihoodTwin,
  ) {
    this.solver = solverFor(views, shape);
    this.gram = new Float64Array(gramLength(shape));
    this.origin = new Float64Array(arrowSize(shape));
  }

  private takeGram(kind: WeightKind): void {
    const departure = this.origin.map((value, a) => value - this.views.anchor[a]);
    this.likelihood.writeGram(departure, kind, this.gram);
  }

  private stepDownhill(): boolean {
    const { solver, origin, gram } = this;
    const from = origin.slice();
    const before = devianceOf(gram) + solver.penaltyAt(from);
    for (let share = 1; share > 1e-8; share /= 2) {
      for (let a = 0; a < origin.length; a++) origin[a] = from[a] + share * solver.step[a];
      this.takeGram("fisher");
      if (devianceOf(gram) + solver.penaltyAt(origin) <= before * (1 + 1e-11)) return true;
    }
    return false;
  }

  private converge(): boolean {
    const { solver, gram, origin, views, shape } = this;
    const { bounds, log_lambda, settings } = views;
    const sop = new SopSteps(
      { low: bounds.subarray(0, shape.penalties), high: bounds.subarray(shape.penalties) },
      SOP_TOLERANCE,
    );
    const tolerance = shape.reselect || shape.shaken ? 1e-8 : 1e-16;
    this.takeGram("fisher");
    for (let round = 0, last = Infinity; round < CPU_ROUNDS; round++) {
      if (!solver.setLambda(log_lambda).factorize(gram)) return false;
      const { deviance, decrement } = solver.solve(gram, origin);
      this.scale =
        settings[0] ||
        Math.max(deviance, 1e-14 * devianceOf(gram), 1e-300) / Math.max(countOf(gram) - solver.edf, 1e-9);
      const balanced = !shape.reselect || sop.advance(solver, this.scale, log_lambda) <= SOP_TOLERANCE;
      const stalled = decrement < 1e-8 * this.scale && decrement >= last;
      if (balanced && (shape.LINEAR || decrement < tolerance * this.scale || stalled)) return true;
      // With large counts, rounding in the deviance hides the gain of the last steps.
      if (!shape.LINEAR && !this.stepDownhill()) return balanced && decrement < 1e-6 * this.scale;
      last = decrement;
    }
    return false;
  }

  private shake(item: number): void {
    const { solver, views, shape, origin, gram } = this;
    const { settings, log_lambda, noise_floor, anchor } = views;
    const least = solver.setLambda(log_lambda.map((value, j) => Math.max(value, noise_floor[j]))).stiffness.slice();
    this.random.select(this.seed, item, Stream.penaltyNoise);
    const moved = origin.map((value, a) => {
      const noise =
        least[a] > 0 ? (settings[a < shape.border ? 3 : 4] * this.random.normal(a)) / Math.sqrt(least[a]) : 0;
      return value - (1 - settings[2]) * anchor[a] - noise;
    });
    solver.setLambda(log_lambda).solve(gram, moved);
  }

  run(item: number): number {
    const { solver, views, shape, origin } = this;
    const { anchor, scores, departure } = views;
    solver.multiplicity = this.likelihood.multiplicity?.();
    origin.set(anchor);
    views.log_lambda.set(views.first_lambda);
    if (!this.converge()) return Status.noSolution;
    writeAdditiveScores(solver, scores);
    if (shape.shaken) this.shake(item);
    for (let a = 0; a < departure.length; a++) departure[a] = origin[a] - anchor[a] + solver.step[a];
    if (shape.observed) {
      origin.set(solver.beta);
      this.takeGram("observed");
      if (solver.factorize(this.gram)) scores.set([solver.logRatio(false), solver.logRatio(true)], 3);
    }
    this.likelihood.close?.();
    return Status.fitted;
  }
}

export function refitKernel<V extends Views<V>, S extends Shape<S>>(
  likelihood: RefitLikelihood<V, S>,
): RefitKernel<V, S> {
  const kernel = {
    name: likelihood.name,
    shader: [randomLibrary, ARROW_SOLVE_SHADER, refitLibrary, likelihood.shader].join("\n"),
    workspace: (shape: S & RefitShape) =>
      scratchOf({ ...solveWorkspace(shape), ...likelihood.workspace(shape), gram: gramLength(shape) }),
    passes: (shape: S & RefitShape) => [
      ...passes(shape, likelihood.lanes(shape)),
      ...passesOf(likelihood.closing?.(shape) ?? {}),
    ],
    refit: (views: V & RefitViews, shape: S & RefitShape, seed: number) =>
      new Refit(views, shape, seed, likelihood.twin(views, shape)),
    twin(views: V & RefitViews, shape: S & RefitShape, seed: number) {
      const refit = kernel.refit(views, shape, seed);
      return (item: number) => refit.run(item);
    },
  };
  return kernel as unknown as RefitKernel<V, S>;
}
