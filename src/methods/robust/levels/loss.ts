// What quantiles and expectiles share: their rows, and the least-squares problem that stands in for each near its minimum.
import type { Basis } from "../../../basis/basis.ts";
import { writeRows } from "../../../basis/basis.ts";
import type { Observations } from "../../../data/observations.ts";
import { type SortedRows, sortRows, type Units } from "../../../fit/rows.ts";
import { type BandedRows, multiplyBanded } from "../../../math/banded-rows.ts";
import { quantile } from "../../../math/quantile.ts";
import { createRows } from "../../../math/sparse-rows.ts";
import { gather } from "../../../math/vector.ts";
import { type Penalties, penaltiesOf } from "../../../model/penalties.ts";

/** In order of x, and unit-free. In a resample a weight may be 0. */
export interface LevelRows extends SortedRows {
  penalties: Penalties;
  design: BandedRows;
}

export interface LevelSolution {
  coefficients: Float64Array;
  residuals: Float64Array;
  /** The slope of each row's loss at weight 1. */
  slopes: Float64Array;
  converged: boolean;
  /** If the penalty settles it. */
  edf?: number;
}

/** For each row, at weight 1. */
export interface Expansion {
  /** The expected second derivative of its loss. */
  curvatures: Float64Array;
  /** The variance of its slope. */
  variances: Float64Array;
  /** The standard deviation of its response, if the loss estimates one. */
  spreads?: Float64Array;
  warnings: string[];
}

/** The objective is Σ w·loss(r) + ½ Σ λ|Dβ|², on the unit-free scale. */
export interface Loss {
  name: "quantile" | "expectile";
  tau: number;
  /** Whether the loss is a square. The scale is then estimated with λ, as `smooth` does, and residuals need their leverage. */
  isQuadratic: boolean;
  /** In log λ: the search ends when a round moves it less. */
  tolerance: number;
  /** Turns the user's λ into ours as the mean weight does for least squares. */
  lambdaUnit(units: Units): number;
  slope(residual: number): number;
  solve(rows: LevelRows, logLambda: number[], start: Float64Array): LevelSolution;
  expand(rows: LevelRows, solution: LevelSolution): Expansion;
}

/** The median and the median distance from it, since one wild value must not set the scale. */
export function resistantUnits({ y }: Observations, chosen: Uint32Array, units: Units): Units {
  const values = gather(y, chosen);
  const offset = quantile(values, 0.5);
  const distances = values
    .map((value) => Math.abs(value - offset))
    .filter((distance) => distance > 1e-14 * Math.abs(offset));
  return { ...units, offset, unit: distances.length > 0 ? quantile(distances, 0.5) : units.unit };
}

export function levelRows(basis: Basis, data: Observations, units: Units, inOrder: Uint32Array): LevelRows {
  const rows = sortRows(basis, data, units, inOrder);
  const { size, width, span, step, intervals } = basis;
  const plain = createRows(inOrder.length, span);
  writeRows(basis, rows, 0, plain);
  const values = span === width ? plain.values : new Float64Array(inOrder.length * width);
  for (let i = 0; i < inOrder.length && span < width; i++)
    values.set(plain.values.subarray(i * span, (i + 1) * span), i * width);
  const starts = new Uint32Array(size + 1).map((_, j) => rows.starts[Math.min(Math.ceil(j / step), intervals)]);
  return { ...rows, penalties: penaltiesOf(basis), design: { size, width, starts, values } };
}

export function residualsAbout({ design, response }: LevelRows, coefficients: Float64Array): Float64Array {
  const residuals = multiplyBanded(design, coefficients);
  for (let i = 0; i < residuals.length; i++) residuals[i] = response[i] - residuals[i];
  return residuals;
}

/** Any curve, as if it were the solution. */
export function solutionAt(loss: Pick<Loss, "slope">, rows: LevelRows, coefficients: Float64Array): LevelSolution {
  const residuals = residualsAbout(rows, coefficients);
  return { coefficients, residuals, slopes: residuals.map(loss.slope), converged: true };
}
