// Least squares with a diagonal ridge, and SCAD or the lasso on the norms of groups of coefficients:
//   |e − Uδ|² + Σ ridge·γ² + Σ gain·p(|γ of a group|),  where γ = anchor + δ and e holds the residuals at the anchor.
// A step is the local quadratic approximation of Fan and Li (2001). Alone it only creeps towards a zero, and needs a
// cutoff. So each step starts by moving every group to its best length, which is exactly 0 where that is optimal.
import { ArrowFactor } from "../../../math/arrow.ts";
import { dotAt } from "../../../math/runs.ts";

/** "one-step" keeps SCAD's slopes at the unpenalized fit, and so is a weighted group lasso. */
export const RULES = ["scad", "one-step", "lasso"] as const;
export type Rule = (typeof RULES)[number];

const SCAD_A = 3.7;

export interface GroupProblem {
  /** By rows, each with its entry of U'e at the end. */
  gram: Float64Array;
  anchor: Float64Array;
  /** Group g has the coefficients from `edges[g]` up to `edges[g + 1]`. */
  edges: Uint32Array;
  gains: Float64Array;
}

export interface Penalty {
  ridge: Float64Array;
  /** Each group's λ. At 0 it is free. */
  thresholds: Float64Array;
}

/** A step ends the search if its square, weighted by the gram's diagonal, is below `absolute` plus `relative` times that of δ. */
export interface Tolerance {
  absolute: number;
  relative: number;
  steps: number;
}

export class GroupSolver {
  readonly departure: Float64Array;
  /** Of each group: exactly 0 if it was dropped. */
  readonly norms: Float64Array;
  /** The diagonal that the last step added to the gram. */
  readonly stiffness: Float64Array;
  /** The coefficients that were kept, and the root of their gram plus `stiffness`. */
  active: number[] = [];
  factor = new ArrowFactor({ border: 0, levels: 0, block: 0 });
  converged = true;
  private readonly size: number;
  private readonly slopes: Float64Array;
  private readonly picked: Float64Array;
  private readonly previous: Float64Array;
  private readonly pull: Float64Array;
  private readonly direction: Float64Array;

  /** The problem's arrays are read anew in each `solve`. */
  constructor(
    private readonly problem: GroupProblem,
    private readonly rule: Rule,
  ) {
    this.size = problem.anchor.length;
    const vector = (): Float64Array => new Float64Array(this.size);
    [this.departure, this.stiffness, this.previous, this.pull, this.direction] = Array.from({ length: 5 }, vector);
    this.norms = new Float64Array(problem.gains.length);
    this.slopes = this.norms.slice();
    this.picked = new Float64Array(problem.gram.length);
  }

  /** False if the coefficients are not determined. */
  solve({ ridge, thresholds }: Penalty, tolerance: Tolerance): boolean {
    const { departure, previous, norms, slopes, rule, size } = this;
    const { gram, gains } = this.problem;
    norms.fill(1);
    slopes.fill(0);
    departure.fill(0);
    if (!this.ridgeStep(ridge)) return false;
    this.converged = thresholds.every((threshold) => threshold === 0);
    for (let step = 0; step < tolerance.steps && !this.converged; step++) {
      previous.set(departure);
      for (let g = 0; g < norms.length; g++) {
        const tapered = Math.max(SCAD_A * thresholds[g] - norms[g], 0) / (SCAD_A - 1);
        if (step === 0 || rule === "scad")
          slopes[g] = gains[g] * (rule === "lasso" ? thresholds[g] : Math.min(thresholds[g], tapered));
        if (slopes[g] > 0) this.stretch(g, ridge);
      }
      if (!this.ridgeStep(ridge)) return false;
      let excess = 0;
      for (let j = 0; j < size; j++)
        excess += gram[j * (size + 2)] * ((departure[j] - previous[j]) ** 2 - tolerance.relative * departure[j] ** 2);
      this.converged = excess <= tolerance.absolute;
    }
    return true;
  }

  /** Each coefficient's share of the edf. */
  freedoms(): Float64Array {
    const { active, factor, stiffness } = this;
    const inverse = active.some((j) => stiffness[j] > 0) ? factor.invert() : undefined;
    const shares = new Float64Array(this.size);
    active.forEach((j, i) => {
      shares[j] = 1 - stiffness[j] * (inverse?.[i * (active.length + 2)] ?? 0);
    });
    return shares;
  }

  private residualProduct(j: number): number {
    const { size, problem } = this;
    return problem.gram[j * (size + 1) + size] - dotAt(problem.gram, j * (size + 1), this.departure, 0, size);
  }

  /** With the others held, moves a group along itself, or if that would not do, along the pull of the data. */
  private stretch(g: number, ridge: Float64Array): void {
    const { departure, pull, direction, norms, size } = this;
    const { gram, anchor, edges } = this.problem;
    const [from, to, half] = [edges[g], edges[g + 1], this.slopes[g] / 2];
    const inner = (a: Float64Array, b: Float64Array): number => dotAt(a, from, b, from, to - from);
    for (let j = from; j < to; j++) {
      direction[j] = anchor[j] + departure[j];
      departure[j] = -anchor[j];
    }
    for (let j = from; j < to; j++) pull[j] = this.residualProduct(j);
    if (!(inner(direction, pull) > half * Math.sqrt(inner(direction, direction))))
      direction.set(pull.subarray(from, to), from);
    const length = Math.sqrt(inner(direction, direction));
    const gain = inner(direction, pull) - half * length;
    norms[g] = 0;
    if (!(gain > 0)) return;
    let curvature = 0;
    for (let j = from; j < to; j++)
      curvature +=
        direction[j] * (dotAt(gram, j * (size + 1) + from, direction, from, to - from) + ridge[j] * direction[j]);
    for (let j = from; j < to; j++) departure[j] += (gain / curvature) * direction[j];
    norms[g] = (gain / curvature) * length;
  }

  private ridgeStep(ridge: Float64Array): boolean {
    const { departure, stiffness, norms, slopes, picked, size } = this;
    const { gram, anchor, edges } = this.problem;
    const active: number[] = [];
    norms.forEach((norm, g) => {
      for (let j = edges[g]; j < edges[g + 1] && norm > 0; j++) {
        active.push(j);
        stiffness[j] = ridge[j] + slopes[g] / (2 * norm);
        departure[j] = 0;
      }
    });
    const count = active.length;
    const [added, side] = [new Float64Array(count), new Float64Array(count)];
    for (let i = 0; i < count; i++) {
      const j = active[i];
      for (let l = i; l < count; l++) picked[i * (count + 1) + l] = gram[j * (size + 1) + active[l]];
      added[i] = stiffness[j];
      side[i] = this.residualProduct(j) - stiffness[j] * anchor[j];
    }
    if (count !== this.factor.size) this.factor = new ArrowFactor({ border: count, levels: 0, block: 0 });
    if (!this.factor.factorize(picked, added, 1e-11)) return false;
    this.factor.solve(side);
    for (let i = 0; i < count; i++) departure[active[i]] = side[i];
    this.active = active;
    for (let g = 0; g < norms.length; g++) {
      if (norms[g] === 0) continue;
      let squares = 0;
      for (let j = edges[g]; j < edges[g + 1]; j++) squares += (anchor[j] + departure[j]) ** 2;
      norms[g] = Math.max(Math.sqrt(squares), 1e-30);
    }
    return true;
  }
}
