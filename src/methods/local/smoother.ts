// A local fit as a function: its value, its derivatives and their errors at any point, straight from the sites.
import { InputError } from "../../data/errors.ts";
import { clamp } from "../../math/minimize.ts";
import { factorial } from "../../math/special.ts";
import { dot, extent } from "../../math/vector.ts";
import { Lattice, type Sites } from "./sites.ts";
import { LocalSolver } from "./solver.ts";
import type { WidthsAt } from "./widths.ts";
import type { LocalForm } from "./window.ts";

/** A curve is fitted up to this many bandwidths past the data, and goes on along its tangent from there. */
const MARGIN = 0.5;

/** An estimate's error as a sum of independent unit errors, one for each site. */
export type Loadings = Float64Array;

export class Smoother {
  readonly solver: LocalSolver;
  readonly ranges: [number, number][];
  /** Where the polynomial in hand is centred, and the widths asked for there. */
  readonly point: Float64Array;
  readonly widths: Float64Array;
  /** For bins: the curve at each node, or NaN where it has not been fitted yet. */
  curve?: Float64Array;
  private readonly limits: number[];
  private beyond = 0;

  constructor(
    readonly sites: Sites,
    readonly form: LocalForm,
    readonly widthsAt: WidthsAt,
  ) {
    this.solver = new LocalSolver(sites, form);
    this.ranges = sites.axes.map(extent);
    this.point = new Float64Array(sites.axes.length);
    this.widths = new Float64Array(sites.axes.length);
    this.limits = this.ranges[0].map((end, side) => {
      if (sites.axes.length > 1) return side ? Infinity : -Infinity;
      widthsAt([end], this.widths);
      return end + (2 * side - 1) * MARGIN * this.widths[0];
    });
  }

  /** Fits the polynomial for one of some points. False if the point is missing. */
  moveTo(points: ArrayLike<number>[], index: number): boolean {
    const { point, widths, limits } = this;
    for (let axis = 0; axis < point.length; axis++) point[axis] = points[axis][index];
    if (Number.isNaN(point[0] + point[point.length - 1])) return false;
    point[0] = clamp(point[0], limits[0], limits[1]);
    this.beyond = points[0][index] - point[0];
    this.widthsAt(point, widths);
    if (this.solver.fit(point, widths)) return true;
    const lack = point.length > 1 ? "too few, or lie along one curve" : "too few";
    throw new InputError(`the distinct points are ${lack} for a polynomial of degree ${this.form.degree}`);
  }

  /** The weights on the Taylor coefficients that give a derivative at the point in hand. */
  functional([across, down = 0]: readonly number[]): number[] {
    return this.solver.window.powers.map(([a, b]) => {
      if (this.beyond && across + a > 0) return a === 1 && across < 2 ? this.beyond ** (1 - across) : 0;
      return a === across && b === down ? factorial(a) * factorial(b) : 0;
    });
  }

  addLoadings(functional: ArrayLike<number>, factor: number, out: Loadings): void {
    const { precision, window } = this.solver;
    const gains = this.solver.gains(functional);
    for (let s = 0; s < window.count; s++) out[window.site[s]] += factor * gains[s] * Math.sqrt(precision[s]);
  }

  /** Bins are fitted at their nodes, and are straight between them. */
  private measure(points: Float64Array[], read: () => number, kept?: Float64Array): Float64Array {
    const at = (where: ArrayLike<number>[], index: number): number => (this.moveTo(where, index) ? read() : Number.NaN);
    const { bins } = this.sites;
    if (!bins) return points[0].map((_, i) => at(points, i));
    const lattice = new Lattice(this.ranges, bins);
    const { nodes, shares } = lattice;
    const known = kept ?? new Float64Array(lattice.size).fill(Number.NaN);
    const placeOf = (node: number): number[][] => bins.map((_, axis) => [lattice.place(node, axis)]);
    return points[0].map((_, i) => {
      if (!lattice.locate(points, i)) return at(points, i);
      let total = 0;
      for (let c = 0; c < nodes.length; c++) {
        if (Number.isNaN(known[nodes[c]])) known[nodes[c]] = at(placeOf(nodes[c]), 0);
        total += shares[c] * known[nodes[c]];
      }
      return total;
    });
  }

  values(points: Float64Array[], orders: readonly number[]): Float64Array {
    const kept = orders.some(Boolean) ? undefined : this.curve;
    return this.measure(points, () => dot(this.functional(orders), this.solver.taylor), kept);
  }

  /** At a scale of 1. */
  variances(points: Float64Array[], orders: readonly number[]): Float64Array {
    return this.measure(points, () => this.solver.variance(this.functional(orders)));
  }
}
