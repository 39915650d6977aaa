// ℓ1 trend filtering (Kim, Koh, Boyd and Gorinevsky 2009): a coefficient for each distinct x. Its matrices are banded, so
// an interior-point solve is linear in their number, where ADMM would need more steps the longer the pieces are.
import type { Observations } from "../../data/observations.ts";
import type { Run } from "../../engine/run.ts";
import type { Groups } from "../../fit/folds.ts";
import { type Units, weightedRows } from "../../fit/rows.ts";
import { createBand, multiply } from "../../math/band.ts";
import { minimizeCheckLoss } from "../../math/check-loss.ts";
import { dividedDifferences } from "../../math/divided-differences.ts";
import { clamp } from "../../math/minimize.ts";
import { quantile } from "../../math/quantile.ts";
import { extent, gather, sum } from "../../math/vector.ts";
import { checkLossOf, ON_HOST, overFolds, type Path, type Sample, type Solved, ZERO } from "./path.ts";

const MOST_COSTS_AT_ONCE = 1e8;
const ROUNDING = 1e-14;

export interface Trend {
  /** At every site, on the scale of `units`. */
  values: Float64Array;
  /** Among the sites that have weight, in the user's units, with exact zeros. */
  differences: Float64Array;
  edf: number;
  /** The least λ at which each difference could stay as it is. */
  pulls: Float64Array;
  converged: boolean;
}

export class TrendPath implements Path {
  readonly sample: Sample;
  readonly density = 1;
  /** The rows that count, in order of x, and the first of them at each site. */
  readonly rows: Uint32Array;
  private readonly starts: Uint32Array;
  /** The distinct x, and the same in units of their mean spacing. */
  readonly sites: Float64Array;
  private readonly places: Float64Array;
  /** The size of an error, from the differences of neighbours. */
  readonly noise: number;
  readonly weights: Float64Array;

  constructor(
    private readonly data: Observations,
    private readonly units: Units,
    private readonly order: number,
    private readonly tau?: number,
  ) {
    const { x, y } = data;
    const rows = weightedRows(data)
      .slice()
      .sort((a, b) => x[a] - x[b] || y[a] - y[b]);
    const firsts = Uint32Array.from(rows.keys()).filter((i) => i === 0 || x[rows[i]] !== x[rows[i - 1]]);
    this.rows = rows;
    this.starts = new Uint32Array(firsts.length + 1).map((_, j) => firsts[j] ?? rows.length);
    this.sites = Float64Array.from(firsts, (i) => x[rows[i]]);
    const [low, high] = extent(this.sites);
    this.places = this.sites.map((site) => ((site - low) / (high - low)) * (firsts.length - 1));
    const steps = Float64Array.from(firsts.subarray(1), (i) => Math.abs(y[rows[i]] - y[rows[i - 1]]));
    this.noise = Math.max(quantile(steps, 0.5), 1e-3 * units.unit);
    this.weights = data.weights ?? y.map(() => 1);
    this.sample = { n: units.n, logWeights: units.logWeights, tau };
  }

  /** A site that lost its weight lies on the line between its neighbours. Beyond the ends a step function stays level. */
  private fillIn(kept: Uint32Array, known: Float64Array): Float64Array {
    const { places } = this;
    let left = 0;
    return places.map((place) => {
      while (left < kept.length - 2 && places[kept[left + 1]] <= place) left++;
      const share = (place - places[kept[left]]) / (places[kept[left + 1]] - places[kept[left]]);
      return known[left] + (this.order === 1 ? clamp(share, 0, 1) : share) * (known[left + 1] - known[left]);
    });
  }

  /** `centre` moves the centre of a difference's penalty. Undefined if too few sites have weight. */
  solve(
    lambda: number,
    weights: Float64Array = this.weights,
    y: Float64Array = this.data.y,
    centre?: (j: number) => number,
  ): Trend | undefined {
    const { order, tau, noise, units } = this;
    const rowsAt = (site: number): Uint32Array => this.rows.subarray(this.starts[site], this.starts[site + 1]);
    const totals = this.places.map((_, site) => rowsAt(site).reduce((total, row) => total + weights[row], 0));
    const kept = Uint32Array.from(totals.keys()).filter((site) => totals[site] > 0);
    const [size, width] = [kept.length, order + 1];
    if (size <= order) return undefined;
    const standard = (row: number): number => (y[row] - units.offset) / noise;
    const means = Float64Array.from(
      kept,
      (site) => rowsAt(site).reduce((total, row) => total + weights[row] * standard(row), 0) / totals[site],
    );
    const root = dividedDifferences(gather(this.places, kept), order);
    const atMeans = multiply(root, means);
    const perCost = units.meanWeight * (tau === undefined ? noise : 1);
    // Past the rows' whole pull on a difference, a cost only spoils the arithmetic.
    const most =
      this.rows.length *
      this.sites.length ** (order - 1) *
      (tau === undefined ? extent(means).reduce((low, high) => high - low) + 1 : 1);
    const cost = clamp(lambda / perCost, 1e-10, most);

    // The unknowns are the departures from the means, so that least squares is the quadratic term.
    const room = size + (tau === undefined ? 0 : this.rows.length);
    const [response, above, below] = [0, 1, 2].map(() => new Float64Array(room));
    const problem = {
      size,
      width,
      response,
      above,
      below,
      starts: new Uint32Array(size + 1),
      values: new Float64Array(room * width),
    };
    const penalty = createBand(size, width);
    const norms = means.subarray(order).map((_, j) => Math.hypot(...root.values.subarray(j * width, (j + 1) * width)));
    for (let j = 0, i = 0; j < size; j++) {
      if (j < norms.length) {
        for (let l = 0; l < width; l++) problem.values[i * width + l] = root.values[j * width + l] / norms[j];
        response[i] = ((centre?.(j) ?? 0) / noise - atMeans[j]) / norms[j];
        above[i] = below[i] = cost * norms[j];
        i++;
      }
      if (tau === undefined) penalty.values[j * width] = Math.sqrt(totals[kept[j]] / units.meanWeight);
      else
        for (const row of rowsAt(kept[j]).filter((own) => weights[own] > 0)) {
          problem.values[i * width] = 1;
          response[i] = standard(row) - means[j];
          above[i] = (tau * weights[row]) / units.meanWeight;
          below[i++] = ((1 - tau) * weights[row]) / units.meanWeight;
        }
      problem.starts[j + 1] = i;
    }
    const count = problem.starts[size];
    const kinks = {
      above: above.subarray(0, count),
      below: below.subarray(0, count),
      penalty: tau === undefined ? penalty : undefined,
    };
    const first = minimizeCheckLoss({ ...problem, ...kinks }, new Float64Array(size));
    // The solver stops at a share of the loss that it started from, which huge costs make huge.
    const { coefficients, slopes, converged } =
      cost * sum(norms) < MOST_COSTS_AT_ONCE ? first : minimizeCheckLoss({ ...problem, ...kinks }, first.coefficients);

    const values = means.map((mean, j) => mean + coefficients[j]);
    const pulls = norms.map((norm, j) => (perCost * Math.abs(slopes[problem.starts[j]])) / norm);
    // At the minimum a difference is 0 or its slope is at its bound. Rounding blurs both, so the clearer one decides.
    const differences = multiply(root, values)
      .subarray(0, norms.length)
      .map((own, j) => {
        const off = Math.abs(own - (centre?.(j) ?? 0) / noise);
        const isClear = off > ROUNDING * norms[j] * (1 + Math.abs(values[j]) + Math.abs(means[j]));
        return isClear && off * Math.max(cost, 1) > Math.max(ZERO, 1 - pulls[j] / perCost / cost) ? own * noise : 0;
      });
    const filled = this.fillIn(kept, values).map((value) => (value * noise) / units.unit);
    return { values: filled, differences, edf: order + differences.filter(Boolean).length, pulls, converged };
  }

  /** For each of `rows`. */
  residuals({ values }: Trend): Float64Array {
    const { offset, unit } = this.units;
    const out = gather(this.data.y, this.rows);
    values.forEach((value, site) => {
      for (let i = this.starts[site]; i < this.starts[site + 1]; i++) out[i] = out[i] - offset - unit * value;
    });
    return out;
  }

  /** Over the rows that `takes`. */
  deviance(trend: Trend, takes: (row: number) => boolean = () => true): number {
    const { tau, rows, weights } = this;
    return this.residuals(trend).reduce(
      (total, residual, i) =>
        takes(rows[i])
          ? total + weights[rows[i]] * (tau === undefined ? residual ** 2 : checkLossOf(tau, residual))
          : total,
      0,
    );
  }

  range(): [number, number] {
    const ofNoise = this.units.meanWeight * (this.tau === undefined ? this.noise : Math.min(this.tau, 1 - this.tau));
    return [0.03 * ofNoise, 1.01 * Math.max(ofNoise, extent(this.solve(Infinity)?.pulls ?? [0])[1])];
  }

  solveAll(run: Run, lambdas: number[][], receive: (item: number, solved?: Solved) => void): Promise<void> {
    run.reason = ON_HOST;
    return run.loop(lambdas.length, (item) => {
      const trend = this.solve(lambdas[item][0]);
      receive(
        item,
        trend?.converged
          ? { deviance: this.deviance(trend), edf: trend.edf, coefficients: () => trend.values }
          : undefined,
      );
    });
  }

  /** `group` follows `rows`. */
  async heldOut(run: Run, lambdas: number[][], { group, count }: Groups): Promise<Float64Array> {
    const losses = new Float64Array(count * lambdas.length);
    run.reason = ON_HOST;
    await run.loop(losses.length, (item) => {
      const weights = this.weights.slice();
      for (const [i, row] of this.rows.entries()) if (group[i] === Math.floor(item / lambdas.length)) weights[row] = 0;
      const trend = this.solve(lambdas[item % lambdas.length][0], weights);
      losses[item] = trend?.converged ? this.deviance(trend, (row) => weights[row] === 0) : Number.NaN;
    });
    return overFolds(losses, lambdas.length);
  }
}
