// The gradient of a criterion in log λ. The coefficients move by dβ/dρⱼ = −(H + S)⁻¹λⱼSⱼβ, so whatever depends on them
// comes down to one more solve (Wood 2011).
import type { AdditiveScores, PenalizedSolver } from "../../kernels/penalized-solver.ts";
import { dot } from "../../math/vector.ts";
import { type Expansion, solveAt } from "./irls.ts";
import { type Judge, needsEdf, type Scored } from "./judge.ts";

/** A solve, with the expansion that it was made from. */
export interface Stage {
  expansion: Expansion;
  solver: PenalizedSolver;
}

/** What the criterion does not read is left at 0, since the edf costs an inverse. */
export function scoresOf(
  criterion: Scored | "all",
  solver: PenalizedSolver,
  fisher: PenalizedSolver = solver,
): AdditiveScores {
  const wants = (name: Scored): boolean => criterion === name || criterion === "all";
  return {
    deviance: solver.deviance,
    penalty: solver.penalty,
    edf: criterion === "all" || needsEdf(criterion) ? fisher.edf : 0,
    logRatio: wants("reml") ? solver.logRatio(false) : 0,
    restrictedRatio: wants("ml") ? solver.logRatio(true) : 0,
  };
}

export interface PartialGradient {
  /** With the weights held fixed. */
  direct: Float64Array;
  /** The criterion also moves as `amount`·tr(matrix·H) does, through the weights. */
  matrix(): Float64Array;
  amount: number;
}

/** Adds the effect of a gradient in β. */
export function addThroughCoefficients(
  solver: PenalizedSolver,
  inBeta: Float64Array,
  gradient: Float64Array,
): Float64Array {
  const pushed = solver.factor.solve(inBeta).map((value, a) => value * solver.beta[a]);
  return gradient.map((slope, j) => slope - dot(solver.share(j), pushed));
}

const NUDGE = 1e-4;

/** V·S·V, the change of the inverse as every λ grows together, is taken by differences so that it keeps to the arrow. */
function edfSlopes({ expansion, solver }: Stage): { slopes: Float64Array; matrix(): Float64Array } {
  const [lower, upper] = [-NUDGE, NUDGE].map(
    (shift) =>
      solveAt(
        solver.penalties,
        expansion,
        solver.lambda.map((lambda) => Math.log(lambda) + shift),
      ) ?? solver,
  );
  const [before, after] = [lower.freedoms(), upper.freedoms()];
  const perStiffness = solver.stiffness.map((s, a) => (s > 0 ? (after[a] - before[a]) / (2 * NUDGE * s) : 0));
  return {
    slopes: solver.lambda.map((_, j) => dot(solver.share(j), perStiffness)),
    matrix: () => lower.inverted().map((value, at) => (value - upper.inverted()[at]) / (2 * NUDGE)),
  };
}

export function partialGradient(
  judge: Judge,
  criterion: Scored,
  solver: PenalizedSolver,
  fisher: Stage,
): PartialGradient {
  const { perDeviance, perEdf } = judge.slopes(criterion, scoresOf(criterion, solver, fisher.solver));
  if (!needsEdf(criterion)) {
    const { dimensions, roughness } = solver.balance(criterion === "ml");
    return {
      direct: roughness.map((own, j) => perDeviance * own - dimensions[j] / 2),
      matrix: () => solver.inverted(criterion === "ml"),
      amount: 0.5,
    };
  }
  const { slopes, matrix } = edfSlopes(fisher);
  const inBeta = solver.beta.map((value, a) => -2 * perDeviance * solver.stiffness[a] * value);
  return {
    direct: addThroughCoefficients(
      solver,
      inBeta,
      slopes.map((slope) => perEdf * slope),
    ),
    matrix,
    amount: perEdf,
  };
}
