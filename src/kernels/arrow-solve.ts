// The host's side of shaders/lib/arrow-solve.wgsl: its blocks, its passes, and when float32 will do.
import arrowLibrary from "../../shaders/lib/arrow.wgsl";
import solveLibrary from "../../shaders/lib/arrow-solve.wgsl";
import productLibrary from "../../shaders/lib/product.wgsl";
import type { Pass } from "../engine/job.ts";
import { type ArrowShape, arrowLength, arrowSize, diagonalAt } from "../math/arrow.ts";
import { lanesFor } from "./lanes.ts";
import { PenalizedSolver } from "./penalized-solver.ts";

export const ARROW_SOLVE_SHADER: string = [productLibrary, arrowLibrary, solveLibrary].join("\n");

export interface ArrowSolveShape extends ArrowShape {
  /** 1 if the deviance is exactly quadratic. */
  LINEAR: number;
  penalized: number;
  penalties: number;
  /** 1 to choose λ again, within `bounds`. */
  reselect: number;
}

export type ArrowSolveViews = Record<
  "diagonals" | "anchor" | "settings" | "bounds" | "first_lambda" | "log_lambda" | "scores" | "departure",
  Float64Array
>;

/** One invocation factorizes the border, and past this size it would hold the device for too long. */
export const WIDEST_GPU_BORDER = 256;

/** Each coefficient adds its rounding to the edf, and levels that are alike all round the same way. */
export const MOST_SCORED_COEFFICIENTS = 2000;

export const Round = { iterating: 0, forced: 1, observed: 2 } as const;

export const levelLanes = ({ levels }: ArrowShape): number => (levels > 0 ? lanesFor(16 * levels) : 0);

export function scratchOf(lengths: Record<string, number>): Record<string, { kind: "scratch"; length: number }> {
  return Object.fromEntries(Object.entries(lengths).map(([name, length]) => [name, { kind: "scratch", length }]));
}

export function solveWorkspace(shape: ArrowSolveShape): Record<string, number> {
  const { border, block, penalties } = shape;
  const size = arrowSize(shape);
  return {
    factor: arrowLength(shape),
    inverse: border * border,
    carried: levelLanes(shape) * (border + 1 + block),
    bulk: border,
    stiffness: size,
    beta: size,
    moved: size,
    pull: size,
    stride: size,
    variance: size,
    state: 2 + 2 * penalties,
  };
}

export function passesOf(lanes: Record<string, number>, round: number = Round.iterating): Pass[] {
  return Object.entries(lanes).flatMap(([entry, count]) => (count > 0 ? [{ entry, lanes: count, round }] : []));
}

export const vectorLanes = (shape: ArrowShape): number => lanesFor(4 * arrowSize(shape));

export function factorPasses(shape: ArrowShape, round: number): Pass[] {
  return passesOf({ eliminate: levelLanes(shape), condense: shape.border, factorize: 1 }, round);
}

/** A forced round only moves the coefficients. */
export function solvePasses(shape: ArrowShape, round: number = Round.iterating): Pass[] {
  const scored = +(round === Round.iterating);
  const levels = levelLanes(shape);
  const rest = { invert: scored * shape.border, substitute: levels, advance: shape.border + levels, update: scored };
  return [...factorPasses(shape, round), ...passesOf(rest, round)];
}

/** Nanoseconds for one solve with its edf. */
export function solveCost({ border, levels, block }: ArrowShape): number {
  return 2000 + border ** 3 * 0.6 + levels * block * (100 + 2 * border ** 2);
}

export function solverFor({ diagonals }: Pick<ArrowSolveViews, "diagonals">, shape: ArrowSolveShape): PenalizedSolver {
  return new PenalizedSolver({ shape, penalized: shape.penalized, diagonals });
}

export function writeAdditiveScores(solver: PenalizedSolver, scores: Float64Array): void {
  scores.set([solver.edf, solver.deviance, solver.penalty, solver.logRatio(false), solver.logRatio(true)]);
}

/** For a solve with a factor that was made in float64, where rounding grows only as the root of the inflation. */
export function suitsFloat32Cholesky(solver: PenalizedSolver, gram: Float64Array): boolean {
  const inverse = solver.inverted();
  return solver.stiffness.every((s, a) => {
    const at = diagonalAt(solver.penalties.shape, a);
    return (gram[at] + s) * inverse[at] <= 1e7;
  });
}
