// Fisher scoring under a shape. Each step is a constrained least-squares fit, and a point between two curves that have
// the shape has it too, so halving a step never leaves it.
import { systemByRotations } from "../../fit/reduction.ts";
import { curveAt, type SortedRows } from "../../fit/rows.ts";
import { determinedTest } from "../../kernels/choose.ts";
import type { RowFamily } from "../../kernels/row-family.ts";
import { multiply } from "../../math/band.ts";
import { dot } from "../../math/vector.ts";
import { inFours } from "../../model/penalties.ts";
import { type Constrained, ShapedSystem } from "./constrained.ts";
import type { Constraint } from "./shapes.ts";

export interface FamilyRows extends SortedRows {
  family: RowFamily;
  offset: Float64Array;
}

/** The least-squares problem that stands in for the likelihood at a curve. */
export interface Working {
  deviance: number;
  pearson: number;
  weights: Float64Array;
  system: Float64Array;
}

export interface Scoring {
  constraint: Constraint;
  rows: FamilyRows;
  /** A curve that has the shape. */
  start: Float64Array;
  /** The log λ for a working problem, given the last. */
  choose(working: ShapedSystem, last?: number[]): number[];
  /** How many times at most λ is chosen, before it is held. */
  choices: number;
  tension?(logLambda: number[]): Float64Array;
  /** On the scale of η. */
  tolerance: number;
}

const MAX_STEPS = 100;
const MAX_HALVINGS = 30;
const SETTLED_LAMBDA = 1e-3;

function workingAt({ penalties: { basis } }: Constraint, rows: FamilyRows, coefficients: Float64Array): Working {
  const curve = curveAt(basis, coefficients, rows);
  const [weights, scores] = [0, 1].map(() => new Float64Array(curve.length));
  const eta = curve.map((value, i) => value + rows.offset[i]);
  const deviance = rows.family.weigh({ ...rows, eta }, curve.length, "fisher", weights, scores);
  const residuals = scores.map((score, i) => (weights[i] > 0 ? score / weights[i] : 0));
  const response = curve.map((value, i) => value + residuals[i]);
  const system = systemByRotations(basis, { ...rows, weights, response });
  return { deviance, pearson: dot(residuals, scores), weights, system };
}

/** Undefined if the rows do not determine a curve. */
export function scoreUnderShape(scoring: Scoring): (Constrained & Working) | undefined {
  const { constraint, rows, choices, tolerance } = scoring;
  const { basis, shape, nullSpace } = constraint.penalties;
  let coefficients = scoring.start;
  let working = workingAt(constraint, rows, coefficients);
  if (!determinedTest(shape)(working.system, inFours(nullSpace))) return undefined;
  let last: number[] | undefined;
  let isSettled = false;
  for (let step = 0; ; step++) {
    const logLambda: number[] =
      last && (isSettled || step >= choices)
        ? last
        : scoring.choose(new ShapedSystem(constraint, working.system), last);
    isSettled = last?.every((value, p) => Math.abs(value - logLambda[p]) < SETTLED_LAMBDA) ?? false;
    last = logLambda;
    const tension = scoring.tension?.(logLambda);
    const roughness = (beta: Float64Array): number =>
      basis.penalties.reduce((total, { root }, p) => {
        const pulls = multiply(root, beta).map((pull, j) => pull - (tension?.[p * basis.size + j] ?? 0));
        return total + Math.exp(logLambda[p]) * dot(pulls, pulls);
      }, 0);
    const solved = new ShapedSystem(constraint, working.system, tension).solve(logLambda);
    const from = coefficients;
    const ceiling = (working.deviance + roughness(from)) * (1 + 1e-10) + 1e-10;
    const move = solved.coefficients.reduce((most, value, j) => Math.max(most, Math.abs(value - from[j])), 0);
    let isDownhill = false;
    for (let halvings = 0; halvings < MAX_HALVINGS && !isDownhill; halvings++) {
      const trial = solved.coefficients.map((value, j) => from[j] + (value - from[j]) / 2 ** halvings);
      const there = workingAt(constraint, rows, trial);
      isDownhill = there.deviance + roughness(trial) <= ceiling;
      if (isDownhill) [coefficients, working] = [trial, there];
    }
    const hasArrived = isSettled && move < tolerance;
    if (hasArrived || !isDownhill || step === MAX_STEPS)
      return { ...solved, ...working, coefficients, converged: solved.converged && move < Math.max(tolerance, 1e-5) };
  }
}
