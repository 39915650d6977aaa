// A fit's log-likelihood at other parameters than its own, with every constant, as DIC and WAIC need it.
import { InputError } from "../../data/errors.ts";
import { alignWithInput } from "../../data/observations.ts";
import type { AdditiveFit } from "../../fit/additive/additive-fit.ts";
import { needsRows } from "../../fit/additive/stream-setup.ts";
import type { CurveFit } from "../../fit/curve-fit.ts";
import { weightedRows } from "../../fit/rows.ts";
import { BLOCK_ROWS, predictBlock } from "../../kernels/row-pass.ts";
import { addPredictor } from "../../kernels/row-products.ts";
import { multiplyRows } from "../../math/sparse-rows.ts";
import { gather } from "../../math/vector.ts";
import type { Family, Responses, Saturated } from "../../model/families.ts";
import { evaluate, type Model } from "../../model/model.ts";
import type { ChainSource } from "../problem.ts";

/** The model's coefficients are the posterior mean plus `departure`. The scale is in the user's units. */
export interface Parameters {
  departure: Float64Array;
  scale: number;
  theta: number;
}

/** A sum over rows. */
export interface PointwiseLikelihood {
  rows: number;
  /** Prepares at most BLOCK_ROWS rows, and gives the function that writes their terms. */
  block(first: number, end: number, mean: Float64Array): (at: Parameters, out: Float64Array) => void;
  /** From a value for each of its rows, to one for each row of the input. */
  aligned(values: Float64Array): Float64Array;
}

/** One that does not split by row, such as a partial likelihood. */
export interface JointLikelihood {
  rows: number;
  /** At the model's own coefficients. */
  total(coefficients: Float64Array, scale: number): number;
  whyNoWaic: string;
}

export type LogLikelihood = PointwiseLikelihood | JointLikelihood;

function scatter(values: Float64Array, chosen: Uint32Array, length: number): Float64Array {
  const all = new Float64Array(length).fill(Number.NaN);
  chosen.forEach((row, i) => {
    all[row] = values[i];
  });
  return all;
}

function ofCurve({ data }: CurveFit, model: Model): PointwiseLikelihood {
  const chosen = weightedRows(data);
  return {
    rows: chosen.length,
    aligned: (values) => alignWithInput(data, scatter(values, chosen, data.y.length)),
    block(first, end, mean) {
      const own = chosen.subarray(first, end);
      const design = model.design(gather(data.x, own), {});
      const residuals = evaluate(design, mean).map((value, i) => data.y[own[i]] - value);
      const weights = residuals.map((_, i) => data.weights?.[own[i]] ?? 1);
      const logWeights = weights.map(Math.log);
      const { rows, unit } = design;
      return ({ departure, scale }, out) => {
        const logScale = Math.log(2 * Math.PI * scale);
        multiplyRows(rows, departure, out);
        for (let i = 0; i < own.length; i++)
          out[i] = (logWeights[i] - logScale - (weights[i] * (residuals[i] - unit * out[i]) ** 2) / scale) / 2;
      };
    },
  };
}

/** Adds each row's log-likelihood at a perfect fit. Rows in which it moves alike with φ and θ share one log Γ. */
function saturatedTerms(
  family: Family,
  { y, weights, trials }: Responses,
  own: Uint32Array,
): (scale: number, theta: number, out: Float64Array) => void {
  const kinds = new Map<string, number>();
  const examples: Saturated[] = [];
  const kind = new Uint32Array(own.length);
  const rest = Float64Array.from(own, (row, i) => {
    const of = (column?: Float64Array): Float64Array | undefined => column?.subarray(row, row + 1);
    const saturated = family.saturated?.({ y: y.subarray(row, row + 1), weights: of(weights), trials: of(trials) });
    const weight = weights?.[row];
    const key =
      family.name === "negative-binomial" ? `${weight} ${y[row]}` : family.name === "gamma" ? `${weight}` : "";
    kind[i] = kinds.get(key) ?? examples.push(saturated as Saturated) - 1;
    kinds.set(key, kind[i]);
    return (saturated as Saturated)(1, 1) - examples[kind[i]](1, 1);
  });
  const shared = new Float64Array(examples.length);
  return (scale, theta, out) => {
    for (let k = 0; k < examples.length; k++) shared[k] = examples[k](scale, theta);
    for (let i = 0; i < own.length; i++) out[i] += rest[i] + shared[kind[i]];
  };
}

/** With AR(1) errors the rows are whitened, so each term is conditional on the row before it. */
function ofAdditive({ instance, reporting: { family } }: AdditiveFit): PointwiseLikelihood {
  const rows = instance.rows ?? needsRows("this");
  const { data, chosen } = rows;
  const { distribution, link, isLinear } = rows.family;
  return {
    rows: chosen.length,
    aligned: (values) => alignWithInput(data, scatter(values, chosen, data.y.length)),
    block(first, end, mean) {
      const own = chosen.subarray(first, end);
      const count = own.length;
      const block = rows.createBlock(BLOCK_ROWS);
      rows.write(own, block);
      const { response, weights } = block;
      const centre = predictBlock(block, mean, new Float64Array(count));
      const jacobians = centre.map((_, i) =>
        rows.rho === undefined ? 0 : -Math.log1p(-(rows.carry(own[i]) ** 2)) / 2,
      );
      const addSaturated = saturatedTerms(family, data, own);
      const means = new Float64Array(4);
      return ({ departure, scale, theta }, out) => {
        out.set(centre);
        addPredictor(block, count, departure, out);
        if (isLinear) for (let i = 0; i < count; i++) out[i] = (response[i] - out[i]) ** 2;
        else {
          for (let i = 0; i < count; i++) {
            link.mean(out[i], means);
            out[i] = distribution.deviance(response[i], means[0], theta);
          }
        }
        for (let i = 0; i < count; i++) out[i] = jacobians[i] - (weights[i] * out[i]) / (2 * scale);
        addSaturated(scale, theta, out);
      };
    },
  };
}

export function logLikelihoodOf(source: ChainSource, model: Model): LogLikelihood {
  if (source.form === "curve") return ofCurve(source.fit, model);
  if (source.form === "additive") return ofAdditive(source.fit);
  if (!source.logLikelihood) throw new InputError("this kind of model has no likelihood to score its draws by");
  return source.logLikelihood();
}
