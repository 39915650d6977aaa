// One point's local polynomial in one or two dimensions: by least squares, or for a family by Fisher scoring.
import type { RowFamily } from "../../kernels/row-family.ts";
import { absorbRow, type Band, backSolve, createBand, forwardSolve } from "../../math/band.ts";
import { factorizeBand } from "../../math/band-cholesky.ts";
import { type LocalFit, smoothLocally } from "../../math/local/smoother.ts";
import { addAt, dotAt } from "../../math/runs.ts";
import { sum } from "../../math/vector.ts";
import { type LocalForm, type Sample, Window } from "./window.ts";

/** The share of a term's square that its pivot must keep: for Cholesky to do, and for the term to count at all. */
const SOUND_PIVOT = 1e-4;
const LEAST_PIVOT = 1e-18;
/** A window is widened if the point's squared Mahalanobis distance from its sites is past this, times the terms squared. */
const MOST_REMOTE = 50;
const GROWTH = 1.3;

const MOST_STEPS = 100;
/** Steps that are still long after this many are on their way to infinity. */
const PATIENCE = 15;

/** The η of a mean, moved off the edge of what the family allows. */
export function startFrom(family: RowFamily, mean: number): number {
  const eta = family.link.link(mean);
  return Number.isFinite(eta) && family.variance(mean) > 0 ? eta : family.link.link(mean > 0.5 ? 1 - 1e-6 : 1e-6);
}

/** Least squares on a line, at every site, in time that does not depend on the bandwidth. No mass may be 0. */
export function slideOver({ axes, mass, mean }: Sample, { kernel, degree }: LocalForm, bandwidth: number): LocalFit {
  const level = mean[0];
  const sums = mean.map((value, s) => mass[s] * (value - level));
  const fit = smoothLocally({ x: axes[0], mass }, sums, { kernel, degree, bandwidth });
  return { ...fit, values: fit.values.map((value) => level + value) };
}

export class LocalSolver {
  readonly window: Window;
  readonly size: number;
  /** For each term, the derivative over its factorial. */
  readonly taylor: Float64Array;
  /** For each site of the window: its linear predictor (for a family), and its mass times the family's weight. */
  readonly eta: Float64Array;
  readonly precision: Float64Array;
  /** The leverage that a row of precision 1 would have at the point. */
  own = 0;
  /** What the widths were multiplied by, to hold enough sites. */
  widening = 1;
  /** False if the local likelihood has no finite maximum. */
  converged = true;
  private readonly family: RowFamily;
  private readonly root: Band;
  private readonly beta: Float64Array;
  private readonly step: Float64Array;
  private readonly squares: Float64Array;
  private readonly weights: Float64Array;
  private readonly scores: Float64Array;
  private readonly spare: Float64Array;

  constructor(sample: Sample, form: LocalForm) {
    this.window = new Window(sample, form);
    this.family = form.family;
    this.size = this.window.powers.length;
    this.root = createBand(this.size, this.size);
    const perTerm = (): Float64Array => new Float64Array(this.size);
    const perSite = (): Float64Array => new Float64Array(Math.max(sample.mass.length, this.size));
    [this.taylor, this.beta, this.step, this.squares] = [perTerm(), perTerm(), perTerm(), perTerm()];
    [this.eta, this.weights, this.scores, this.spare] = [perSite(), perSite(), perSite(), perSite()];
    this.precision = this.family.isLinear ? this.window.mass : perSite();
  }

  /** False if no window, however wide, determines the polynomial. */
  fit(point: ArrayLike<number>, widths: ArrayLike<number>): boolean {
    const { window, size, taylor, beta } = this;
    for (this.widening = 1; ; ) {
      window.move(point, widths, this.widening);
      const isFitted = window.count >= size && (this.family.isLinear ? this.leastSquares() : this.maximize());
      if (isFitted && (window.isGlobal || !this.converged || !this.isRemote())) break;
      if (window.isGlobal) return false;
      const needed = window.count < size ? window.wideningFor(point, widths, size) : 0;
      this.widening = needed > this.widening ? needed : GROWTH * this.widening;
    }
    for (let j = 0; j < size; j++) taylor[j] = beta[j] / window.units[j];
    return true;
  }

  /** Never at a site of ordinary weight, where the estimate is at least as good as that site alone. */
  private isRemote(): boolean {
    const { count } = this.window;
    if (this.own * this.squares[0] < MOST_REMOTE * this.size ** 2) return false;
    return (this.own * sum(this.precision.subarray(0, count))) / count > 2;
  }

  /** Factors Σ weight·φφ', and leaves the solution for Σ score·φ in `step`. */
  private solve(): boolean {
    const { root, size, step, squares, weights, scores, spare } = this;
    const { count, columns } = this.window;
    const { values } = root;
    if (size === 2) this.sumLine();
    else {
      for (let j = 0; j < size; j++) {
        const column = columns[j];
        for (let s = 0; s < count; s++) spare[s] = weights[s] * column[s];
        for (let l = j; l < size; l++) values[j * size + l - j] = dotAt(spare, 0, columns[l], 0, count);
        step[j] = dotAt(scores, 0, column, 0, count);
      }
    }
    for (let j = 0; j < size; j++) squares[j] = values[j * size];
    if (factorizeBand(root) && this.soundTerms(SOUND_PIVOT) === size) forwardSolve(root, step);
    else if (!this.rotate()) return false;
    backSolve(root, step);
    // (S⁻¹)₀₀ is the square of the first row of R⁻¹.
    spare.fill(0, 0, size)[0] = 1;
    forwardSolve(root, spare);
    this.own = dotAt(spare, 0, spare, 0, size);
    return true;
  }

  private sumLine(): void {
    const { weights, scores, step } = this;
    const { count, columns } = this.window;
    const z = columns[1];
    let total = 0;
    let first = 0;
    let second = 0;
    let level = 0;
    let tilt = 0;
    for (let s = 0; s < count; s++) {
      const moment = weights[s] * z[s];
      total += weights[s];
      first += moment;
      second += moment * z[s];
      level += scores[s];
      tilt += scores[s] * z[s];
    }
    const { values } = this.root;
    values[0] = total;
    values[1] = first;
    values[2] = second;
    step[0] = level;
    step[1] = tilt;
  }

  /** How many of the first terms have pivots that keep this share. */
  private soundTerms(share: number): number {
    let j = 0;
    while (j < this.size && this.root.values[j * this.size] ** 2 > share * this.squares[j]) j++;
    return j;
  }

  /** The same factor by rotations, which never square the matrix. */
  private rotate(): boolean {
    const { size, weights, scores, step, root } = this;
    const { count, columns } = this.window;
    const joint = createBand(size, size, size + 1);
    const row = new Float64Array(size + 1);
    for (let s = 0; s < count; s++) {
      if (!(weights[s] > 0)) continue;
      const factor = Math.sqrt(weights[s]);
      for (let j = 0; j < size; j++) row[j] = factor * columns[j][s];
      row[size] = scores[s] / factor;
      absorbRow(joint, 0, row);
    }
    for (let j = 0; j < size; j++) {
      for (let l = 0; l < size; l++) root.values[j * size + l] = joint.values[j * joint.stride + l];
      step[j] = joint.values[j * joint.stride + size];
    }
    const kept = this.soundTerms(LEAST_PIVOT);
    if (kept === size) return true;
    if (kept === 0 || !this.window.isGlobal || this.window.isPlane) return false;
    // Seen from a far outlier the other sites are one, to rounding. The highest powers are then left out.
    for (let j = kept; j < size; j++) root.values[j * size] = Infinity;
    return true;
  }

  private leastSquares(): boolean {
    const { weights, scores } = this;
    const { count, nearness, mass, mean } = this.window;
    const level = mean[count >> 1];
    for (let s = 0; s < count; s++) {
      weights[s] = nearness[s] * mass[s];
      scores[s] = weights[s] * (mean[s] - level);
    }
    if (!this.solve()) return false;
    for (let j = 0; j < this.size; j++) this.beta[j] = this.step[j];
    this.beta[0] += level;
    return true;
  }

  /** Fills `eta` with the polynomial at each site of the window. */
  evaluate(): Float64Array {
    return this.combine(this.beta, this.eta);
  }

  private combine(coefficients: Float64Array, out: Float64Array): Float64Array {
    const { count, columns } = this.window;
    out.fill(coefficients[0], 0, count);
    for (let j = 1; j < this.size; j++) addAt(out, 0, coefficients[j], columns[j], 0, count);
    return out;
  }

  /** The local deviance, with the weights and scores of the next step. */
  private weigh(): number {
    const { precision, weights, scores, family } = this;
    const { count, nearness, mass, mean } = this.window;
    const eta = this.evaluate();
    for (let s = 0; s < count; s++) {
      if (family.link.isPositive && !(eta[s] > 0)) return Number.NaN;
      precision[s] = nearness[s] * mass[s];
    }
    const deviance = family.weigh({ eta, response: mean, weights: precision }, count, "fisher", weights, scores);
    for (let s = 0; s < count; s++) precision[s] = weights[s] / nearness[s];
    return deviance;
  }

  /** From the kernel-weighted mean. */
  private start(): number {
    const { count, nearness, mass, mean } = this.window;
    let [total, moment] = [0, 0];
    for (let s = 0; s < count; s++) {
      total += nearness[s] * mass[s];
      moment += nearness[s] * mass[s] * mean[s];
    }
    return startFrom(this.family, moment / total);
  }

  private maximize(): boolean {
    const { beta, step, size, family } = this;
    beta.fill(0)[0] = this.start();
    // Under these links η has the response's units.
    const unit = family.link.isPositive || family.link.code === 0 ? Math.abs(beta[0]) : 1;
    const isAtEdge = family.distribution.code !== 0 && this.holdsOneEdgeValue();
    const before = new Float64Array(size);
    let deviance = this.weigh();
    this.converged = false;
    for (let steps = 0; steps < MOST_STEPS; steps++) {
      if (!this.solve()) return false;
      if (isAtEdge) break;
      const move = this.combine(step, this.spare);
      let squares = 0;
      for (let s = 0; s < this.window.count; s++) squares += this.weights[s] * move[s] * move[s];
      const length = Math.sqrt(squares / this.squares[0]) / unit;
      this.converged = length < 1e-7;
      if (steps >= PATIENCE && length > 0.02) break;
      before.set(beta);
      addAt(beta, 0, 1, step, 0, size);
      if (length < 1e-10) break;
      let next = this.weigh();
      const most = length > 1e-5 ? deviance + 1e-10 * (deviance + squares) : Infinity;
      for (let share = 0.5; !(next <= most); share /= 2) {
        beta.set(before);
        if (share > 1e-6) addAt(beta, 0, share, step, 0, size);
        next = this.weigh();
        // The maximum lies on the edge of what the family allows.
        if (share <= 1e-6) return this.solve();
      }
      deviance = next;
    }
    return true;
  }

  /** Whether every response is 0, or every proportion 1. */
  private holdsOneEdgeValue(): boolean {
    const { count, mean } = this.window;
    for (let s = 1; s < count; s++) if (mean[s] !== mean[0]) return false;
    return this.family.variance(mean[0]) === 0;
  }

  /**
   * For the estimate of `functional`·taylor: the weight of each site's working response, over its precision.
   * The array is reused.
   */
  gains(functional: ArrayLike<number>): Float64Array {
    const { step, root, window } = this;
    for (let j = 0; j < this.size; j++) step[j] = functional[j] / window.units[j];
    forwardSolve(root, step);
    backSolve(root, step);
    const gains = this.combine(step, this.spare);
    for (let s = 0; s < window.count; s++) gains[s] *= window.nearness[s];
    return gains;
  }

  /** Of the estimate of `functional`·taylor, at a scale of 1. */
  variance(functional: ArrayLike<number>): number {
    const gains = this.gains(functional);
    let total = 0;
    for (let s = 0; s < this.window.count; s++) total += gains[s] * gains[s] * this.precision[s];
    return total;
  }

  /** Overwrites Σ weight·φ·r with the Taylor coefficients that the response r would get. */
  project(moments: Float64Array): Float64Array {
    forwardSolve(this.root, moments);
    backSolve(this.root, moments);
    for (let j = 0; j < this.size; j++) moments[j] /= this.window.units[j];
    return moments;
  }

  /** tr(S⁻¹S̄): the kernel weight that the polynomial uses up. */
  spentWeight(): number {
    const { step, size, weights } = this;
    const { count, columns, nearness } = this.window;
    let total = 0;
    for (let s = 0; s < count; s++) {
      for (let j = 0; j < size; j++) step[j] = columns[j][s];
      forwardSolve(this.root, step);
      total += nearness[s] * weights[s] * dotAt(step, 0, step, 0, size);
    }
    return total;
  }
}
