// The baseline hazard of a fitted Cox model, and the cumulative hazard of any subject from it. It holds no data rows.
import { InputError } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { isTable } from "../../data/table.ts";
import type { Fitted } from "../../inference/problem.ts";
import { addAt } from "../../math/runs.ts";
import { createRows, expandRow, multiplyRows, type SparseRows } from "../../math/sparse-rows.ts";
import { dot, sum } from "../../math/vector.ts";
import type { AdditiveModel } from "../../model/additive/additive-model.ts";
import type { Layout, ModelTerm } from "../../model/additive/layout.ts";
import { isVarying, type SmoothSpec } from "../../model/additive/parts.ts";
import { readPoints, rowsAt } from "../../model/additive/points.ts";
import type { Frame } from "../../model/additive/variables.ts";
import type { CumulativeHazard } from "./hazard-band.ts";

/** A log hazard ratio: offset + row·coefficients + Σ covariates[j]·βⱼ(t), with one βⱼ for each tv() curve. */
export interface Profile {
  offset: number;
  row: Float64Array;
  covariates: Float64Array;
}

/** The steps of one stratum's cumulative hazard, for the mean subject. */
export interface Steps {
  /** The span of its follow-up. */
  start: number;
  end: number;
  /** Rising. */
  times: Float64Array;
  heights: Float64Array;
  /** Of each height, were the coefficients known. */
  variances: Float64Array;
  /** Step by step, the gradient of its height in the coefficients. */
  gradients: Float64Array;
}

export interface Baseline {
  /** The numbers of these among the model's variables. */
  time: number;
  strata?: number;
  mean: Profile;
  steps: Steps[];
}

export interface FittedCox extends Fitted {
  model: AdditiveModel;
  baseline: Baseline;
}

/** A curve is drawn and saved at no more times than this. */
export const MOST_STEPS = 500;

export const curvesOf = ({ terms }: Layout): ModelTerm[] => terms.filter(({ part }) => isVarying(part.spec));
export const steadyTermsOf = ({ terms }: Layout): ModelTerm[] => terms.filter(({ part }) => !isVarying(part.spec));

const specOf = ({ part }: ModelTerm): Required<SmoothSpec> => part.spec as Required<SmoothSpec>;

/** What a tv() curve multiplies in one row: a number, or the indicator of its level. */
export function covariateOf(curve: ModelTerm, frame: Frame, row: number): number {
  const value = frame[specOf(curve).by][row];
  return curve.level === undefined || Number.isNaN(value) ? value : +(value === curve.level);
}

export function basisAt(curve: ModelTerm, times: Float64Array): SparseRows {
  const frame: Frame = [];
  frame[specOf(curve).variable] = times;
  frame[specOf(curve).by] = times.map(() => curve.level ?? 1);
  return rowsAt({ count: times.length, frame, terms: [curve] });
}

/** Hazard ratios can overflow where the partial likelihood has no finite maximum. */
export const isUsable = ({ steps }: Baseline): boolean =>
  steps.every(({ heights, variances, gradients }) => Number.isFinite(sum(heights) + sum(variances) + sum(gradients)));

/** The steps that best show a curve: all of a few, or else evenly spread over both the failures and the hazard. */
export function landmarks({ heights }: Steps): number[] {
  const { length } = heights;
  if (length <= MOST_STEPS) return Array.from(heights.keys());
  const total = sum(heights);
  const kept: number[] = [];
  for (let f = 0, hazard = 0, reached = 0; f < length; f++) {
    hazard += heights[f];
    const mark = Math.floor(((MOST_STEPS - 1) * ((f + 1) / length + hazard / total)) / 2);
    if (mark > reached || f === length - 1) kept.push(f);
    reached = mark;
  }
  return kept;
}

/** A subject's profile is less the mean's. Without one it has a missing value. */
export interface Subject {
  stratum: number;
  profile?: Profile;
}

export function readSubjects(
  { parts, coefficients }: AdditiveModel,
  { strata, mean }: Baseline,
  at: unknown,
): Subject[] {
  if (Array.isArray(at) && at.length === 0) return [];
  if (!isTable(at))
    throw new InputError("at must be a table with a row for each subject, as in { age: [50, 70], edema: 0 }");
  const { layout, ranges, offsets } = parts;
  const curves = curvesOf(layout);
  const others = [...curves.map((curve) => specOf(curve).by), ...(strata === undefined ? [] : [strata])];
  const points = readPoints("at", at, { layout, ranges, offsets, others, terms: steadyTermsOf(layout) });
  checkLimit("numbers in one result", points.count * coefficients.length);
  const rows = rowsAt(points);
  return Array.from(points.offset, (offset, i) => {
    const stratum = strata === undefined ? 0 : points.frame[strata][i];
    const row = expandRow(rows, i, new Float64Array(coefficients.length));
    if (row.some(Number.isNaN)) return { stratum };
    addAt(row, 0, -1, mean.row, 0, row.length);
    const covariates = mean.covariates.map((centre, j) => covariateOf(curves[j], points.frame, i) - centre);
    return { stratum, profile: { offset: offset - mean.offset, row, covariates } };
  });
}

/** Gives the cumulative hazard since `from`, at rising `times`, for one profile after another. */
export function hazardsAlong(
  { parts, coefficients }: AdditiveModel,
  steps: Steps,
  from: number,
  times: Float64Array,
): (profile: Profile) => CumulativeHazard {
  const size = coefficients.length;
  const edges = new Float64Array(steps.times.length + 1).map((_, e) => (e === 0 ? steps.start : steps.times[e - 1]));
  const bases = curvesOf(parts.layout).map((curve) => basisAt(curve, edges));
  const effects = bases.map((basis) => multiplyRows(basis, coefficients));
  const shape = createRows(times.length, size);
  const columns = shape.columns.map((_, at) => at % size);

  return ({ offset, row, covariates }) => {
    const steady = offset + dot(row, coefficients);
    const logRatios = edges.map((_, e) => effects.reduce((eta, own, j) => eta + covariates[j] * own[e], steady));
    const [logUnit, value, ownVariance, values] = [times.slice(), times.slice(), times.slice(), shape.values.slice()];
    const gradient = new Float64Array(size);
    for (let i = 0, f = 0, total = 0, variance = 0, unit = -Number.MAX_VALUE; i < times.length; i++) {
      for (; f < steps.times.length && steps.times[f] <= times[i]; f++) {
        if (steps.times[f] <= from) continue;
        const highest = Math.max(logRatios[f], logRatios[f + 1]);
        if (highest > unit) {
          const shrink = Math.exp(unit - highest);
          total *= shrink;
          variance *= shrink * shrink;
          for (let j = 0; j < size; j++) gradient[j] *= shrink;
          unit = highest;
        }
        const ratios = [Math.exp(logRatios[f] - unit), Math.exp(logRatios[f + 1] - unit)];
        // The trapezium rule of Costa (2008, eq. 7.19): a step's hazard ratio is the mean of those at its two edges.
        const ratio = (ratios[0] + ratios[1]) / 2;
        total += ratio * steps.heights[f];
        variance += ratio * ratio * steps.variances[f];
        addAt(gradient, 0, ratio, steps.gradients, f * size, size);
        bases.forEach((basis, j) => {
          for (let at = f * basis.width; at < (f + 2) * basis.width; at++) {
            const share = (ratios[Math.floor(at / basis.width) - f] * steps.heights[f]) / 2;
            gradient[basis.columns[at]] += share * covariates[j] * basis.values[at];
          }
        });
      }
      logUnit[i] = unit;
      value[i] = total;
      ownVariance[i] = variance;
      values.set(gradient, i * size);
      addAt(values, i * size, total, row, 0, size);
    }
    return { logUnit, value, ownVariance, gradient: { ...shape, columns, values } };
  };
}
