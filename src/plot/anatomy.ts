// What a picture needs to know of a fit: its covariates, its terms, and its rows if it holds them.
import { type Fit, insideOf } from "../api/fit.ts";
import { suggestion } from "../data/checks.ts";
import type { Value } from "../data/column.ts";
import { InputError, quote } from "../data/errors.ts";
import type { Table } from "../data/table.ts";
import { rowsWhere } from "../fit/rows.ts";
import { quantile } from "../math/quantile.ts";
import { extent, gather } from "../math/vector.ts";
import { DensityModel } from "../model/additive/density-model.ts";
import type { ModelTerm } from "../model/additive/layout.ts";
import { LayoutModel } from "../model/additive/layout-model.ts";
import { cellsOfExpression, columnsOf, readExpression, type Variable } from "../model/additive/variables.ts";
import { CurveModel } from "../model/curve-model.ts";
import { INTERCEPT, type Model, type Outline, type PredictOptions } from "../model/model.ts";

/** Columns of equal length, or single values. */
export type Points = Record<string, Float64Array | Value[] | Value>;

export interface Covariate {
  name: string;
  range: [number, number];
  dates: boolean;
}

/** A term as the formula has it, with a member for each level of a factor as `by`. Variables go by their numbers. */
export interface Term {
  label: string;
  kind: string;
  /** Those that its picture runs along. */
  variables: number[];
  by?: number;
  /** Whether it is an effect that varies with time. */
  isVarying: boolean;
  members: (Pick<ModelTerm, "label" | "level"> & { inLayout?: ModelTerm })[];
}

/** Predictions at the rows go in blocks, since a centred term's design is dense. */
const BLOCK = 4096;

const plainVariable = (column: string, dates: boolean): Variable => ({ label: column, expression: { column }, dates });

function termsOf({ parts: { layout } }: LayoutModel): Term[] {
  return layout.parts
    .filter(({ spec }) => spec.label !== INTERCEPT)
    .map((part) => {
      const { spec } = part;
      const by = "by" in spec ? spec.by : undefined;
      return {
        label: spec.label,
        kind: spec.kind,
        variables: part.variables.filter((variable, i) => variable !== by || part.variables.lastIndexOf(by) > i),
        by,
        isVarying: "varying" in spec && spec.varying === true,
        members: layout.terms
          .filter((term) => term.part === part)
          .map((term) => ({ label: term.label, level: term.level, inLayout: term })),
      };
    });
}

function outlineOfCurve(model: Model): Outline {
  const name = model instanceof CurveModel ? model.parts.covariate.name : "x";
  const { at, dates } = model.design(undefined, {});
  return { label: `s(${name})`, covariates: [{ name, range: extent(at), dates }] };
}

export class Anatomy {
  readonly variables: Variable[];
  readonly terms: Term[];
  /** The numeric columns, and the factors, that the mean depends on. Offsets and random groups are not among them. */
  readonly covariates: Covariate[];
  readonly factors: Variable[];
  /** The rows of the input that were fitted. Absent if the fit holds none. */
  readonly rows?: Uint32Array;
  private readonly known = new Map<number, Float64Array>();

  constructor(
    readonly fit: Fit,
    readonly inside = insideOf(fit),
  ) {
    const { model, problem } = inside;
    if (model instanceof LayoutModel) {
      this.variables = model.parts.layout.spec.variables;
      this.terms = termsOf(model);
      const inUse = this.terms
        .filter(({ kind }) => kind !== "random")
        .flatMap(({ variables, by }) => (by === undefined ? variables : [...variables, by]));
      const used = [...new Set(inUse)].map((index) => this.variables[index]);
      const numeric = used.filter(({ levels }) => !levels);
      this.factors = used.filter(({ levels }) => levels);
      this.covariates = [...new Set(numeric.flatMap(columnsOf))].flatMap((name) => {
        const range = model.parts.ranges.find(({ column }) => column === name)?.range;
        const dates = numeric.some((variable) => variable.dates && columnsOf(variable)[0] === name);
        return range ? [{ name, range, dates }] : [];
      });
    } else {
      const { label, covariates } = model.outline ?? outlineOfCurve(model);
      const kind = covariates.length > 1 ? "surface" : "smooth";
      this.variables = covariates.map(({ name, dates }) => plainVariable(name, dates));
      this.terms = [{ label, kind, variables: [...covariates.keys()], isVarying: false, members: [{ label }] }];
      this.covariates = covariates;
      this.factors = [];
    }
    if (!problem?.variable) return;
    const { y } = problem.checks.observed();
    this.rows = rowsWhere(y.length, (row) => !Number.isNaN(y[row]));
  }

  /** In line with the input, as are `column` and `pointsAt`. All three need the rows. */
  variable(index: number): Float64Array {
    const values = this.known.get(index) ?? (this.inside.problem?.variable?.(index) as Float64Array);
    this.known.set(index, values);
    return values;
  }

  private placeOf(name: string): number {
    return this.variables.findIndex(({ expression }) => "column" in expression && expression.column === name);
  }

  private get table(): Table {
    return this.inside.problem?.table as Table;
  }

  column(name: string): Float64Array {
    const index = this.placeOf(name);
    if (index >= 0 && !this.variables[index].levels) return this.variable(index);
    return readExpression("the data", this.table, { column: name }).values;
  }

  /** These numeric columns at these rows. */
  pointsAt(names: string[], rows: Uint32Array): Record<string, Float64Array> {
    return Object.fromEntries(names.map((name) => [name, gather(this.column(name), rows)]));
  }

  predictAt(points: Record<string, Float64Array>, options: PredictOptions, held: Points = {}): Float64Array {
    const columns = Object.entries(points);
    const values = new Float64Array(columns[0][1].length);
    for (let first = 0; first < values.length; first += BLOCK) {
      const block = Object.fromEntries(columns.map(([name, column]) => [name, column.subarray(first, first + BLOCK)]));
      values.set(this.fit.predict({ ...held, ...block }, options), first);
    }
    return values;
  }

  covariate(option: string, name: string): Covariate {
    const names = this.covariates.map((own) => own.name);
    if (names.includes(name)) return this.covariates[names.indexOf(name)];
    const hint = suggestion(String(name), names);
    throw new InputError(`${option} is ${quote(name)}, which is not a numeric covariate of the model${hint}`);
  }

  /** Where the rows lie along a covariate, or without them where the model says that they did. A density spans its support. */
  span({ name, range }: Covariate): [number, number] {
    const isAtRows = this.rows && !(this.inside.model instanceof DensityModel);
    return isAtRows ? extent(gather(this.column(name), this.rows as Uint32Array)) : range;
  }

  /** A factor's columns at one of its levels. */
  atLevel(factor: Variable, level: number): Points {
    const names = columnsOf(factor);
    if ("column" in factor.expression) return { [names[0]]: factor.levels?.[level] };
    if (!this.rows) throw new InputError(`a fit without its rows needs a value of ${names.join(" and ")} in at`);
    const row = this.variable(this.variables.indexOf(factor)).indexOf(level);
    return Object.fromEntries(
      names.map((column) => [column, cellsOfExpression("the data", this.table, { column })[row]]),
    );
  }

  private commonestLevel(factor: Variable): number {
    if (!this.rows) return 0;
    const codes = this.variable(this.variables.indexOf(factor));
    const counts = new Uint32Array(factor.levels?.length ?? 0);
    for (const row of this.rows) counts[codes[row]]++;
    return counts.indexOf(extent(counts)[1]);
  }

  /** The other columns: numbers at their median and factors at their commonest level, or else mid-range and the first. */
  held(free: string[], given: Readonly<Record<string, Value>> = {}): Points {
    const known = this.variables.flatMap(columnsOf);
    for (const [name, value] of Object.entries(given)) {
      if (!known.includes(name))
        throw new InputError(`at has ${quote(name)}, which the model does not use${suggestion(name, known)}`);
      if (Object(value) === value && !(value instanceof Date))
        throw new InputError(`at has ${quote(value)} for ${name}; give one value`);
    }
    const isOpen = (name: string): boolean => !free.includes(name) && !Object.hasOwn(given, name);
    const middle = ({ name, range }: Covariate): number =>
      this.rows ? quantile(gather(this.column(name), this.rows), 0.5) : (range[0] + range[1]) / 2;
    return Object.fromEntries([
      ...this.covariates.filter(({ name }) => isOpen(name)).map((own) => [own.name, middle(own)]),
      ...this.factors
        .filter((factor) => columnsOf(factor).some(isOpen))
        .flatMap((factor) => Object.entries(this.atLevel(factor, this.commonestLevel(factor)))),
      ...Object.entries(given).filter(([name]) => !free.includes(name)),
    ]);
  }
}
