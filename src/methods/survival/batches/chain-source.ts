// What `mcmc` samples for a Cox model: the partial likelihood stands in for a likelihood, and the baseline has no prior.
import { quadraticOf } from "../../../inference/chains/posterior.ts";
import type { Likelihood } from "../../../inference/chains/target.ts";
import type { ChainSource } from "../../../inference/problem.ts";
import type { Layout } from "../../../model/additive/layout.ts";
import type { CoxFit } from "../cox-fit.ts";
import { coxChain } from "./chain.ts";
import worker from "./chain.worker.ts";
import { type Coordinates, type DenseDesign, denseDesign, riskBlocks } from "./dense-design.ts";
import { withLanes } from "./lanes.ts";
import { RiskPass } from "./risk-pass.ts";

/**
 * Under late entry, the most that the risk of all who joined may be of a risk set's. A chain cannot hand one trial to the
 * CPU, so these lie far inside the bounds at which shaders/lib/risk-score.wgsl gives up.
 */
const MOST_TURNOVER = { anywhere: 1000, onAverage: 30 };

function hasLittleTurnover({ views, shape }: DenseDesign): boolean {
  const { weights, offset, openings, joins, failures, leaves, leavers } = views;
  if (shape.VARYING > 0) return true;
  const risks = weights.map((weight, l) => weight * Math.exp(offset[l]));
  let [joined, left, failed, total] = [0, 0, 0, 0];
  for (let f = 0; f < shape.times; f++) {
    if (openings[f] === f) [joined, left] = [0, 0];
    for (let i = leaves[f]; i < leaves[f + 1]; i++) left += risks[leavers[i]];
    for (let l = joins[f]; l < joins[f + 1]; l++) joined += risks[l];
    if (!(joined <= MOST_TURNOVER.anywhere * (joined - left))) return false;
    failed += failures[f];
    total += (failures[f] * joined) / (joined - left);
  }
  return total <= MOST_TURNOVER.onAverage * failed;
}

/** Each raw coefficient as a coordinate of its own, so that a model's coefficients can be weighed as they come. */
function rawCoordinates({ terms }: Layout): Coordinates {
  const columns = terms.flatMap(({ first, size }) =>
    Array.from({ length: size }, (_, j) => ({ first, vector: new Float64Array(size).fill(1, j, j + 1) })),
  );
  return { columns, transform: { expand: (coefficients) => coefficients } };
}

function partialLikelihoodOf(fit: CoxFit): Likelihood {
  return ({ origin }) => {
    const design = denseDesign(fit.design, fit.setup.space, origin);
    return {
      kernel: coxChain,
      worker,
      blocks: riskBlocks(design),
      shape: { ...withLanes(design.shape, false) },
      cost: design.costs.score,
      // Where only the prior holds a coefficient, its hazard ratios can leave float32's range.
      suitsFloat32: design.suitsFloat32 && hasLittleTurnover(design) && !fit.reporting.unbounded,
      extras: [],
    };
  };
}

export function coxChainSource(fit: CoxFit): ChainSource {
  return {
    form: "own",
    posterior: () => ({
      ...quadraticOf(fit),
      likelihood: partialLikelihoodOf(fit),
      isUnbounded: Boolean(fit.reporting.unbounded),
    }),
    logLikelihood() {
      const { coefficients: own, parts } = fit.model;
      const { views, shape } = denseDesign(fit.design, rawCoordinates(parts.layout), own);
      const pass = new RiskPass(views, shape);
      const departure = new Float64Array(own.length);
      return {
        rows: shape.places,
        total(coefficients) {
          for (let j = 0; j < own.length; j++) departure[j] = coefficients[j] - own[j];
          return -pass.deviance(departure) / 2;
        },
        whyNoWaic:
          "WAIC needs a density for each row, and a partial likelihood ties each row to those at risk with it; use dic",
      };
    },
  };
}
