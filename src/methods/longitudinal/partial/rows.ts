// From a table to the rows of a partially linear model: complete, in order of time, and standardized.
import { cellsOf, checkLength, isMissing } from "../../../data/column.ts";
import { InputError } from "../../../data/errors.ts";
import { checkLimit } from "../../../data/limits.ts";
import { readSubjects, type Subjects } from "../../../data/subjects.ts";
import { getColumn, type Table } from "../../../data/table.ts";
import { readRows } from "../../../fit/additive/data.ts";
import { bindTerms, resolveTerms } from "../../../fit/additive/terms.ts";
import { VariableReader } from "../../../fit/additive/variable-reader.ts";
import { BLOCK_ROWS } from "../../../kernels/row-pass.ts";
import { type MergedRows, mergeTies } from "../../../math/local/sites.ts";
import { quantileRanks } from "../../../math/quantile.ts";
import { dot, extent, gather, groupBy, meanOf } from "../../../math/vector.ts";
import { Layout, type LayoutSpec } from "../../../model/additive/layout.ts";
import type { ColumnRanges } from "../../../model/additive/points.ts";
import { publicationOf } from "../../../model/additive/published.ts";
import type { Frame } from "../../../model/additive/variables.ts";
import { readFamily } from "../../../model/families.ts";
import type { ModelDescription } from "../../../model/formula/description.ts";
import { formulaError, print } from "../../../model/formula/syntax.ts";

/** A column was centre + unit · what it holds now. */
export interface Standardized {
  centre: number;
  unit: number;
}

export interface PartialRows {
  table: Table;
  responseName: string;
  timeName: string;
  /** The linear terms, with no intercept, and the number of time among their variables. */
  spec: LayoutSpec;
  timeVariable: number;
  ranges: ColumnRanges;
  /** Of each coefficient: its name, and its term's label. */
  names: string[];
  labels: string[];
  /** The design's, and then the response. */
  columns: Float64Array[];
  scales: Standardized[];
  sites: MergedRows;
  subject: Uint32Array;
  subjects: number;
  subjectName: string;
  /** The first so many rows count towards the coefficients. The rest were trimmed, and only shape the baseline. */
  counted: number;
  /** Each row's place in the input. */
  places: Uint32Array;
  inputRows: number;
  warnings: string[];
}

export interface RowSettings {
  time: string;
  subject: string;
  trim: number;
}

/** In place. A constant column becomes zeros. */
export function standardize(column: Float64Array): Standardized {
  const [low, high] = extent(column);
  const width = high - low || 1;
  for (let row = 0; row < column.length; row++) column[row] = (column[row] - low) / width;
  const mean = meanOf(column);
  for (let row = 0; row < column.length; row++) column[row] -= mean;
  const sd = Math.sqrt(dot(column, column) / column.length) || 1;
  for (let row = 0; row < column.length; row++) column[row] /= sd;
  return { centre: low + width * mean, unit: width * sd };
}

function designColumns({ parts, shape }: Layout, frame: Frame, order: Uint32Array): Float64Array[] {
  checkLimit("numbers in one result", 2 * order.length * (shape.border + 1));
  const columns = Array.from({ length: shape.border }, () => new Float64Array(order.length));
  const [starts, values] = [new Uint32Array(BLOCK_ROWS), new Float64Array(BLOCK_ROWS)];
  for (const { write, first } of parts) {
    for (let from = 0; from < order.length; from += BLOCK_ROWS) {
      const block = order.subarray(from, from + BLOCK_ROWS);
      write(frame, block, { starts, segment: 0, segments: 1, values, slot: 0, width: 1, first });
      for (let i = 0; i < block.length; i++) columns[starts[i]][from + i] = values[i];
    }
  }
  return columns;
}

/** Those up to the quantile 1 − `trim` of time. */
function countEarly({ siteOf }: MergedRows, trim: number): number {
  const last = siteOf[quantileRanks(siteOf.length, 1 - trim).below];
  return siteOf.lastIndexOf(last) + 1;
}

function subjectsAt({ count, rows, starts }: Subjects, places: Uint32Array, inputRows: number): Uint32Array {
  const ofInput = new Uint32Array(inputRows);
  for (let subject = 0; subject < count; subject++)
    for (let i = starts[subject]; i < starts[subject + 1]; i++) ofInput[rows[i]] = subject;
  return places.map((place) => ofInput[place]);
}

export function readPartialRows(description: ModelDescription, table: Table, settings: RowSettings): PartialRows {
  const { formula, response, terms } = description;
  const other = terms.find(({ kind }) => kind !== "linear");
  if (other) throw formulaError(formula, other.at, "covariates must be linear terms; the only curve is that of time");
  if (terms.length === 0) throw new InputError("there are no covariates; name at least one");
  const reader = new VariableReader(table, formula);
  const timeVariable = reader.add({ expression: { column: settings.time } }, "number");
  const bound = bindTerms({ ...description, intercept: true }, reader);
  const responseName = print(response.expression);
  const y = reader.read(response).values;
  const ids = cellsOf(settings.subject, getColumn("the data", table, settings.subject));
  checkLength(settings.subject, ids.length, responseName, y.length);
  for (let row = 0; row < y.length; row++) if (isMissing(ids[row])) y[row] = Number.NaN;
  const data = readRows(reader, description, readFamily({}), {}, y);

  const merged = mergeTies(data.frame[timeVariable]);
  if (merged.x.length < 2)
    throw new InputError(`${settings.time} has only one distinct value; a baseline curve needs at least 2`);
  const { order } = groupBy(merged.siteOf, merged.x.length);
  const sites = { ...merged, siteOf: new Int32Array(order.length).map((_, row) => merged.siteOf[order[row]]) };
  const places = data.kept ? order.map((row) => (data.kept as Uint32Array)[row]) : order;
  const subjects = readSubjects(settings.subject, ids, y.length, places);

  // The baseline stands in for the intercept, which has only settled the contrasts.
  const parts = resolveTerms(bound, data, formula, new Map()).spec.parts.slice(1);
  const layout = new Layout({ variables: data.variables, parts: parts.map((part) => ({ ...part, centre: 0 })) });
  const columns = [...designColumns(layout, data.frame, order), gather(data.y, order)];
  return {
    table,
    responseName,
    timeName: settings.time,
    spec: layout.spec,
    timeVariable,
    ranges: data.ranges,
    names: layout.terms.flatMap((term) => publicationOf(term, layout).names),
    labels: layout.terms.flatMap(({ label, size }) => Array(size).fill(label)),
    columns,
    scales: columns.map(standardize),
    sites,
    subject: subjectsAt(subjects, places, y.length),
    subjects: subjects.count,
    subjectName: settings.subject,
    counted: countEarly(sites, settings.trim),
    places,
    inputRows: y.length,
    warnings: data.warnings,
  };
}

/** In line with the input, with NaN for the rows that were dropped. */
export function inInputOrder({ places, inputRows }: PartialRows, valueAt: (row: number) => number): Float64Array {
  const aligned = new Float64Array(inputRows).fill(Number.NaN);
  for (let row = 0; row < places.length; row++) aligned[places[row]] = valueAt(row);
  return aligned;
}
