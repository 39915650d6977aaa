// Local polynomials at many points, in time linear in the sites and the points, whatever the bandwidth. A window slides
// over the sites and keeps sums of powers. Such sums drift, so they start afresh about a new origin whenever the window
// has moved, shrunk or lost most of its weight, and a point whose equations are still poor is solved from its sites.
import { backSolve, createBand, forwardSolve } from "../band.ts";
import { factorizeBand } from "../band-cholesky.ts";
import { clamp } from "../minimize.ts";
import type { Sites } from "./sites.ts";
import { type LocalRule, pointWeights, polynomialAt, powerDerivatives } from "./window.ts";

export interface LocalFit {
  /** Point by point, a value a column. */
  values: Float64Array;
  /** As in `PointWeights`. */
  own: Float64Array;
  /** The points whose windows held too few sites. Each was widened, unless the curve was wanted at a site. */
  widened: number;
}

/** The least share of a power's sum that its pivot must keep. */
const LEAST_PIVOT = 1e-6;
/** The sums start afresh when this many times the window's weight has left it. */
const MOST_TURNOVER = 16;

/** Sums over a run of sites of v, v², … times the mass, and times each column. */
class PowerSums {
  start = 0;
  end = 0;
  origin = 0;
  scale = 1;
  /** The mass that has left since the sums began. */
  departed = 0;
  readonly ofMass: Float64Array;
  /** Column by column. */
  readonly ofColumns: Float64Array;
  readonly columnPowers: number;
  private readonly powers: Float64Array;
  private readonly sites: Sites;
  private readonly sums: Float64Array;
  private readonly columns: number;
  private readonly rule: LocalRule;

  constructor(sites: Sites, sums: Float64Array, columns: number, rule: LocalRule) {
    this.sites = sites;
    this.sums = sums;
    this.columns = columns;
    this.rule = rule;
    this.columnPowers = rule.kernel.terms + rule.degree;
    this.ofMass = new Float64Array(this.columnPowers + rule.degree);
    this.powers = new Float64Array(this.ofMass.length);
    this.ofColumns = new Float64Array(this.columnPowers * columns);
  }

  restart(site: number, origin: number, scale: number): void {
    this.start = this.end = site;
    this.origin = origin;
    this.scale = scale;
    this.departed = 0;
    this.ofMass.fill(0);
    this.ofColumns.fill(0);
  }

  slide(start: number, end: number): void {
    while (this.end < end) this.add(this.end++, 1);
    while (this.start < start) {
      this.departed += this.sites.mass[this.start];
      this.add(this.start++, -1);
    }
  }

  private add(site: number, sign: number): void {
    const { powers, ofMass, ofColumns, columnPowers, columns, sums } = this;
    const { kernel, bandwidth } = this.rule;
    const distance = this.sites.x[site] - this.origin;
    const v = distance / this.scale;
    const mass = this.sites.mass[site];
    let power = kernel.carrier ? sign * kernel.carrier(distance / bandwidth) : sign;
    for (let r = 0; r < powers.length; r++, power *= v) {
      powers[r] = power;
      ofMass[r] += mass * power;
    }
    for (let c = 0, at = 0; c < columns; c++) {
      const value = sums[site * columns + c];
      for (let r = 0; r < columnPowers; r++) ofColumns[at++] += value * powers[r];
    }
  }
}

/** The sites in reach of a rising point, as one run, or as one on each side. */
function slidingWindow(sites: Sites, runs: PowerSums[], { kernel, bandwidth, degree }: LocalRule) {
  const { x, mass } = sites;
  const [first, last] = [runs[0], runs[runs.length - 1]];
  let [start, middle, end, held] = [0, 0, 0, 0];
  /** False if the window holds too few sites to be worth the sums. */
  return (point: number): boolean => {
    while (end < x.length && (x[end] - point) / bandwidth <= kernel.reach) held += mass[end++];
    while (start < end && (point - x[start]) / bandwidth > kernel.reach) held -= mass[start++];
    while (middle < end && x[middle] < point) middle++;
    if (end - start <= degree + 1) return false;
    const [low, high] = [x[start], x[end - 1]];
    // A carrier's series holds only near the point.
    const origin = kernel.carrier ? point : (low + high) / 2;
    const scale = kernel.carrier ? Math.min(bandwidth, Math.max(high - point, point - low)) : (high - low) / 2;
    const isStale =
      last.end <= start ||
      Math.abs(origin - first.origin) > (kernel.carrier ? scale : scale / 2) ||
      clamp(scale, first.scale / 2, first.scale * 2) !== scale ||
      first.departed + last.departed > MOST_TURNOVER * held;
    if (isStale) {
      last.restart(middle, origin, scale);
      first.restart(start, origin, scale);
      held = 0;
      for (let s = start; s < end; s++) held += mass[s];
    }
    if (kernel.sided) first.slide(start, middle);
    last.slide(kernel.sided ? middle : start, end);
    return true;
  };
}

/**
 * Smooths several columns at once. `sums` holds them site by site, as from `siteSums`, and `at` must not fall.
 * There must be more sites than `degree`.
 */
export function smoothLocally(sites: Sites, sums: Float64Array, rule: LocalRule, at: Float64Array = sites.x): LocalFit {
  const { kernel, bandwidth, degree, derivative = 0 } = rule;
  const { terms } = kernel;
  const size = degree + 1;
  const columns = sums.length / sites.x.length;
  const fit = { values: new Float64Array(at.length * columns), own: new Float64Array(at.length), widened: 0 };
  const runs = Array.from({ length: kernel.sided ? 2 : 1 }, () => new PowerSums(sites, sums, columns, rule));
  const series = runs.map(() => new Float64Array(terms));
  const moveTo = slidingWindow(sites, runs, rule);
  const equations = createBand(size, size);
  const moments = new Float64Array(2 * degree + 1);
  const solution = new Float64Array(size);
  const mix = new Float64Array(terms + degree);

  function factorize(point: number): boolean {
    const { origin, scale } = runs[0];
    moments.fill(0);
    for (let side = 0; side < runs.length; side++) {
      const weights = series[side];
      const { ofMass } = runs[side];
      kernel.expand((origin - point) / bandwidth, 2 * side - 1, weights);
      for (let r = 0, unit = 1; r < terms; r++, unit *= scale / bandwidth) {
        weights[r] *= unit;
        for (let j = 0; j < moments.length; j++) moments[j] += weights[r] * ofMass[j + r];
      }
    }
    for (let j = 0; j < size; j++) for (let l = j; l < size; l++) equations.values[j * degree + l] = moments[j + l];
    if (!factorizeBand(equations)) return false;
    for (let j = 0; j < size; j++) {
      const whole = runs[0].ofMass[2 * j] + runs[runs.length - 1].ofMass[2 * j];
      if (!(equations.values[j * size] ** 2 > LEAST_PIVOT * whole)) return false;
    }
    return true;
  }

  function fromSums(i: number): void {
    const { origin, scale } = runs[0];
    const v = (at[i] - origin) / scale;
    powerDerivatives(v, scale, derivative, solution);
    forwardSolve(equations, solution);
    backSolve(equations, solution);
    fit.own[i] = polynomialAt(solution, v);
    for (let side = 0; side < runs.length; side++) {
      const { ofColumns } = runs[side];
      const weights = series[side];
      for (let r = 0; r < mix.length; r++) {
        let total = 0;
        for (let j = Math.max(0, r - terms + 1); j < size && j <= r; j++) total += solution[j] * weights[r - j];
        mix[r] = total;
      }
      for (let c = 0, from = 0; c < columns; c++) {
        let total = 0;
        for (let r = 0; r < mix.length; r++) total += mix[r] * ofColumns[from++];
        fit.values[i * columns + c] += total;
      }
    }
  }

  function fromSites(i: number): void {
    const { start, values, own, isThin } = pointWeights(sites, rule, at[i]);
    if (isThin) fit.widened++;
    fit.own[i] = own;
    for (let s = 0; s < values.length; s++)
      for (let c = 0; c < columns; c++) fit.values[i * columns + c] += values[s] * sums[(start + s) * columns + c];
  }

  for (let i = 0; i < at.length; i++) {
    if (moveTo(at[i]) && factorize(at[i])) fromSums(i);
    else fromSites(i);
  }
  return fit;
}
