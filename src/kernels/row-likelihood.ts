// The likelihood of an additive model, for chains. Twin of shaders/row-likelihood.wgsl, which lists the blocks.
import familyLibrary from "../../shaders/lib/family.wgsl";
import shader from "../../shaders/row-likelihood.wgsl";
import type { ArrowShape } from "../math/arrow.ts";
import { Transform } from "../math/transform.ts";
import { arrowChain, type ChainKernel } from "./arrow-chain.ts";
import { levelLanes, passesOf } from "./arrow-solve.ts";
import { type Evaluate, IMPOSSIBLE } from "./chain-likelihood.ts";
import { readTable } from "./graded-table.ts";
import { LINKS } from "./links.ts";
import { DISTRIBUTIONS, RowFamily } from "./row-family.ts";
import { addColumnSums, addPredictor } from "./row-products.ts";

export type RowLikelihoodViews = Record<"values" | "response" | "weights" | "offset", Float64Array> &
  Record<"transform" | "theta_table", Float64Array> &
  Record<"slots" | "starts" | "level" | "level_starts" | "extents", Uint32Array>;

export type RowLikelihoodShape = Record<"FAMILY" | "LINK" | "rows" | "segments" | "raw_border" | "row_lanes", number>;

/** Overwrites η with the score for a run of rows, and returns their deviance, up to a constant. */
type Weigher = (eta: Float64Array, first: number, end: number, theta: number) => number;

/** Rows of weight 1 share one logarithm, which would otherwise be a third of the work. */
function logistic({ response, weights }: RowLikelihoodViews): Weigher {
  return (eta, first, end) => {
    let total = 0;
    let product = 1;
    for (let i = first; i < end; i++) {
      const size = Math.abs(eta[i]);
      const odds = Math.exp(-size);
      const weight = weights[i];
      total += weight * ((size + eta[i]) / 2 - response[i] * eta[i]);
      if (weight === 1) product *= 1 + odds;
      else total += weight * Math.log1p(odds);
      if (product > 1e300) {
        total += Math.log(product);
        product = 1;
      }
      eta[i] = weight * (response[i] - (odds + +(eta[i] > 0) * (1 - odds)) / (1 + odds));
    }
    return 2 * (total + Math.log(product));
  };
}

function logLinear({ response, weights, offset }: RowLikelihoodViews): Weigher {
  return (eta, first, end) => {
    let total = 0;
    for (let i = first; i < end; i++) {
      const residual = response[i] - Math.exp(eta[i]);
      total -= weights[i] * (residual + response[i] * (eta[i] - offset[i]));
      eta[i] = weights[i] * residual;
    }
    return 2 * total;
  };
}

/** The constant must not depend on θ, so each row is taken from its mean at the fit. */
function negativeBinomial({ response, weights, offset }: RowLikelihoodViews, family: RowFamily): Weigher {
  const fitted = offset.map((eta) => family.meanAt(eta)[0]);
  const isLog = family.link === LINKS.log;
  return (eta, first, end, theta) => {
    let total = 0;
    for (let i = first; i < end; i++) {
      const mean = family.meanAt(eta[i]);
      const y = response[i];
      const growth = isLog ? eta[i] - offset[i] : Math.log(mean[0] / fitted[i]);
      total += weights[i] * ((y + theta) * Math.log1p((mean[0] - fitted[i]) / (fitted[i] + theta)) - y * growth);
      eta[i] = (weights[i] * (y - mean[0]) * mean[1]) / (mean[0] * (1 + mean[0] / theta));
    }
    return 2 * total;
  };
}

function anyFamily({ response, weights }: RowLikelihoodViews, family: RowFamily): Weigher {
  return (eta, first, end) => {
    let total = 0;
    for (let i = first; i < end; i++) {
      const mean = family.meanAt(eta[i]);
      total += weights[i] * family.deviance(response[i], mean[0]);
      eta[i] = (weights[i] * (response[i] - mean[0]) * mean[1]) / family.variance(mean[0]);
    }
    return total;
  };
}

function weigherFor(views: RowLikelihoodViews, family: RowFamily): Weigher {
  const { distribution, isCanonical } = family;
  if (distribution === DISTRIBUTIONS.negativeBinomial) return negativeBinomial(views, family);
  if (distribution === DISTRIBUTIONS.binomial && isCanonical) return logistic(views);
  return distribution === DISTRIBUTIONS.poisson && isCanonical ? logLinear(views) : anyFamily(views, family);
}

function twin(views: RowLikelihoodViews, shape: RowLikelihoodShape & ArrowShape): Evaluate {
  const { offset, theta_table } = views;
  const { border, levels, block, rows } = shape;
  const transform = new Transform({ border, levels, block }, shape.raw_border, views.transform, views.extents);
  const design = {
    shape: transform.raw,
    slots: views.slots,
    starts: views.starts,
    values: views.values,
    level: views.level,
  };
  const weigh = weigherFor(views, RowFamily.fromCodes(shape.FAMILY, shape.LINK, 1));
  const runs = levels > 0 ? views.level_starts : Uint32Array.of(0, rows);
  const eta = offset.slice();
  const atFit = new Float64Array(runs.length - 1).map((_, run) => weigh(eta, runs[run], runs[run + 1], 1));
  const raw = new Float64Array(shape.raw_border + levels * block);
  return (trial, extras, change, score) => {
    const theta = extras.length > 0 ? Math.exp(extras[0]) : theta_table[0];
    eta.set(offset);
    addPredictor(design, rows, transform.expand(trial, raw), eta);
    let total = extras.length > 0 ? -2 * readTable(theta_table, extras[0]) : 0;
    for (let run = 0; run < atFit.length; run++) {
      let own = weigh(eta, runs[run], runs[run + 1], theta) - atFit[run];
      if (!(Math.abs(own) < IMPOSSIBLE)) {
        own = IMPOSSIBLE;
        eta.fill(0, runs[run], runs[run + 1]);
      }
      if (levels > 0) change[1 + run] = own;
      total += own;
    }
    change[0] = total;
    addColumnSums(design, rows, eta, raw.fill(0));
    transform.project(raw, score);
  };
}

export const rowChain: ChainKernel = arrowChain<RowLikelihoodViews, RowLikelihoodShape>({
  name: "rows",
  shader: [familyLibrary, shader].join("\n"),
  workspace: ({ raw_border, row_lanes, levels, rows }) => ({
    raw: raw_border,
    partial: row_lanes * (raw_border + 1),
    by_row: levels > 0 ? 2 * rows : 1,
  }),
  passes: (shape) =>
    passesOf({
      expand_trial: shape.raw_border,
      weigh_trial: shape.row_lanes,
      gather_trial: shape.raw_border + 1 + levelLanes(shape),
      project_score: shape.border,
    }),
  twin,
});
