// The partial likelihood of an item, at its own weights and its departure from the fit.
// Twin of shaders/lib/risk-sets.wgsl and risk-score.wgsl, which list the blocks, and of the sums in cox-refit.wgsl.
import { addAt, dotAt } from "../../../math/runs.ts";
import { OuterProducts } from "../outer-products.ts";
import { PooledRisks } from "./pooled-risks.ts";

export type RiskViews = Record<"covariates" | "offset" | "weights" | "courses" | "effects", Float64Array> &
  Record<"carriers" | "openings" | "joins" | "joined" | "failures" | "until" | "leavers" | "leaves", Uint32Array>;

export interface RiskShape {
  /** The covariates whose effects vary in time, and those before them whose effects do not. */
  VARYING: number;
  fixed: number;
  /** A place's covariates are padded to this many fours. */
  groups: number;
  places: number;
  times: number;
  /** 1 for Efron's rule, and 0 for Breslow's. */
  efron: number;
}

export class RiskPass {
  readonly score: Float64Array;
  private readonly stride: number;
  private readonly width: number;
  /** The coefficients of the varying effects. */
  private readonly varying: number[];
  private readonly pools?: PooledRisks;
  /** By covariate: the departure's effect if it is fixed, and otherwise the whole effect at the time in hand. */
  private readonly slopes: Float64Array;
  private readonly eta: Float64Array;
  /** Each place's risk without the varying effects, and with them if it fails at the time in hand. */
  private readonly steady: Float64Array;
  private readonly risks: Float64Array;
  private readonly expected: Float64Array;
  private readonly jumps: Float64Array;
  /** By covariate: over the risk set in hand, over those who fail, and the score. */
  private readonly held: Float64Array;
  private readonly tied: Float64Array;
  private readonly surprise: Float64Array;
  private readonly products: Float64Array;
  private readonly outer: OuterProducts;
  private readonly mean: Float64Array;
  /** The deviance of a perfect fit, at the weights of the last pass. */
  private saturated = 0.5;

  constructor(
    private readonly views: RiskViews,
    private readonly shape: RiskShape,
  ) {
    const { VARYING, fixed, groups, places, times } = shape;
    const { carriers } = views;
    this.stride = 4 * groups;
    this.width = fixed + VARYING;
    this.varying = [...carriers.keys()].filter((c) => carriers[c] >= fixed);
    this.score = new Float64Array(carriers.length);
    this.eta = new Float64Array(places);
    this.steady = new Float64Array(places);
    this.risks = VARYING > 0 ? new Float64Array(places) : this.steady;
    this.expected = new Float64Array(places);
    this.jumps = new Float64Array(times + 1);
    this.slopes = new Float64Array(this.width);
    this.held = new Float64Array(this.width);
    this.tied = new Float64Array(this.width);
    this.mean = new Float64Array(this.width);
    this.surprise = new Float64Array(this.width);
    this.products = new Float64Array(VARYING * this.width);
    this.outer = new OuterProducts(fixed);
    if (VARYING > 0) this.pools = new PooledRisks(views, shape, this.steady, this.expected);
  }

  /** Moves the risk set on to f from the time before, and returns its risk. */
  private scanTo(f: number, before: number, width: number): number {
    const { openings, leaves, leavers, joins, covariates } = this.views;
    const { risks, held, stride } = this;
    let total = before;
    if (openings[f] === f) {
      total = 0;
      held.fill(0);
    } else {
      for (let i = leaves[f]; i < leaves[f + 1]; i++) {
        total -= risks[leavers[i]];
        addAt(held, 0, -risks[leavers[i]], covariates, leavers[i] * stride, width);
      }
    }
    for (let l = joins[f]; l < joins[f + 1]; l++) {
      total += risks[l];
      addAt(held, 0, risks[l], covariates, l * stride, width);
    }
    return total;
  }

  /** The same under effects that vary. */
  private sumAt(pools: PooledRisks, f: number, departure: Float64Array, withProducts: boolean): number {
    const { joins, failures, effects, courses, carriers } = this.views;
    const { VARYING, fixed } = this.shape;
    const { slopes } = this;
    for (let j = 0; j < VARYING; j++) slopes[fixed + j] = effects[f * VARYING + j];
    for (const c of this.varying) slopes[carriers[c]] += courses[f * carriers.length + c] * departure[c];
    const total = pools.sumAt(f, slopes, this.held, withProducts ? this.products : undefined);
    for (let l = joins[f + 1] - failures[f]; l < joins[f + 1]; l++) this.risks[l] = pools.riskOf(l);
    return total;
  }

  /** Takes weight times the outer product of a mix of `held` and `tied` from the information. */
  private subtractMean(weight: number, ofHeld: number, ofTied: number): void {
    const { mean, held, tied, products, width } = this;
    const { VARYING, fixed } = this.shape;
    for (let a = 0; a < width; a++) mean[a] = ofHeld * held[a] + ofTied * tied[a];
    this.outer.add(-weight, mean, 0);
    for (let j = 0; j < VARYING; j++) addAt(products, j * width, -weight * mean[fixed + j], mean, 0, width);
  }

  /** Returns the deviance of the failures at f. It is measured from their saturated value, and so is never negative. */
  private weighFailures(f: number, total: number, isDescribed: boolean): number {
    const { joins, failures, weights, covariates } = this.views;
    const { VARYING, fixed, efron } = this.shape;
    const { risks, eta, slopes, tied, products, surprise, expected, stride, width } = this;
    const [first, end] = [joins[f + 1] - failures[f], joins[f + 1]];
    let [count, weight, risk, deviance] = [0, 0, 0, 0];
    for (let l = first; l < end; l++) {
      count += +(weights[l] > 0);
      weight += weights[l];
      risk += risks[l];
      deviance -= weights[l] * (eta[l] + dotAt(covariates, l * stride + fixed, slopes, fixed, VARYING));
    }
    const steps = efron ? count : Math.min(count, 1);
    let [jump, spared, squares, slant, bend] = [0, 0, 0, 0, 0];
    for (let k = 0; k < steps; k++) {
      const out = k / steps;
      const left = total - out * risk;
      const own = weight / steps / left;
      const square = own * (total / left) * total;
      deviance += (weight / steps) * Math.log(left / ((1 - out) * weight));
      jump += own;
      if (weight !== 1 || k > 0) this.saturated += 2 * (weight / steps) * Math.log((1 - out) * weight);
      spared += own * out;
      squares += square;
      slant += square * out;
      bend += square * out * out;
    }
    this.jumps[f] = jump;
    for (let a = fixed; a < width; a++) surprise[a] = -jump * this.held[a];
    if (isDescribed) {
      tied.fill(0);
      for (let i = 0; i < products.length; i++) products[i] *= jump;
    }
    for (let l = first; l < end; l++) {
      const at = l * stride;
      expected[l] -= spared * risks[l];
      addAt(surprise, fixed, weights[l] + spared * risks[l], covariates, at + fixed, VARYING);
      if (!isDescribed || steps < 2) continue;
      addAt(tied, 0, risks[l], covariates, at, width);
      for (let j = 0; j < VARYING; j++)
        addAt(products, j * width, -spared * risks[l] * covariates[at + fixed + j], covariates, at, width);
    }
    if (isDescribed && steps > 0) this.subtractMean(squares, 1 / total, -slant / squares / total);
    if (isDescribed && steps > 1) this.subtractMean(bend - (slant * slant) / squares, 0, 1 / total);
    return 2 * deviance;
  }

  /** Adds what the time in hand gives to the varying effects' scores and rows, and to each place's expected failures. */
  private spread(f: number, gram: Float64Array | undefined): void {
    const { carriers, courses } = this.views;
    const { fixed } = this.shape;
    const { score, surprise, products, width } = this;
    const size = carriers.length;
    if (fixed > 0) this.pools?.expose(this.jumps[f]);
    for (const c of this.varying) {
      const own = courses[f * size + c];
      score[c] += own * surprise[carriers[c]];
      if (!gram) continue;
      const from = (carriers[c] - fixed) * width;
      for (let e = 0; e < size; e++)
        gram[c * (size + 1) + e] += own * courses[f * size + e] * products[from + carriers[e]];
    }
  }

  private sumExpected(): void {
    const { openings, joined, until } = this.views;
    const { jumps, expected, steady, pools } = this;
    for (let f = this.shape.times - 2; f >= 0; f--) if (openings[f + 1] <= f) jumps[f] += jumps[f + 1];
    for (let l = 0; l < expected.length; l++) {
      const hasLeft = until[l] < openings.length && openings[until[l]] < until[l];
      if (!pools) expected[l] += steady[l] * (jumps[joined[l]] - (hasLeft ? jumps[until[l]] : 0));
      else if (!hasLeft) expected[l] += steady[l] * pools.hazardOf(l);
    }
  }

  private finish(gram: Float64Array | undefined): void {
    const { carriers, covariates, weights, joins, joined, failures } = this.views;
    const { fixed, places } = this.shape;
    const { expected, surprise, score, outer, stride } = this;
    const size = carriers.length;
    surprise.fill(0);
    for (let l = 0; l < places && fixed > 0; l++) {
      const seen = l >= joins[joined[l] + 1] - failures[joined[l]] ? weights[l] : 0;
      addAt(surprise, 0, seen - expected[l], covariates, l * stride, fixed);
      if (gram) outer.add(expected[l], covariates, l * stride);
    }
    for (let c = 0; c < size; c++) if (carriers[c] < fixed) score[c] = surprise[carriers[c]];
    if (!gram) return;
    outer.flush();
    for (let c = 0; c < size; c++) {
      const a = carriers[c];
      gram[c * (size + 1) + size] = score[c];
      for (let e = 0; e < size && a < fixed; e++) {
        const b = carriers[e];
        gram[c * (size + 1) + e] =
          b < fixed ? outer.total[Math.min(a, b) * (fixed + 1) + Math.max(a, b)] : gram[e * (size + 1) + c];
      }
    }
  }

  /** Returns the deviance, less that of a perfect fit. Writes `score`, and the whole gram if it is given one. */
  weigh(departure: Float64Array, gram?: Float64Array): number {
    const { carriers, covariates, offset, weights } = this.views;
    const { fixed, places, times } = this.shape;
    const { slopes, eta, steady, stride, pools } = this;
    for (let c = 0; c < carriers.length; c++) slopes[carriers[c]] = departure[c];
    for (let l = 0; l < places; l++) {
      eta[l] = offset[l] + dotAt(covariates, l * stride, slopes, 0, fixed);
      steady[l] = weights[l] > 0 ? weights[l] * Math.exp(eta[l]) : 0;
    }
    for (const sums of [this.score, this.expected, this.outer.total, gram]) sums?.fill(0);
    let deviance = 0;
    this.saturated = 0;
    for (let f = 0, total = 0; f < times; f++) {
      total = pools ? this.sumAt(pools, f, departure, gram !== undefined) : this.scanTo(f, total, gram ? fixed : 0);
      deviance += this.weighFailures(f, total, gram !== undefined);
      if (pools) this.spread(f, gram);
    }
    if (fixed > 0) this.sumExpected();
    this.finish(gram);
    gram?.set([deviance, places], gram.length - 2);
    return deviance;
  }

  /** −2 times the log partial likelihood. */
  deviance(departure: Float64Array): number {
    return this.weigh(departure) + this.saturated;
  }
}
