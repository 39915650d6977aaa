// The points of a prediction, and the rows of the design there.
import { suggestion } from "../../data/checks.ts";
import { isColumn } from "../../data/column.ts";
import { InputError, quote } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { columnNames, findColumn, getColumn, isTable, type Table } from "../../data/table.ts";
import { BLOCK_ROWS } from "../../kernels/row-pass.ts";
import { createRows, type SparseRows } from "../../math/sparse-rows.ts";
import { evenlySpaced } from "../../math/vector.ts";
import { DEFAULT_POINTS } from "../selection.ts";
import { type Layout, type ModelTerm, type Placed, rawIndex, runsOf } from "./layout.ts";
import { covariatesOf, type Derivative, isSmooth } from "./parts.ts";
import { columnsOf, type Frame, readVariable } from "./variables.ts";

/** Of the numeric columns that the model was fitted to. */
export type ColumnRanges = { column: string; range: [number, number] }[];

export interface Points {
  count: number;
  /** Only the variables in use are there. */
  frame: Frame;
  /** The terms that were asked for, less the random ones whose groups were not given. */
  terms: ModelTerm[];
  /** The variables that are offsets and were given, and their sum. */
  offsets: number[];
  offset: Float64Array;
  /** The covariate that the points run along. */
  at: Float64Array;
  dates: boolean;
  table: Table;
}

export interface PointsRequest {
  layout: Layout;
  ranges: ColumnRanges;
  terms: ModelTerm[];
  /** The variables that are offsets, if they count. */
  offsets: number[];
  /** Variables to read besides those of the terms. */
  others?: number[];
}

const unique = <T>(items: T[]): T[] => [...new Set(items)];

/** What a term's `by` is taken to be if the points leave it out: its own level, or for a curve on its own, 1. */
function assumedBy({ part, level }: ModelTerm, terms: ModelTerm[]): [variable: number, value: number][] {
  const { spec } = part;
  return isSmooth(spec) && spec.by !== undefined && terms.length === 1 ? [[spec.by, level ?? 1]] : [];
}

function asTable(option: string, at: unknown, { layout, ranges, terms }: PointsRequest): Table {
  if (isTable(at)) return at;
  if (Array.isArray(at) && at.length === 0)
    return Object.fromEntries(layout.spec.variables.flatMap(columnsOf).map((name) => [name, []]));
  const isAlone = terms.every(({ part }) => part.spec.kind === "random");
  const assumed = terms.flatMap((term) => assumedBy(term, terms)).map(([variable]) => variable);
  const needed = terms
    .flatMap(({ part }) => (part.spec.kind === "random" && !isAlone ? [] : part.variables))
    .filter((variable) => !assumed.includes(variable));
  const used = unique(needed.flatMap((variable) => columnsOf(layout.spec.variables[variable])));
  const [column] = used.length > 0 ? used : [ranges[0]?.column ?? ""];
  const range = ranges.find((entry) => entry.column === column)?.range;
  if (used.length > 1 || (at === undefined && !range && used.length > 0)) {
    throw new InputError(
      `${option} must be a table with the columns ${used.map(quote).join(", ")}; or choose one term with include`,
    );
  }
  return {
    [column]:
      at === undefined ? (range ? evenlySpaced(...range, DEFAULT_POINTS) : [0]) : isColumn(at) ? at : [at as number],
  };
}

/** The columns that `minus` leaves out are those of `at`. */
function completed(option: string, table: Table, base: Table, columns: string[]): Table {
  const own = columns.map((name) => [name, findColumn(table, name)] as const);
  if (own.every(([name, column]) => column || !findColumn(base, name))) return table;
  const stray = columnNames(table).find((name) => !columns.includes(name) && !findColumn(base, name));
  if (stray !== undefined)
    throw new InputError(`${option} has ${quote(stray)}, which the model does not use${suggestion(stray, columns)}`);
  return Object.fromEntries(
    own.map(([name, column]) => [name, column ?? findColumn(base, name)]).filter(([, column]) => column),
  );
}

/** If the columns in use are single values, the model's other columns say how many points there are. */
function countPoints(option: string, table: Table, named: string[], others: string[]): number {
  const lengths = named.map((name) => getColumn(option, table, name).length);
  const spare = (): number[] =>
    (named.length > 0 ? others : columnNames(table)).map((name) => findColumn(table, name)?.length ?? 1);
  const isMany = (length: number): boolean => length !== 1;
  const count = Array.isArray(table) ? table.length : (lengths.find(isMany) ?? spare().find(isMany) ?? 1);
  const odd = lengths.findIndex((length) => length !== 1 && length !== count);
  if (odd >= 0)
    throw new InputError(
      `${option} has ${lengths[odd]} values of ${named[odd]} but ${count} of ${named[lengths.indexOf(count)]}; give as many, or one`,
    );
  checkLimit("points", count);
  return count;
}

export function readPoints(option: string, at: unknown, request: PointsRequest, base?: Table): Points {
  const { variables } = request.layout.spec;
  const { others = [] } = request;
  const everyColumn = unique(variables.flatMap(columnsOf));
  const given = asTable(option, at, request);
  const table = base ? completed(option, given, base, everyColumn) : given;
  const isGiven = (variable: number): boolean =>
    columnsOf(variables[variable]).every((name) => findColumn(table, name) !== undefined);
  const isAlone = others.length === 0 && request.terms.every(({ part }) => part.spec.kind === "random");
  const terms = request.terms.filter(({ part: { spec } }) => spec.kind !== "random" || isAlone || isGiven(spec.group));
  const offsets = request.offsets.filter(isGiven);
  const assumed = new Map(terms.flatMap((term) => assumedBy(term, terms)).filter(([variable]) => !isGiven(variable)));
  const used = unique([...terms.flatMap(({ part }) => part.variables), ...offsets, ...others]).filter(
    (variable) => !assumed.has(variable),
  );
  const count = countPoints(
    option,
    table,
    unique(used.flatMap((variable) => columnsOf(variables[variable]))),
    everyColumn,
  );
  const frame: Frame = [];
  for (const [variable, value] of assumed) frame[variable] = new Float64Array(count).fill(value);
  for (const variable of used) {
    const onlyGroups = terms.every(({ part }) => part.spec.kind === "random" || !part.variables.includes(variable));
    frame[variable] = readVariable(option, table, variables[variable], count, onlyGroups && !others.includes(variable));
  }
  const offset = new Float64Array(count).map((_, i) => offsets.reduce((sum, variable) => sum + frame[variable][i], 0));

  const smooths = terms.flatMap(({ part: { spec } }) => covariatesOf(spec));
  const numeric = [...smooths, ...used].filter((variable) => !variables[variable].levels);
  const along = numeric.find((variable) => frame[variable].some((value) => value !== frame[variable][0])) ?? numeric[0];
  if (along === undefined)
    return { count, frame, terms, offsets, offset, at: offset.map((_, i) => i), dates: false, table };
  const [column] = columnsOf(variables[along]);
  const plain = { label: column, expression: { column }, dates: true };
  return {
    count,
    frame,
    terms,
    offsets,
    offset,
    at: readVariable(option, table, plain, count, false),
    dates: variables[along].dates,
    table,
  };
}

/** On the raw coefficients. A point with a missing value gets a row of NaN. */
export function rowsAt(
  { count, frame, terms }: Pick<Points, "count" | "frame" | "terms">,
  derivative?: Derivative,
): SparseRows {
  const parts = unique<Placed>(terms.map(({ part }) => part));
  const width = Math.max(
    1,
    parts.reduce((sum, part) => sum + part.span * runsOf(part).length, 0),
  );
  checkLimit("numbers in one result", count * width);
  const design = createRows(count, width);
  const columns = frame.filter(Boolean);
  const isMissing = (point: number): boolean => columns.some((column) => Number.isNaN(column[point]));
  const starts = new Uint32Array(BLOCK_ROWS * Math.max(1, ...parts.map((part) => runsOf(part).length)));
  const values = new Float64Array(BLOCK_ROWS * width);
  for (let first = 0; first < count; first += BLOCK_ROWS) {
    const block = new Uint32Array(Math.min(BLOCK_ROWS, count - first)).map((_, i) => first + i);
    const rows = block.filter((point) => !isMissing(point));
    for (const point of block)
      if (rows.length < block.length && isMissing(point))
        design.values.fill(Number.NaN, point * width, (point + 1) * width);
    let slot = 0;
    for (const part of parts) {
      const own = terms.filter((term) => term.part === part);
      const { span } = part;
      const segments = runsOf(part).length;
      part.write(frame, rows, { starts, segment: 0, segments, values, slot, width, first: 0 }, derivative);
      for (let i = 0; i < rows.length; i++) {
        const isTaken =
          own[0].level === undefined ||
          own.some(({ level, size }) => level === Math.floor(starts[i * segments] / size));
        for (let a = 0, at = rows[i] * width + slot; a < span * segments; a++, at++) {
          design.columns[at] = rawIndex(part, starts[i * segments + Math.floor(a / span)] + (a % span));
          design.values[at] = isTaken ? values[i * width + slot + a] : 0;
        }
      }
      slot += span * segments;
    }
  }
  return design;
}
