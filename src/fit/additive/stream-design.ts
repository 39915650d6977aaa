// What a stream fixes before its first row, and how a chunk is read against it.
import { rangeOf } from "../../basis/basis.ts";
import { hasFixedSize } from "../../basis/options.ts";
import { isCyclic } from "../../basis/smooth-basis.ts";
import { checkLength, MILLISECONDS_A_DAY, readNumbers, readWeights } from "../../data/column.ts";
import { InputError, quote } from "../../data/errors.ts";
import { completeRows } from "../../data/observations.ts";
import { getColumn, type Table } from "../../data/table.ts";
import { extent, gather } from "../../math/vector.ts";
import { Layout } from "../../model/additive/layout.ts";
import {
  cellsOfExpression,
  codeLevels,
  readExpression,
  UNSEEN,
  type Variable,
} from "../../model/additive/variables.ts";
import { columnsIn } from "../../model/formula/arithmetic.ts";
import type { ModelDescription } from "../../model/formula/description.ts";
import { formulaError, print, type Syntax } from "../../model/formula/syntax.ts";
import type { AdditiveData } from "./data.ts";
import { bindTerms, resolveTerms } from "./terms.ts";
import { VariableReader } from "./variable-reader.ts";

export interface StreamDesign {
  layout: Layout;
  response: Syntax;
  /** The variables that are offsets. */
  offsets: number[];
  /** Names of columns. */
  weights?: string;
  offset?: string;
  /** The λ that each part was given, or null. */
  lambdas: unknown[];
}

const CHUNK = "the chunk";

/** The template's columns need not be of one length: the shorter are repeated. */
export function designFrom(
  description: ModelDescription,
  template: Table,
  columns: Pick<StreamDesign, "weights" | "offset">,
): StreamDesign {
  const { formula, failures, response } = description;
  if (failures) throw new InputError("cbind() is for the binomial families, and only a Gaussian model can be streamed");
  const reader = new VariableReader(template, formula);
  const terms = bindTerms(description, reader);
  for (const term of terms) {
    if (term.kind === "surface") throw formulaError(formula, term.at, `${term.label} cannot be streamed; use gam`);
    if (term.kind === "smooth" && !hasFixedSize(term.term.plain))
      throw formulaError(formula, term.at, `${term.label} needs k or knots, since a stream's basis cannot grow`);
  }
  const present = reader.frame.map((values) => values.filter((value) => !Number.isNaN(value)));
  const empty = present.findIndex(({ length }) => length === 0);
  if (empty >= 0) throw new InputError(`the template has no value of ${reader.variables[empty].label}`);
  const y = new Float64Array(Math.max(1, ...present.map(({ length }) => length)));
  const frame = present.map((values) => y.map((_, row) => values[row % values.length]));
  const variables = [...reader.variables];
  const data = { variables, frame, y, offsets: [], ranges: [], inputRows: y.length, warnings: [] };
  const { spec } = resolveTerms(terms, data, formula, new Map());
  // An offset has no coefficients, so the template need not hold it.
  const offsets = description.terms.flatMap((term) => {
    if (term.kind !== "offset") return [];
    const { expression } = term.input;
    const known = variables.findIndex(({ label, levels }) => !levels && label === print(expression));
    return known >= 0 ? known : variables.push({ label: print(expression), expression, dates: false }) - 1;
  });
  const lambdas = terms.map(({ lambda }) =>
    typeof lambda === "object" && lambda ? Array.from(lambda as ArrayLike<unknown>) : (lambda ?? null),
  );
  return { layout: new Layout({ ...spec, variables }), response: response.expression, offsets, ...columns, lambdas };
}

/** The columns whose ranges a fit keeps, for its default points. */
export function rangedColumns({ layout: { spec, parts } }: StreamDesign): string[] {
  const used = spec.variables.filter(
    ({ levels }, index) => !levels && parts.some(({ variables }) => variables.includes(index)),
  );
  return [...new Set(used.flatMap(({ expression }) => columnsIn(expression).map(({ column }) => column)))];
}

function readValues(chunk: Table, { label, expression, levels, dates }: Variable): Float64Array {
  if (levels) return codeLevels(cellsOfExpression(CHUNK, chunk, expression), levels);
  const read = readExpression(CHUNK, chunk, expression);
  if (read.dates && !dates) throw new InputError(`the chunk holds Dates for ${label}, and the template numbers`);
  return read.values;
}

function checkWithinDesign({ spec, parts }: Layout, chunk: Table, frame: Float64Array[], kept?: Uint32Array): void {
  const rowOf = (place: number): number => kept?.[place] ?? place;
  spec.variables.forEach(({ expression, levels }, index) => {
    const place = levels ? frame[index].indexOf(UNSEEN) : -1;
    if (place < 0) return;
    const cell = cellsOfExpression(CHUNK, chunk, expression)[rowOf(place)];
    throw new InputError(`${print(expression)}[${rowOf(place)}] is ${quote(cell)}, a level that the template lacks`);
  });
  for (const { spec: part } of parts) {
    if (part.kind !== "smooth" || isCyclic(part.form)) continue;
    const [low, high] = rangeOf(part.basis);
    const values = frame[part.variable];
    const place = values.findIndex((value) => value < low || value > high);
    if (place < 0) continue;
    const { label, dates } = spec.variables[part.variable];
    const show = (value: number): number | string =>
      dates ? new Date(Math.round(value * MILLISECONDS_A_DAY)).toISOString() : value;
    throw new InputError(
      `${label}[${rowOf(place)}] is ${show(values[place])}, outside the range [${show(low)}, ${show(high)}] of ${part.label}`,
    );
  }
}

/** The complete rows of a chunk, of which there may be none. */
export function readChunk(design: StreamDesign, chunk: Table): AdditiveData {
  const { layout, response, offsets } = design;
  const { variables } = layout.spec;
  const name = print(response);
  const expressions = [response, ...variables.map(({ expression }) => expression)];
  const names = [...expressions.flatMap(columnsIn).map(({ column }) => column), design.weights, design.offset];
  const inputRows = getColumn(CHUNK, chunk, names[0] as string).length;
  for (const column of names)
    if (column !== undefined) checkLength(column, getColumn(CHUNK, chunk, column).length, name, inputRows);
  const optional = (column: string | undefined, read: typeof readNumbers): Float64Array | undefined =>
    column === undefined ? undefined : read(column, getColumn(CHUNK, chunk, column)).values;
  const y = readExpression(CHUNK, chunk, response).values;
  const weights = optional(design.weights, readWeights);
  const offset = optional(design.offset, readNumbers);
  const whole = variables.map((variable) => readValues(chunk, variable));
  const columns = [y, weights, offset, ...whole].filter((values) => values !== undefined);
  const kept = completeRows(columns.map((values) => ({ values, missing: +values.includes(Number.NaN) })));
  const take = (values: Float64Array): Float64Array => (kept ? gather(values, kept) : values);
  const frame = whole.map(take);
  checkWithinDesign(layout, chunk, frame, kept);
  const shifts = [...offsets.map((index) => frame[index]), ...(offset ? [take(offset)] : [])];
  const rangeIn = (column: string): [number, number] => {
    const own = variables.findIndex(
      ({ expression, levels }) => !levels && "column" in expression && expression.column === column,
    );
    return extent(own >= 0 ? frame[own] : take(readExpression(CHUNK, chunk, { column }).values));
  };
  return {
    variables,
    frame,
    y: shifts.reduce((left, shift) => left.map((value, row) => value - shift[row]), take(y)),
    weights: weights && take(weights),
    offsets,
    ranges: rangedColumns(design).map((column) => ({ column, range: rangeIn(column) })),
    inputRows,
    warnings: [],
  };
}
