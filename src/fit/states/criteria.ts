// The scores of a curve on states at one λ, in the form that the criteria of an additive model read.
import type { StateBasis } from "../../basis/states.ts";
import type { AdditiveScores } from "../../kernels/penalized-solver.ts";
import { absorbRow, createBand } from "../../math/band.ts";
import { dot } from "../../math/vector.ts";
import { valueAt } from "../../model/states/covariance.ts";
import { traceOf } from "../../model/states/state-model.ts";
import type { CriterionName } from "../options.ts";
import { StateSolver } from "./solver.ts";

export interface StateScores extends AdditiveScores {
  /** The mean deviance of rows that were left out. */
  cv: number;
}

/** ½ log|X'X|, where these are the columns of X. */
export function logVolumeOf(columns: Float64Array[]): number {
  const width = columns.length;
  const triangle = createBand(width, width);
  const row = new Float64Array(width);
  for (let i = 0; i < columns[0]?.length; i++) {
    for (let c = 0; c < width; c++) row[c] = columns[c][i];
    absorbRow(triangle, 0, row);
  }
  return row.reduce((total, _, c) => total + Math.log(triangle.values[c * width]), 0);
}

/** What the penalty leaves free besides a constant: the curves of the last state's unit derivatives, centred. */
export function freeCurves(basis: StateBasis, shares: Float64Array): Float64Array[] {
  const { count, size } = basis;
  const step = new Float64Array(size * (size + 1));
  return Array.from({ length: size - 2 }, (_, free) => {
    const state = new Float64Array(size).fill(1, free + 1, free + 2);
    const values = new Float64Array(count);
    for (let j = count - 2; j >= 0; j--) {
      basis.back(j, step);
      for (let r = size - 1; r > 0; r--) {
        let total = 0;
        for (let i = 1; i <= r; i++) total += step[r * (size + 1) + 1 + i] * state[i];
        state[r] = total;
      }
      values[j] = state[size - 1];
    }
    const mean = dot(values, shares);
    for (let j = 0; j < count; j++) values[j] -= mean;
    return values;
  });
}

/** Scores one set of rows at any λ. `folds` has a fold for each row. */
export class Scorer {
  private held?: StateSolver;
  private free?: Float64Array[];

  constructor(
    readonly solver: StateSolver,
    private readonly shares: Float64Array,
    private readonly n: number,
    private readonly folds?: { group: Float64Array; count: number },
  ) {}

  /** Only what `criteria` need, unless `inFull`, which also leaves the solver at the fit. */
  at(lambda: number, criteria: CriterionName[], inFull: boolean = false): StateScores {
    const { solver } = this;
    const penalized = solver.solve(lambda);
    const { logRatio } = solver.filter;
    const restrictedRatio = criteria.includes("ml") ? logRatio + this.restriction() : Number.NaN;
    const scores = { edf: Number.NaN, deviance: penalized, penalty: 0, logRatio, restrictedRatio, cv: Number.NaN };
    if (!inFull && criteria.every((name) => name === "reml" || name === "ml")) return scores;
    const isQuick = !inFull && solver.family.isLinear && !criteria.includes("cv");
    const quick = isQuick ? solver.filter.quickScores(solver.sums) : undefined;
    if (quick) return { ...scores, ...quick, penalty: Math.max(0, penalized - quick.deviance) };
    scores.deviance = solver.finish(lambda);
    scores.penalty = Math.max(0, penalized - scores.deviance);
    if (inFull || criteria.some((name) => name !== "cv")) scores.edf = traceOf(solver.filter, solver.sums);
    if (criteria.includes("cv")) scores.cv = this.heldOut(lambda) / this.n;
    return scores;
  }

  private heldOut(lambda: number): number {
    const { solver, folds } = this;
    if (!folds) return solver.leaveOneOut();
    const { weights, y } = solver.rows;
    this.held ??= new StateSolver(solver.basis, solver.rows, solver.family, solver.intercept);
    const { held } = this;
    let total = 0;
    for (let fold = 0; fold < folds.count; fold++) {
      const among = (isIn: boolean): Float64Array =>
        weights.map((weight, i) => ((folds.group[i] === fold) === isIn ? weight : 0));
      if (held.load({ y, weights: among(false) }).undetermined() !== undefined) return Number.NaN;
      held.solve(lambda);
      held.finish(lambda);
      total += held.weigh("fisher", among(true));
    }
    return total;
  }

  /** log|U'AU| − log|A| is log|N'A⁻¹N|, where U and N span the penalized and the free coefficients as users know them. */
  private restriction(): number {
    const { shares } = this;
    const { filter, basis } = this.solver;
    this.free ??= freeCurves(basis, shares);
    const { free } = this;
    const row = new Float64Array(filter.length);
    const onCurve = (weightAt: (j: number) => number): Float64Array => {
      for (let j = 0; j < shares.length; j++) row[valueAt(filter, j)] = weightAt(j);
      return filter.whiten(row);
    };
    const whitened = [
      ...Array.from({ length: filter.linear }, (_, l) => filter.whiten(row.slice().fill(1, l, l + 1))),
      onCurve((j) => shares[j]),
      // Centring adds a multiple of the row above to each of these, which leaves the volume as it is.
      ...free.map((curve) => onCurve((j) => curve[j])),
    ];
    return 2 * logVolumeOf(whitened) - 4 * logVolumeOf(free);
  }
}
