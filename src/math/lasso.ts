// Minimizes ½δ'Hδ − g'δ + Σ costᵢ·|anchorᵢ + δᵢ| over the departure δ. ADMM finds nearly the right zeros and signs, and an
// active-set method then mends them one at a time, until the conditions for a minimum hold to rounding.
// Twin of the pass `solve` in shaders/lasso.wgsl.
import { admm } from "./admm.ts";
import { type Band, backSolve, forwardSolve } from "./band.ts";
import { factorizeBand } from "./band-cholesky.ts";
import { clamp } from "./minimize.ts";
import { dotAt } from "./runs.ts";

/** H should have a diagonal near 1, and δ be in standard errors. */
export interface LassoProblem {
  /** The first `free` coordinates have no cost. */
  free: number;
  hessian: Float64Array;
  slope: Float64Array;
  anchor: Float64Array;
  costs: Float64Array;
  /** Of ADMM's soft threshold, which is cost over ρ. They change the time and not the answer. */
  thresholds: Float64Array;
}

const ADMM = { steps: 25, tolerance: 1e-4 };
/** Where H is singular among the non-zeros, this makes the step huge, and it then stops where one of them reaches 0. */
const JITTER = 1e-13;
const LEAST_FREE_PIVOT = 1e-11;
/** Of Newton's decrement, and of a slope's excess over its cost. */
const SETTLED = 1e-16;
const SLACK = 1e-10;
const MOST_REFINEMENTS = 3;

export class Lasso {
  readonly departure: Float64Array;
  /** Of anchor + δ, with 0 where that is exactly 0, and 1 for a free coordinate. */
  readonly signs: Float64Array;
  /** g − Hδ. */
  readonly gradient: Float64Array;
  private readonly size: number;
  private readonly active: Uint32Array;
  private readonly step: Float64Array;
  private readonly rho: Float64Array;
  private readonly factor: Band;

  /** `departure` and `signs` may be given, to be written into. The problem's arrays may change between solves. */
  constructor(
    private readonly problem: LassoProblem,
    departure?: Float64Array,
    signs?: Float64Array,
  ) {
    const size = problem.slope.length;
    this.size = size;
    this.departure = departure ?? new Float64Array(size);
    this.signs = signs ?? new Float64Array(size);
    this.gradient = new Float64Array(size);
    this.step = new Float64Array(size);
    this.rho = new Float64Array(size);
    this.active = new Uint32Array(size);
    this.factor = { size, width: size, stride: size, values: new Float64Array(size * size) };
  }

  /** Of H plus a diagonal, among the coordinates that have a sign. */
  private factorize(added?: Float64Array): boolean {
    const { size, active, factor, signs } = this;
    const { hessian } = this.problem;
    let count = 0;
    for (let i = 0; i < size; i++) if (signs[i] !== 0) active[count++] = i;
    factor.size = factor.width = count;
    for (let a = 0; a < count; a++) {
      for (let b = a; b < count; b++) factor.values[a * size + b - a] = hessian[active[a] * size + active[b]];
      factor.values[a * size] += JITTER + (added ? added[active[a]] : 0);
    }
    return factorizeBand(factor);
  }

  /** Leaves its answer in `departure` and `signs`. False if the free coordinates are not determined. */
  runAdmm(steps: number, tolerance: number): boolean {
    const { size, rho, factor, departure, signs } = this;
    const { free, slope, anchor, costs, thresholds } = this.problem;
    for (let i = free; i < size; i++) rho[i] = costs[i] / thresholds[i];
    signs.fill(1);
    if (!this.factorize(rho)) return false;
    for (let i = 0; i < free; i++) if (factor.values[i * size] ** 2 < LEAST_FREE_PIVOT) return false;
    const w = anchor.slice();
    const u = w.map((value, i) =>
      i < free ? 0 : thresholds[i] * (Math.sign(value) || clamp(slope[i] / costs[i], -1, 1)),
    );
    const minimize = (v: Float64Array): void => {
      for (let i = 0; i < size; i++) v[i] = slope[i] + rho[i] * (v[i] - anchor[i]);
      forwardSolve(factor, v);
      backSolve(factor, v);
      for (let i = 0; i < size; i++) v[i] += anchor[i];
    };
    admm({ costs, rho, minimize }, { w, u }, steps, tolerance);
    for (let i = 0; i < size; i++) {
      departure[i] = w[i] - anchor[i];
      signs[i] = i < free ? 1 : Math.sign(w[i]);
    }
    return true;
  }

  /** Newton's step with the signs held, into `step`. Returns its decrement. */
  private newton(): number {
    const { active, factor, gradient, signs, step } = this;
    const { costs } = this.problem;
    for (let a = 0; a < factor.size; a++) step[a] = gradient[active[a]] - costs[active[a]] * signs[active[a]];
    forwardSolve(factor, step);
    const decrement = dotAt(step, 0, step, 0, factor.size);
    backSolve(factor, step);
    return decrement;
  }

  /** Follows the step until a coordinate reaches 0. Returns that one, or −1. */
  private advance(): number {
    const { active, factor, departure, signs, step } = this;
    const { free, anchor } = this.problem;
    let length = 1;
    let blocking = -1;
    for (let a = free; a < factor.size; a++) {
      const i = active[a];
      const room = Math.max(0, signs[i] * (anchor[i] + departure[i]));
      if (-signs[i] * step[a] * length <= room) continue;
      length = room / Math.abs(step[a]);
      blocking = i;
    }
    for (let a = 0; a < factor.size; a++) departure[active[a]] += length * step[a];
    return blocking;
  }

  /** The zero whose slope is furthest past its cost, or −1. */
  private mostPressing(): number {
    const { size, gradient, signs } = this;
    let pressing = -1;
    for (let i = 0, most = SLACK; i < size; i++) {
      const excess = signs[i] === 0 ? Math.abs(gradient[i]) - this.problem.costs[i] : 0;
      if (excess <= most) continue;
      most = excess;
      pressing = i;
    }
    return pressing;
  }

  /** Every step lowers the objective, so no set of signs comes twice. */
  private finish(): boolean {
    const { size, departure, gradient, signs } = this;
    const { hessian, slope, anchor } = this.problem;
    let refinements = 0;
    let newest = -1;
    for (let round = 0; round < 100 + 40 * size; round++) {
      if (refinements === 0 && !this.factorize()) return false;
      for (let i = 0; i < size; i++) gradient[i] = slope[i] - dotAt(hessian, i * size, departure, 0, size);
      if (refinements < MOST_REFINEMENTS && this.newton() > SETTLED) {
        const blocking = this.advance();
        refinements = blocking < 0 ? refinements + 1 : 0;
        if (blocking >= 0) {
          signs[blocking] = 0;
          departure[blocking] = -anchor[blocking];
          // One that leaves as soon as it has come was let in by rounding.
          if (blocking === newest) return true;
        }
        newest = -1;
        continue;
      }
      newest = this.mostPressing();
      if (newest < 0) return true;
      signs[newest] = Math.sign(gradient[newest]);
      refinements = 0;
    }
    return false;
  }

  solve(): "solved" | "undetermined" | "failed" {
    if (!this.runAdmm(ADMM.steps, ADMM.tolerance)) return "undetermined";
    return this.finish() ? "solved" : "failed";
  }
}
