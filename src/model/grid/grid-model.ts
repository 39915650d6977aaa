// A sandwich smoother's surface: offset + unit · b_y' A b_x. It is one term, which holds its own level.
import { basisRows, rangeOf } from "../../basis/basis.ts";
import { checkInteger, suggestion } from "../../data/checks.ts";
import { InputError, quote } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { isTable } from "../../data/table.ts";
import { dotAt } from "../../math/runs.ts";
import { addRows, createRows, type SparseRows } from "../../math/sparse-rows.ts";
import { evenlySpaced } from "../../math/vector.ts";
import { readPoints } from "../curve-model.ts";
import type { Concurvity, Covariance, Design, Model, Outline, PredictOptions } from "../model.ts";
import { checkMinus, readSelection } from "../selection.ts";
import type { SmoothForm } from "../smooth-form.ts";
import type { Axis } from "./axis.ts";
import { BinnedCovariance, type Binning, GridCovariance } from "./covariance.ts";

/** The modes of an axis cost k³. */
export const LARGEST_GRID_K = 500;

const BLOCK = 4096;

export interface GridParts {
  /** x, and then y. */
  axes: Axis[];
  lambda: number[];
  offset: number;
  unit: number;
  /** A, with x running fastest. */
  coefficients: Float64Array;
  scale: number;
  binning?: Binning;
}

export const gridLabel = (axes: Axis[]): string => `sandwich(${axes.map(({ lines }) => lines.name)})`;

/** The order along each axis, from { x: 1, y: 1 }. */
export function readOrders(derivative: unknown, axes: Axis[]): number[] {
  const names = axes.map(({ lines }) => lines.name);
  if (derivative === undefined || derivative === 0) return [0, 0];
  if (typeof derivative !== "object" || derivative === null) {
    throw new InputError(
      `derivative is ${quote(derivative)}; name the covariates, as in derivative: { ${quote(names[0])}: 1 }`,
    );
  }
  const orders = [0, 0];
  for (const [name, order] of Object.entries(derivative)) {
    if (!names.includes(name))
      throw new InputError(`derivative names ${quote(name)}, which is not a covariate${suggestion(name, names)}`);
    orders[names.indexOf(name)] = checkInteger("derivative", order, 0, 5);
  }
  return orders;
}

export class GridModel implements Model {
  readonly coefficients: Float64Array;
  private knownCovariance?: Covariance;

  constructor(readonly parts: GridParts) {
    this.coefficients = parts.coefficients;
  }

  get covariance(): Covariance {
    const { axes, lambda, scale, binning } = this.parts;
    this.knownCovariance ??= binning
      ? new BinnedCovariance(axes, lambda, scale, binning)
      : new GridCovariance(axes, lambda, scale);
    return this.knownCovariance;
  }

  get outline(): Outline {
    const { axes } = this.parts;
    const covariates = axes.map(({ lines: { name, dates }, basis }) => ({ name, dates, range: rangeOf(basis.spec) }));
    return { label: gridLabel(axes), covariates };
  }

  /** A single value stands for a whole column. */
  private pointsOf(option: string, at: unknown): Float64Array[] {
    const { axes } = this.parts;
    const [x, y] = axes.map(({ lines }) => lines.name);
    if (!isTable(at))
      throw new InputError(
        `${option} must be a table with ${quote(x)} and ${quote(y)}; predictGrid gives a whole grid`,
      );
    const columns = axes.map(({ lines, basis }) => readPoints(option, at, lines, rangeOf(basis.spec)));
    const [across, down] = columns.map(({ length }) => length);
    if (across !== down && across !== 1 && down !== 1) {
      throw new InputError(
        `${option} has ${across} values of ${x} but ${down} of ${y}; give as many of each, or use predictGrid for every pair`,
      );
    }
    const count = across === 1 ? down : across;
    return columns.map((column) => (column.length === count ? column : new Float64Array(count).fill(column[0])));
  }

  private rowsAt(points: Float64Array[], orders: number[] = [0, 0]): SparseRows {
    const { axes } = this.parts;
    checkLimit("numbers in one result", points[0].length * axes[0].basis.span * axes[1].basis.span);
    const [across, down] = axes.map(({ basis }, a) => basisRows(basis, points[a], orders[a]));
    const rows = createRows(across.count, across.width * down.width);
    for (let row = 0, at = 0; row < rows.count; row++) {
      for (let j = row * down.width; j < (row + 1) * down.width; j++) {
        for (let i = row * across.width; i < (row + 1) * across.width; i++, at++) {
          rows.columns[at] = down.columns[j] * axes[0].size + across.columns[i];
          rows.values[at] = down.values[j] * across.values[i];
        }
      }
    }
    return rows;
  }

  /** The surface at any number of points, without their rows of the design. */
  valuesAt(points: Float64Array[]): Float64Array {
    const { axes, offset, unit, coefficients } = this.parts;
    const values = new Float64Array(points[0].length);
    for (let first = 0; first < values.length; first += BLOCK) {
      const [across, down] = axes.map(({ basis }, a) => basisRows(basis, points[a].subarray(first, first + BLOCK)));
      for (let row = 0, i = 0; row < across.count; row++, i += across.width) {
        let sum = 0;
        for (let j = row * down.width; j < (row + 1) * down.width; j++) {
          const start = down.columns[j] * axes[0].size + across.columns[i];
          sum += down.values[j] * dotAt(coefficients, start, across.values, i, across.width);
        }
        values[first + row] = offset + unit * sum;
      }
    }
    return values;
  }

  design(at: unknown, options: PredictOptions): Design {
    const { axes, offset, unit } = this.parts;
    const label = gridLabel(axes);
    if (!readSelection({ ...options, derivative: 0 }, [label]).takes(label))
      throw new InputError(`${label} is the only term, and holds the level too, so it cannot be left out`);
    const orders = readOrders(options.derivative, axes);
    const points = this.pointsOf("at", at);
    let rows = this.rowsAt(points, orders);
    if (options.minus !== undefined) {
      const minus = this.rowsAt(this.pointsOf("minus", options.minus), orders);
      checkMinus(minus.count, rows.count);
      rows = addRows(rows, minus, -1);
    }
    const isMean = options.minus === undefined && orders.every((order) => order === 0);
    return { rows, offset: isMean ? offset : 0, unit, at: points[0], dates: axes[0].lines.dates, isMean };
  }

  /** Two paths that each cross every interval of both axes. A point for each coefficient would cost more than the draw. */
  probes(): SparseRows {
    const { axes } = this.parts;
    const count = 2 * Math.max(axes[0].size, axes[1].size);
    const [x, y] = axes.map(({ basis }) => evenlySpaced(...rangeOf(basis.spec), count));
    return this.rowsAt([x, y.map((_, i) => y[i % 2 ? i : count - 1 - i])]);
  }

  get published(): Model["published"] {
    const { axes, offset, unit, coefficients } = this.parts;
    const label = gridLabel(axes);
    return {
      names: Array.from(coefficients, (_, at) => `${label}.${at + 1}`),
      // B-splines add up to 1.
      shift: new Float64Array(coefficients.length).fill(offset),
      publish: (own) => own.map((value) => unit * value),
      rows: (at, options) => this.design(at, options).rows,
      parametric: () => [],
    };
  }

  smoothForms(): SmoothForm[] {
    return [];
  }

  shiftedEdf(shift: number): number {
    const { axes, lambda } = this.parts;
    return axes.reduce((edf, axis, a) => edf * axis.edf(lambda[a] * Math.exp(shift)), 1);
  }

  concurvity(): Concurvity[] {
    return [{ label: gridLabel(this.parts.axes), observed: 0, worst: 0 }];
  }

  save(): { kind: "grid" } {
    const { axes, coefficients, binning, ...plain } = this.parts;
    const saved = {
      ...plain,
      axes: axes.map(({ lines, basis }) => ({
        ...lines,
        coordinates: Array.from(lines.coordinates),
        basis: basis.spec,
      })),
      coefficients: Array.from(coefficients),
      binning: binning && { weights: Array.from(binning.means.weights), cellVariance: binning.cellVariance },
    };
    return { kind: "grid", ...saved };
  }
}
