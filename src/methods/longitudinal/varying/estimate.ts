// What each method hands back, and the part that all but the componentwise one share.

import { InputError } from "../../../data/errors.ts";
import type { Run } from "../../../engine/run.ts";
import type { Folds } from "../../../fit/folds.ts";
import type { BootstrapPlan, Replicates } from "../../../inference/problem.ts";
import { dot } from "../../../math/vector.ts";
import type { SelectionPath } from "../../../model/varying-model.ts";
import { rowWriter } from "../sums/design.ts";
import type { GroupSolver, Penalty } from "../sums/group-solver.ts";
import { MOST_JACKKNIFED } from "../sums/jackknife.ts";
import { type Reported, resampleSubjects } from "../sums/resample.ts";
import { type Root, sandwichOf, solveKept } from "../sums/sandwich.ts";
import { type System, solveExactly } from "../sums/system.ts";
import type { Setting } from "./setting.ts";

export interface Tuning {
  /** Null where λ is to be chosen. */
  lambda: (number | null)[];
  folds: Folds;
}

export interface Choice {
  lambda: number[];
  atBoundary?: boolean[];
  /** On the working scale. */
  cv: number;
  path?: SelectionPath;
}

/** In working coordinates. */
export interface Estimate extends Choice {
  setting: Setting;
  coefficients: Float64Array;
  freedoms: Float64Array;
  /** Of the sandwich covariance, and of what the smoothing bias adds to it. */
  root: Root;
  biasRoot: Root;
  converged: boolean;
  /** `reported` is handed departures from `coefficients`. */
  bootstrap(run: Run, plan: BootstrapPlan, reported: Reported): Promise<Replicates>;
  /** Absent if the method is not penalized least squares. */
  squares?: Squares & { leverages(): Float64Array };
}

/** A least-squares problem, with its penalty at any λ. */
export interface Squares {
  setting: Setting;
  system: System;
  penaltyAt(lambda: ArrayLike<number>): Penalty;
}

/** The place of the lowest score. A later one must win by more than `margin`, so that rounding does not decide a tie. */
export function lowest(scores: number[], margin: number): number {
  return scores.reduce((best, score, i) => (score < scores[best] - margin ? i : best), 0);
}

/** A gain of less than this share of a row's variance is no gain. */
export const TIE = 0.01;

export async function finishSquares(run: Run, squares: Squares, choice: Choice): Promise<Estimate> {
  const { setting, system } = squares;
  const { k } = setting.design;
  const penalty = squares.penaltyAt(choice.lambda);
  const solver = solveExactly(system, penalty);
  if (!solver) throw new InputError("the coefficients are not determined at this λ; use a larger λ or a smaller k");
  const { departure } = solver;
  const jackknife = setting.sample.plan.jackknife ?? setting.sample.subjects.count <= MOST_JACKKNIFED;
  const { root, dispersion } = await sandwichOf(run, system, solver, jackknife);
  // The penalty is a prior, on the scale of each curve's own scores.
  const spread = penalty.ridge.map((ridge, j) => ridge && Math.sqrt(ridge * dispersion(j - (j % k), j - (j % k) + k)));
  const alone = (j: number): Float64Array => new Float64Array(spread.length).fill(spread[j], j, j + 1);

  function leverages(): Float64Array {
    const rowAt = rowWriter(system.design);
    return system.design.response.map((_, row) => {
      const own = rowAt(row);
      return dot(own, solveKept(solver as GroupSolver, own));
    });
  }

  return {
    ...choice,
    setting,
    coefficients: system.anchor.map((value, j) => value + departure[j]),
    freedoms: solver.freedoms(),
    root,
    biasRoot: [...spread.keys()].filter((j) => spread[j] > 0).map((j) => solveKept(solver, alone(j))),
    converged: solver.converged,
    squares: { ...squares, leverages },
    bootstrap(later, plan, reported) {
      const departureOf = (solved: Float64Array) =>
        reported.departureOf(solved.map((value, j) => value - departure[j]));
      return resampleSubjects(later, system, penalty, plan, { ...reported, departureOf }, spread);
    },
  };
}
