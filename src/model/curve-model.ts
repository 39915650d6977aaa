// One fitted smooth. Inside, it is the raw basis with no intercept; users see an intercept and a centred term.
import { type Basis, type BasisSpec, basisRows, rangeOf, writeRows } from "../basis/basis.ts";
import { isColumn, readNumbers } from "../data/column.ts";
import { InputError, quote } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import { columnNames, findColumn, getColumn, isTable } from "../data/table.ts";
import { rootOf } from "../kernels/system.ts";
import { addAt } from "../math/runs.ts";
import { addRows, createRows, denseRow, type SparseRows } from "../math/sparse-rows.ts";
import { dot, evenlySpaced } from "../math/vector.ts";
import { type Concurvity, type Covariance, type Design, INTERCEPT, type Model, type PredictOptions } from "./model.ts";
import { admitsFloat32, mergerFor, penaltiesOf } from "./penalties.ts";
import { RootCovariance } from "./root-covariance.ts";
import { checkMinus, DEFAULT_POINTS, readSelection } from "./selection.ts";
import { referenceDfOf, type SmoothForm } from "./smooth-form.ts";

export interface Covariate {
  name: string;
  dates: boolean;
}

/** All that a curve is made of. The curve is offset + unit · basis · coefficients. */
export interface CurveParts {
  basis: Basis;
  covariate: Covariate;
  offset: number;
  unit: number;
  coefficients: Float64Array;
  /** The mean of each basis function over the rows, which is what centring takes out. */
  columnMeans: Float64Array;
  /** Only its R and its n are read. */
  system: Float64Array;
  logLambda: number[];
  scale: number;
}

export interface SavedCurve extends Pick<CurveParts, "covariate" | "offset" | "unit" | "logLambda" | "scale"> {
  kind: "curve";
  basis: BasisSpec;
  coefficients: number[];
  columnMeans: number[];
  system: number[];
}

export const labelOf = ({ name }: Covariate): string => `s(${name})`;

const OPTION_LIKE = ["kind", "level", "derivative", "items"];

export function readPoints(
  option: string,
  at: unknown,
  { name, dates }: Covariate,
  range: [number, number],
): Float64Array {
  if (at === undefined || (at === null && option === "at")) return evenlySpaced(...range, DEFAULT_POINTS);
  if (isTable(at) && !findColumn(at, name) && columnNames(at).some((key) => OPTION_LIKE.includes(key))) {
    throw new InputError(`${option} has no column ${quote(name)}; options come second, as in band(undefined, { … })`);
  }
  const column = isTable(at) ? getColumn(option, at, name) : isColumn(at) ? at : [at];
  checkLimit("points", column.length);
  const points = readNumbers(option, column);
  if (points.dates && !dates) throw new InputError(`${option} holds Dates, but ${name} was fitted as numbers`);
  return points.values;
}

/** The start and the middle of each interval, and the end of the last. */
export function probeRows(basis: Basis): SparseRows {
  const rows = createRows(2 * basis.intervals + 1, basis.span);
  const interval = new Uint32Array(rows.count).map((_, i) => Math.min(i >> 1, basis.intervals - 1));
  const position = new Float64Array(rows.count).map((_, i) => (i - 1) / 2 - interval[i]);
  writeRows(basis, { interval, position }, 0, rows);
  return rows;
}

/** A row of ones for each point, or of NaN where the point is missing. */
function interceptRows(x: Float64Array, value: number): SparseRows {
  return { ...createRows(x.length, 1), values: x.map((point) => (Number.isNaN(point) ? point : value)) };
}

export class CurveModel implements Model {
  readonly coefficients: Float64Array;
  private knownCovariance?: Covariance;

  constructor(readonly parts: CurveParts) {
    this.coefficients = parts.coefficients;
  }

  get covariance(): Covariance {
    if (this.knownCovariance) return this.knownCovariance;
    const { basis, system, logLambda, scale } = this.parts;
    const penalties = penaltiesOf(basis);
    const { factor } = mergerFor(penalties, system).merge(logLambda[0], logLambda[1]);
    const admitted = (): boolean => admitsFloat32(penalties, system, factor, logLambda);
    this.knownCovariance = new RootCovariance(factor, rootOf(system, penalties.shape), scale, admitted);
    return this.knownCovariance;
  }

  /** The term's rows before centring, and whether the intercept and the term's mean belong in the result. */
  private request(at: unknown, options: PredictOptions) {
    const { basis, covariate } = this.parts;
    const { derivative, takes } = readSelection(options, [labelOf(covariate)]);
    const hasTerm = takes(labelOf(covariate));
    const rowsAt = (x: Float64Array): SparseRows => (hasTerm ? basisRows(basis, x, derivative) : interceptRows(x, 0));
    const x = readPoints("at", at, covariate, rangeOf(basis.spec));
    let rows = rowsAt(x);
    if (options.minus !== undefined) {
      const minus = readPoints("minus", options.minus, covariate, rangeOf(basis.spec));
      checkMinus(minus.length, x.length);
      rows = addRows(rows, rowsAt(minus), -1);
    }
    const isLevel = derivative === 0 && options.minus === undefined;
    return { x, rows, intercept: +(isLevel && takes(INTERCEPT)), mean: +(isLevel && hasTerm) };
  }

  design(at: unknown, options: PredictOptions): Design {
    const { offset, unit, columnMeans, covariate } = this.parts;
    const { x, rows, intercept, mean } = this.request(at, options);
    if (intercept !== mean) checkLimit("numbers in one result", x.length * columnMeans.length);
    return {
      rows: intercept === mean ? rows : addRows(rows, denseRow(columnMeans), intercept - mean),
      offset: intercept * offset,
      unit,
      at: x,
      dates: covariate.dates,
      isMean: intercept + mean === 2,
    };
  }

  probes(): SparseRows {
    return probeRows(this.parts.basis);
  }

  get published(): Model["published"] {
    const { basis, covariate, offset, unit, columnMeans } = this.parts;
    const [low, high] = rangeOf(basis.spec);
    const stretch = (j: number): number => (basis.isSlope?.(j) ? high - low : 1);
    const shift = new Float64Array(basis.size + 1);
    shift[0] = offset;
    return {
      names: [INTERCEPT, ...Array.from(columnMeans, (_, j) => `${labelOf(covariate)}.${j + 1}`)],
      shift,
      publish(coefficients) {
        const mean = dot(columnMeans, coefficients);
        return shift.map((_, i) =>
          i === 0 ? unit * mean : (unit * (coefficients[i - 1] - mean * basis.constant[i - 1])) / stretch(i - 1),
        );
      },
      rows: (at, options) => {
        const { x, rows, intercept } = this.request(at, options);
        const values = rows.values.map((value, i) => value * stretch(rows.columns[i]));
        return addRows(interceptRows(x, intercept), { ...rows, values, columns: rows.columns.map((j) => j + 1) }, 1);
      },
      parametric: () => [{ name: INTERCEPT, design: { rows: denseRow(columnMeans), offset, unit } }],
    };
  }

  smoothForms(): SmoothForm[] {
    const { basis, covariate, system, columnMeans } = this.parts;
    const subtract = (v: Float64Array, along: Float64Array, reading: Float64Array): Float64Array => {
      addAt(v, 0, -dot(reading, v), along, 0, v.length);
      return v;
    };
    return [
      {
        label: labelOf(covariate),
        coefficients: subtract(this.coefficients.slice(), basis.constant, columnMeans),
        root: rootOf(system, penaltiesOf(basis).shape),
        covary: (v) => {
          this.covariance.multiply(subtract(v, columnMeans, basis.constant), false);
          return subtract(v, basis.constant, columnMeans);
        },
        referenceDf: referenceDfOf(this) - 1,
      },
    ];
  }

  shiftedEdf(shift: number): number {
    const { basis, system, logLambda } = this.parts;
    return mergerFor(penaltiesOf(basis), system).merge(logLambda[0] + shift, logLambda[1] + shift).edf;
  }

  concurvity(): Concurvity[] {
    return [{ label: labelOf(this.parts.covariate), observed: 0, worst: 0 }];
  }

  save(): SavedCurve {
    const { basis, coefficients, columnMeans, system, ...plain } = this.parts;
    return {
      kind: "curve",
      ...structuredClone({ basis: basis.spec, ...plain }),
      coefficients: Array.from(coefficients),
      columnMeans: Array.from(columnMeans),
      system: Array.from(system),
    };
  }
}
