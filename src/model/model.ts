// What bands, draws and predictions need of any fitted model. Inside, coefficients are on a unit-free scale.
import type { Column, Value } from "../data/column.ts";
import type { Table } from "../data/table.ts";
import type { Block, Step } from "../engine/job.ts";
import type { Link } from "../kernels/links.ts";
import { multiplyRows, type SparseRows } from "../math/sparse-rows.ts";
import type { SmoothForm } from "./smooth-form.ts";

/** Where to predict: a table, or with one covariate its values. */
export type At = Table | Column | Exclude<Value, null | undefined>;

export interface PredictOptions {
  /** @default "response", or "link" with `include` */
  scale?: "response" | "link";
  /** 1 for the slope, 2 for the curvature. With several covariates name them, as in `{ age: 1 }` or `{ u: 1, v: 1 }`. @default 0 */
  derivative?: number | Readonly<Record<string, number>>;
  /** Labels of the only terms to add up. The intercept is left out unless "(Intercept)" is among them. */
  include?: string | readonly string[];
  /** Labels of terms to leave out. */
  exclude?: string | readonly string[];
  /** Gives f(at) − f(minus). One point, or one for each point of `at`. */
  minus?: At;
}

export const PREDICT_OPTIONS = ["scale", "derivative", "include", "exclude", "minus"] as const;
export const INTERCEPT = "(Intercept)";

/** A linear function of the coefficients at each of some points: offset + unit · rows · coefficients. */
export interface Design {
  rows: SparseRows;
  offset: number | Float64Array;
  unit: number;
  /** If present, the result is this link's mean at that value. */
  link?: Link;
  /** If present, the result is not linear: this gives it, and the rows are its tangent at the fit. */
  exact?(coefficients: Float64Array, out?: Float64Array): Float64Array;
  /** The covariate's values, and whether they are Dates counted in days. */
  at: Float64Array;
  dates: boolean;
  /** Whether this is the mean of a new observation, and not a derivative, a part or a difference. */
  isMean: boolean;
}

/** The covariance V of the coefficients. The frequentist one leaves out the smoothing bias. */
export interface Covariance {
  variances(rows: SparseRows, frequentist: boolean): Float64Array;
  /** Overwrites v with Vv. */
  multiply(v: Float64Array, frequentist: boolean): void;
  /** Turns independent standard normal numbers into a draw from N(0, V). */
  colour(noise: Float64Array, frequentist: boolean): void;
  /** The step that draws from N(0, V) in a batch, its nanoseconds a draw, and whether float32 will do. Without one, the host draws. */
  sampler?(departure: Block): { step: Step; cost: number; suitsFloat32: boolean };
}

/** Shares of a curve's variance over the rows that the other terms span, from 0 to 1. */
export interface Concurvity {
  label: string;
  /** Of the fitted curve. */
  observed: number;
  /** The largest, over every curve that the smooth's basis can make. */
  worst: number;
}

/** How a new observation scatters about its mean. */
export interface Noise {
  family: string;
  link: string;
  scale: number;
  theta?: number;
}

/** A model that is one smooth, as a picture needs to know it. */
export interface Outline {
  label: string;
  covariates: { name: string; range: [number, number]; dates: boolean }[];
}

export interface Model {
  /** Needed by any model of several covariates that is not additive. */
  readonly outline?: Outline;
  coefficients: Float64Array;
  readonly covariance: Covariance;
  design(at: unknown, options: PredictOptions): Design;
  /** Rows that between them see every coefficient, for the spot check. */
  probes(): SparseRows;
  /** The coefficients as users know them are `shift` plus `publish` of ours. */
  published: {
    names: string[];
    shift: Float64Array;
    publish(coefficients: Float64Array): Float64Array;
    rows(at: unknown, options: PredictOptions): SparseRows;
    /** Those that belong to no smooth, each as a function of ours. */
    parametric(): { name: string; design: Pick<Design, "rows" | "offset" | "unit"> }[];
  };
  /** From η and its standard error to [sd, lower, upper] of a new observation. Absent if that is always normal about η. */
  predictionLimits?(
    noise: Noise,
    weight: number,
    multiplier: number,
    level: number,
    at: Float64Array,
  ): (eta: number, se: number, point: number) => number[];
  smoothForms(): SmoothForm[];
  /** The edf with every log λ moved by `shift`, and the weights held. */
  shiftedEdf(shift: number): number;
  concurvity(): Concurvity[];
  save(): { kind: string };
}

type Evaluable = Pick<Design, "rows" | "offset" | "unit" | "link" | "exact">;

/** Before any link. */
export function evaluateLinear(
  { rows, offset, unit }: Evaluable,
  coefficients: Float64Array,
  out?: Float64Array,
): Float64Array {
  const values = multiplyRows(rows, coefficients, out);
  if (typeof offset === "number") for (let i = 0; i < values.length; i++) values[i] = offset + unit * values[i];
  else for (let i = 0; i < values.length; i++) values[i] = offset[i] + unit * values[i];
  return values;
}

/** Overwrites each η with the mean there, or with its derivative. */
export function applyLink(link: Link, values: Float64Array, derivative: 0 | 1 = 0): Float64Array {
  const mean = new Float64Array(4);
  for (let i = 0; i < values.length; i++) {
    link.mean(values[i], mean);
    values[i] = mean[derivative];
  }
  return values;
}

export function evaluate(design: Evaluable, coefficients: Float64Array, out?: Float64Array): Float64Array {
  if (design.exact) return design.exact(coefficients, out);
  const values = evaluateLinear(design, coefficients, out);
  return design.link ? applyLink(design.link, values) : values;
}

export function standardErrors(
  { rows, unit }: Pick<Design, "rows" | "unit">,
  covariance: Covariance,
  frequentist: boolean = false,
): Float64Array {
  return covariance.variances(rows, frequentist).map((variance) => unit * Math.sqrt(variance));
}
