// The fit at one λ of a curve on states, beside linear terms and with any family (Green and Silverman 1994, 4.3 and 5.3).
import type { StateBasis } from "../../basis/states.ts";
import type { RowFamily, WeightKind } from "../../kernels/row-family.ts";
import { type KnotSums, StateFilter } from "../../math/state-filter.ts";
import { sum } from "../../math/vector.ts";
import { valueAt } from "../../model/states/covariance.ts";
import { createSums, type KnotRows, mergeAtKnots } from "./rows.ts";

const MOST_STEPS = 100;
const MOST_HALVINGS = 30;
/** A step that moves no η by more than this share of its size ends the iteration. */
const TOLERANCE = 1e-9;
/** A column is spanned by those before it if less than this share of its length is left. */
const SPANNED = 1e-7;

export class StateSolver {
  readonly filter: StateFilter;
  readonly sums: KnotSums;
  /** A spare place for the curve's mean, and then `unknowns`. */
  readonly coefficients: Float64Array;
  /** β and the states, whose values are departures from `intercept`. */
  readonly unknowns: Float64Array;
  readonly eta: Float64Array;
  /** Each row's working weight and its ∂ℓ/∂η, as of the last `weigh`. */
  readonly curvatures: Float64Array;
  readonly scores: Float64Array;
  converged = true;
  private previous?: Float64Array;
  private isMerged = false;

  constructor(
    readonly basis: StateBasis,
    public rows: KnotRows,
    readonly family: RowFamily,
    readonly intercept: number,
  ) {
    this.filter = new StateFilter(basis, rows.linear);
    this.sums = createSums(basis.count, rows.linear);
    this.coefficients = new Float64Array(1 + this.filter.length);
    this.unknowns = this.coefficients.subarray(1);
    [this.eta, this.curvatures, this.scores] = [0, 1, 2].map(() => new Float64Array(rows.y.length));
  }

  /** The same rows with other weights or responses. */
  load(changes: Partial<Pick<KnotRows, "y" | "weights">>): this {
    this.rows = { ...this.rows, ...changes };
    this.isMerged = false;
    return this;
  }

  /** Sets η from the unknowns, and returns its largest change as a share of its size. */
  predict(): number {
    const { eta, unknowns, filter, intercept } = this;
    const { starts, columns, linear, offset } = this.rows;
    let change = 0;
    for (let j = 0; j + 1 < starts.length; j++) {
      for (let i = starts[j]; i < starts[j + 1]; i++) {
        let value = intercept + unknowns[valueAt(filter, j)] + (offset ? offset[i] : 0);
        for (let l = 0; l < linear; l++) value += columns[i * linear + l] * unknowns[l];
        change = Math.max(change, Math.abs(value - eta[i]) / (1 + Math.abs(value)));
        eta[i] = value;
      }
    }
    return change;
  }

  /** The deviance at η. */
  weigh(kind: WeightKind, weights: Float64Array = this.rows.weights): number {
    const { eta, rows } = this;
    return this.family.weigh({ eta, response: rows.y, weights }, eta.length, kind, this.curvatures, this.scores);
  }

  /** Merges the working rows of the last `weigh`. It spends `scores`. */
  merge(): void {
    const { rows, eta, curvatures, scores, intercept } = this;
    // Square roots need weights that are not negative.
    if (!this.family.isCanonical && curvatures.some((weight) => weight < 0)) this.weigh("fisher");
    for (let i = 0; i < eta.length; i++) {
      if (rows.weights[i] > 0 && !(curvatures[i] > 0)) curvatures[i] = 1e-100 * rows.weights[i];
      scores[i] = eta[i] - intercept - (rows.offset ? rows.offset[i] : 0) + scores[i] / curvatures[i];
    }
    mergeAtKnots(rows, curvatures, scores, this.sums);
  }

  /** Back to the model with nothing but a constant. */
  restart(): void {
    this.unknowns.fill(0);
    this.predict();
  }

  private roughness(): number {
    const { unknowns } = this;
    const { count, size, own, next } = this.basis;
    let total = 0;
    for (let j = 0, at = this.rows.linear; j < count; j++, at += size)
      total += (own[j] * unknowns[at] + (j + 1 < count ? next[j] * unknowns[at + size] : 0)) ** 2;
    return total;
  }

  /** Leaves the filter factorized at the fit, and returns the penalized deviance. Follow it with `finish` for the curve. */
  solve(lambda: number): number {
    if (!this.family.isLinear) return this.iterate(lambda);
    if (!this.isMerged) {
      this.restart();
      this.weigh("fisher");
      this.merge();
      this.isMerged = true;
    }
    return this.filter.factorize(this.sums, lambda).squares;
  }

  /** Sets the unknowns and η, leaves the filter with Fisher's weights, and returns the deviance. */
  finish(lambda: number): number {
    const { family, filter } = this;
    if (family.isLinear) {
      filter.unwind(this.unknowns);
      this.predict();
    } else if (!family.isCanonical) {
      this.weigh("fisher");
      this.merge();
      filter.factorize(this.sums, lambda);
    }
    return this.weigh("fisher");
  }

  /** Sets the unknowns to the linear fit, with the working weights, of these responses of the rows and of the penalty. */
  respond(lambda: number, response: Float64Array, noise: Float64Array): void {
    this.isMerged = false;
    mergeAtKnots(this.rows, this.curvatures, response, this.sums);
    this.filter.factorize(this.sums, lambda, noise).unwind(this.unknowns);
  }

  /** Newton's method with step halving, from the last fit or from the constant, whichever is better at this λ. */
  private iterate(lambda: number): number {
    const { unknowns, filter } = this;
    this.previous ??= new Float64Array(unknowns.length);
    const { previous } = this;
    const objective = (): number => this.weigh("observed") + lambda * this.roughness();
    previous.set(unknowns);
    this.restart();
    const cold = objective();
    unknowns.set(previous);
    this.predict();
    let value = objective();
    if (!(value <= cold)) {
      this.restart();
      value = objective();
    }
    this.converged = false;
    for (let step = 0; step < MOST_STEPS && !this.converged; step++) {
      previous.set(unknowns);
      this.merge();
      filter.factorize(this.sums, lambda).unwind(unknowns);
      this.converged = this.predict() < TOLERANCE;
      let next = objective();
      for (let halvings = 0; !(next <= value + 1e-11 * (1 + value)) && !this.converged; halvings++) {
        const isStuck = halvings === MOST_HALVINGS;
        for (let j = 0; j < unknowns.length; j++) unknowns[j] = isStuck ? previous[j] : (unknowns[j] + previous[j]) / 2;
        this.predict();
        if (isStuck) return value;
        next = objective();
      }
      value = next;
    }
    return value;
  }

  /** x'A⁻¹x for each row x of the design. Times its working weight, that is the row's leverage. */
  forms(): Float64Array {
    const { starts, columns, linear } = this.rows;
    const { count, size } = this.basis;
    const width = 2 * size + linear;
    const out = new Float64Array(this.eta.length);
    const write = (j: number, value: number, loadings: Float64Array): void => {
      for (let i = starts[j]; i < starts[j + 1]; i++) {
        let form = 0;
        for (let at = 0; at < loadings.length; at += width) {
          let loading = loadings[at + value];
          for (let l = 0; l < linear; l++) loading += columns[i * linear + l] * loadings[at + 2 * size + l];
          form += loading * loading;
        }
        out[i] = form;
      }
    };
    this.filter.visitCovariances((j, loadings) => {
      write(j, size - 1, loadings);
      if (j === count - 2) write(j + 1, 2 * size - 1, loadings);
    });
    return out;
  }

  /** After `finish`: the summed deviance of the rows, each left out. Exact if linear, and otherwise one Newton step. */
  leaveOneOut(): number {
    const { eta, curvatures, scores } = this;
    const forms = this.forms();
    for (let i = 0; i < eta.length; i++) {
      const rest = 1 - curvatures[i] * forms[i];
      eta[i] -= rest > 1e-10 ? (forms[i] * scores[i]) / rest : Number.NaN;
    }
    const total = this.weigh("fisher");
    this.predict();
    this.weigh("fisher");
    return total;
  }

  /** What the rows leave undetermined at any λ: a linear column by its number, or −1 for the curve. */
  undetermined(): number | undefined {
    const { sums, basis, filter } = this;
    const { columns, linear, weights } = this.rows;
    this.isMerged = false;
    mergeAtKnots(this.rows, weights, this.scores.fill(0), sums);
    const occupied = sums.weights.reduce((total, weight) => total + +(weight > 0), 0);
    if (occupied < Math.max(2, basis.size - 1)) return -1;
    if (linear === 0) return undefined;
    const { values, stride } = filter.factorize(sums, (sum(weights) / basis.count) * Math.exp(basis.reach[1])).corner;
    for (let l = 0; l < linear; l++) {
      const squares = weights.reduce((total, weight, i) => total + weight * columns[i * linear + l] ** 2, 0);
      if (!(values[(basis.size + l) * stride] > SPANNED * Math.sqrt(squares))) return l;
    }
    return undefined;
  }
}
