// An additive model's rows, as a likelihood for the chains.
import { shared } from "../../engine/job.ts";
import { rowsAround, rowsSuitFloat32 } from "../../fit/additive/batches.ts";
import { sourceOf } from "../../fit/additive/irls.ts";
import { Rows } from "../../fit/additive/rows.ts";
import worker from "../../kernels/arrow-chain.worker.ts";
import { findPeak, gradedTable } from "../../kernels/graded-table.ts";
import { logLambdaPrior } from "../../kernels/lambda-prior.ts";
import { lanesFor } from "../../kernels/lanes.ts";
import { LINKS } from "../../kernels/links.ts";
import { DISTRIBUTIONS, type RowFamily } from "../../kernels/row-family.ts";
import { type RowLikelihoodShape, rowChain } from "../../kernels/row-likelihood.ts";
import type { DataBlock } from "../../kernels/row-pass.ts";
import { rowWidth } from "../../kernels/row-products.ts";
import type { Transform } from "../../math/transform.ts";
import { groupBy } from "../../math/vector.ts";
import type { Family, Saturated } from "../../model/families.ts";
import type { Likelihood } from "./target.ts";

/** The same rows, level by level. */
function inOrderOfLevel(rows: Rows): Rows {
  const { levels } = rows.layout.shape;
  if (levels === 0) return rows;
  const level = new Uint32Array(rows.chosen.length);
  rows.eachNow((block, first) => level.set(block.level.subarray(0, block.count), first));
  const chosen = groupBy(level, levels).order.map((place) => rows.chosen[place]);
  return new Rows(rows.data, rows.layout, rows.family, chosen);
}

/** With the coefficients at the fit. The prior of 1/√θ, a coefficient of variation, is half-Cauchy. */
function thetaTable(all: DataBlock, family: RowFamily, saturated: Saturated, theta: number): Float64Array {
  const { response, weights } = all;
  const means = all.offset.map((eta) => family.meanAt(eta)[0]);
  const logDensity = (logTheta: number): number => {
    const own = Math.exp(logTheta);
    let deviance = 0;
    for (let i = 0; i < means.length; i++)
      deviance += weights[i] * family.distribution.deviance(response[i], means[i], own);
    return saturated(1, own) - deviance / 2 + logLambdaPrior(0, 0, 1, 0, logTheta, 0);
  };
  const { centre, unit } = findPeak(logDensity, Math.log(theta));
  return gradedTable(logDensity, centre, unit);
}

/** Past this size of η under a log link, a variance is near the end of float32's range. */
const LARGEST_LOG_MEAN = 25;

function isInRange({ offset }: DataBlock, { link, distribution }: RowFamily): boolean {
  const isLog = link === LINKS.log;
  const least =
    isLog && [DISTRIBUTIONS.gamma, DISTRIBUTIONS.gaussian].includes(distribution as never)
      ? -LARGEST_LOG_MEAN
      : -Infinity;
  return offset.every((eta) => (isLog ? eta > least && eta < LARGEST_LOG_MEAN : Math.abs(eta) < 1e7));
}

export function rowLikelihood(rows: Rows, transform: Transform, family: Family): Likelihood {
  return ({ origin, scale }) => {
    const all = rowsAround(inOrderOfLevel(rows), transform.expand(origin));
    const { levels } = transform.raw;
    const own = rows.family;
    const saturated = family.saturated?.({ y: all.response, weights: all.weights }) as Saturated;
    const hasTheta = own.distribution === DISTRIBUTIONS.negativeBinomial && family.theta === undefined;
    const table = hasTheta ? thetaTable(all, own, saturated, own.theta) : Float64Array.of(own.theta);
    const shape: RowLikelihoodShape = {
      FAMILY: own.distribution.code,
      LINK: own.link.code,
      rows: all.count,
      segments: all.slots.length - 1,
      raw_border: transform.raw.border,
      row_lanes: lanesFor(all.count),
    };
    return {
      kernel: rowChain,
      worker,
      shape,
      blocks: {
        transform: shared(transform.columns),
        extents: shared(transform.extents),
        slots: shared(all.slots),
        starts: shared(all.starts),
        values: shared(all.values),
        level: shared(all.level),
        level_starts: shared(groupBy(levels > 0 ? all.level : [], levels).starts),
        response: shared(all.response),
        weights: shared(all.weights),
        offset: shared(all.offset),
        theta_table: shared(table),
      },
      cost: all.count * (20 + 2 * rowWidth(all)) + 2 * transform.columns.length,
      suitsFloat32: rowsSuitFloat32(all, own, scale) && isInRange(all, own),
      extras: hasTheta ? [{ name: "theta", centre: table[0], spread: table[1] }] : [],
      gramAt: (run, departure) =>
        sourceOf(rows, transform).gram(
          run,
          origin.map((value, a) => value + departure[a]),
          "fisher",
        ),
      logScaleFactor: (trial) => saturated(trial, own.theta),
    };
  };
}
