import shader from "../../shaders/additive-refit.wgsl";
import randomLibrary from "../../shaders/lib/random.wgsl";
import { type Kernel, type Pass, Status } from "../engine/job.ts";
import { arrowLength, arrowSize } from "../math/arrow.ts";
import { RandomStream, Stream } from "../math/random.ts";
import { Transform } from "../math/transform.ts";
import {
  ROW_PASS_SHADER,
  type RowPassShape,
  type RowPassViews,
  rowPassLanes,
  rowPassWorkspace,
} from "./additive-pass.ts";
import {
  ARROW_SOLVE_SHADER,
  type ArrowSolveShape,
  type ArrowSolveViews,
  factorPasses,
  levelLanes,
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
import { RowFamily, type WeightKind } from "./row-family.ts";
import { countOf, type DataBlock, devianceOf, gramLength, inBlocks, RowPass } from "./row-pass.ts";
import { SopSteps } from "./sop.ts";

export interface RefitShape extends ArrowSolveShape, RowPassShape {
  /** 1 to end on the determinants of the observed weights, as REML and ML need. */
  observed: number;
  /** 1 to end with a solve whose penalties are moved by `settings`. */
  shaken: number;
  /** 1 if the weights resample whole levels. */
  whole_levels: number;
}

export type RefitViews = ArrowSolveViews &
  RowPassViews &
  Record<"transform" | "prior_weights" | "noise_floor", Float64Array> &
  Record<"extents" | "level" | "by_level" | "level_starts", Uint32Array>;

export const SOP_TOLERANCE = 2e-3;
const GPU_ROUNDS = { irls: 14, sop: 30 };
const CPU_ROUNDS = 400;

function rowPasses(shape: RefitShape, round: number): Pass[] {
  const { raw_border, border } = shape;
  const lanes = {
    expand: raw_border,
    ...rowPassLanes(shape),
    gather: raw_border + levelLanes(shape),
    project: border,
    take_gram: vectorLanes(shape),
  };
  return passesOf(lanes, round);
}

function passes(shape: RefitShape): Pass[] {
  const { LINEAR, reselect, observed, shaken } = shape;
  const rounds = reselect ? GPU_ROUNDS.sop : LINEAR ? 1 : GPU_ROUNDS.irls;
  const iteration = (_: unknown, round: number): Pass[] => [
    ...(round === 0 || !LINEAR ? rowPasses(shape, Round.iterating) : []),
    ...solvePasses(shape),
  ];
  return [
    ...passesOf({ start_item: vectorLanes(shape) }),
    ...Array.from({ length: rounds }, iteration).flat(),
    ...passesOf({ insist_on_convergence: 1 }),
    ...(shaken ? [...passesOf({ shake: vectorLanes(shape) }), ...solvePasses(shape, Round.forced)] : []),
    ...(observed
      ? [...rowPasses(shape, Round.observed), ...factorPasses(shape, Round.observed), ...passesOf({ report_ratios: 1 })]
      : []),
  ];
}

/** The twin. Unlike the shader it halves a step that does not help, so it can finish what the shader cannot. */
export class Refit {
  readonly solver: PenalizedSolver;
  readonly gram: Float64Array;
  scale = 0.5;
  private readonly transform: Transform;
  private readonly pass: RowPass;
  private readonly blocks: DataBlock[];
  /** Where the gram was taken. */
  private readonly origin: Float64Array;
  private readonly random = new RandomStream();

  constructor(
    private readonly views: RefitViews,
    private readonly shape: RefitShape,
    private readonly seed: number,
  ) {
    this.solver = solverFor(views, shape);
    this.transform = new Transform(shape, shape.raw_border, views.transform, views.extents);
    this.pass = new RowPass(this.transform.raw, RowFamily.fromCodes(shape.FAMILY, shape.LINK, views.settings[1]));
    this.blocks = inBlocks({ ...views, shape: this.transform.raw, count: shape.rows });
    this.gram = new Float64Array(gramLength(shape));
    this.origin = new Float64Array(arrowSize(shape));
  }

  private takeGram(kind: WeightKind): void {
    const { pass, transform, gram, views } = this;
    const raw = transform.expand(this.origin.map((value, a) => value - views.anchor[a]));
    pass.open();
    for (const block of this.blocks) pass.add(block, raw, kind);
    transform.projectMatrix(pass.close(), gram);
    gram.set(pass.gram.subarray(-2), gram.length - 2);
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
    const { anchor, scores, departure, level_starts, by_level, weights, prior_weights } = views;
    const drawn = (row: number): number => Math.max(weights[row] / prior_weights[row], 1e-6);
    if (shape.whole_levels) {
      solver.multiplicity = new Float64Array(shape.levels).map((_, g) =>
        level_starts[g] < level_starts[g + 1] ? drawn(by_level[level_starts[g]]) : 1,
      );
    }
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
    return Status.fitted;
  }
}

export const additiveRefit: Kernel<RefitViews, RefitShape> = {
  name: "additive-refit",
  shader: [randomLibrary, ROW_PASS_SHADER, ARROW_SOLVE_SHADER, shader].join("\n"),
  workspace: (shape) =>
    scratchOf({
      ...solveWorkspace(shape),
      ...rowPassWorkspace(shape),
      gram: gramLength(shape),
      raw: arrowLength({ ...shape, border: shape.raw_border }),
      half: shape.raw_border * (shape.border + 1),
      raw_departure: shape.raw_border,
    }),
  passes,
  twin(views, shape, seed) {
    const refit = new Refit(views, shape, seed);
    return (item) => refit.run(item);
  },
};
