import { type Column, cellsOf, checkLength, isMissing, type Value } from "../../../data/column.ts";
import { InputError } from "../../../data/errors.ts";
import { checkLimit } from "../../../data/limits.ts";
import { alignWithInput, inputRowsOf } from "../../../data/observations.ts";
import { checkConstantWithin, readSubjects, type Subjects } from "../../../data/subjects.ts";
import { getColumn, type Table } from "../../../data/table.ts";
import { type AdditiveData, readRows } from "../../../fit/additive/data.ts";
import { countingRows } from "../../../fit/additive/rows.ts";
import { VariableReader } from "../../../fit/additive/variable-reader.ts";
import type { Folds } from "../../../fit/folds.ts";
import { dot, evenlySpaced, extent, gather, sum } from "../../../math/vector.ts";
import { readFamily } from "../../../model/families.ts";
import { INTERCEPT } from "../../../model/model.ts";
import { MOST_VISITS, mostVisits } from "../sums/cross-validation.ts";
import { foldsOfSubjects } from "../sums/folds.ts";
import type { Plan } from "./options.ts";

/** Variable 0 is the time, and the covariates follow in the order of the plan. */
export interface VaryingRows extends AdditiveData {
  /** The subject of each row of the input. */
  labels: Value[];
}

export function readVaryingRows(table: Table, plan: Plan, weights?: Column | string): VaryingRows {
  const reader = new VariableReader(table, undefined);
  const input = (column: string) => ({ expression: { column } });
  const y = reader.read(input(plan.response)).values;
  reader.add(input(plan.time), "number");
  for (const name of [...plan.covariates, ...plan.constant]) reader.add(input(name), "either");
  const cells = cellsOf(plan.subject, getColumn("the data", table, plan.subject));
  checkLength(plan.subject, cells.length, plan.response, y.length);
  for (let row = 0; row < y.length; row++) if (isMissing(cells[row])) y[row] = Number.NaN;
  const description = { response: input(plan.response), intercept: false, terms: [] };
  return { ...readRows(reader, description, readFamily({}), { weights }, y), labels: Array.from(cells) };
}

/** The intercept, or a covariate. A factor has a column for each level after its first, and they share a spread. */
export interface Covariate {
  name: string;
  /** Absent from the intercept. */
  variable?: number;
  varies: boolean;
  centres: number[];
  spread: number;
}

/** Its arrays run subject by subject. */
export interface Sample {
  plan: Plan;
  rows: VaryingRows;
  subjects: Subjects;
  /** The place of each row among the complete ones. */
  places: Uint32Array;
  covariates: Covariate[];
  /** The distinct times, increasing. Of very many, an even choice with both ends, which places knots as well. */
  times: Float64Array;
  /** As in a `SubjectDesign`. The response is (y − offset) / unit. */
  values: Float64Array;
  response: Float64Array;
  curves: number;
  constants: number;
  offset: number;
  unit: number;
}

function weightsOf(
  { weights }: VaryingRows,
  places: Uint32Array,
  { count, starts }: Subjects,
  { weighting }: Plan,
): Float64Array {
  const own = weights ? gather(weights, places) : new Float64Array(places.length).fill(1);
  for (let i = 0; i < count && weighting === "subjects"; i++) {
    const total = sum(own.subarray(starts[i], starts[i + 1]));
    for (let row = starts[i]; row < starts[i + 1]; row++) own[row] /= total;
  }
  const total = sum(own);
  for (let row = 0; row < own.length; row++) own[row] /= total;
  return own;
}

/** Centres a column in place, and multiplies it by the roots of the weights. Gives its centre and its root mean square. */
function centre(column: Float64Array, weights: Float64Array, isCentred: boolean): [centre: number, size: number] {
  const [low, high] = extent(column);
  const mean = !isCentred ? 0 : low === high ? low : dot(column, weights);
  const largest = Math.max(high - mean, mean - low) || 1;
  let squares = 0;
  for (let i = 0; i < column.length; i++) {
    column[i] = (column[i] - mean) * Math.sqrt(weights[i]);
    squares += (column[i] / largest) ** 2;
  }
  return [mean, largest * Math.sqrt(squares)];
}

const MOST_TIMES = 10_000;

function distinctTimes(times: Float64Array): Float64Array {
  let count = 0;
  for (const time of times.sort()) if (count === 0 || time !== times[count - 1]) times[count++] = time;
  return gather(times, evenlySpaced(0, count - 1, Math.min(count, MOST_TIMES)).map(Math.round));
}

export function sampleOf(rows: VaryingRows, plan: Plan): Sample {
  const counting = countingRows(rows);
  if (counting.length === 0) throw new InputError("every row has weight 0");
  const inInput = inputRowsOf(rows, counting);
  const subjects = readSubjects(plan.subject, rows.labels, rows.inputRows, inInput);
  const placeOf = new Uint32Array(rows.inputRows);
  for (let i = 0; i < counting.length; i++) placeOf[inInput[i]] = counting[i];
  const places = subjects.rows.map((row) => placeOf[row]);
  const weights = weightsOf(rows, places, subjects, plan);
  const times = distinctTimes(gather(rows.frame[0], places));
  if (times.length < 2) throw new InputError(`${plan.time} has only one distinct value; a curve needs at least 2`);

  // Without a roughness penalty, centring changes nothing but the rounding.
  const isCentred = plan.standardize || plan.method === "basis";
  const counts = rows.variables.map(({ levels }) => (levels?.length ?? 2) - 1);
  const [width, curves] = [sum(counts), sum(counts.slice(0, plan.covariates.length + 1))];
  checkSize(width, places.length);
  const values = new Float64Array(places.length * width);
  const column = new Float64Array(places.length);
  let next = 0;
  const covariates = rows.variables.map(({ label, levels }, variable): Covariate => {
    const name = [INTERCEPT, ...plan.covariates, ...plan.constant][variable];
    const cells = rows.frame[variable];
    if (variable > 0 && places.every((place) => cells[place] === cells[places[0]]))
      throw new InputError(
        `${label} has only one distinct value, so the intercept curve holds its effect; leave it out`,
      );
    if (variable > 0 && plan.method === "component") {
      const need = 'method "component" needs covariates that do not, and "joint" takes any';
      checkConstantWithin(subjects, label, alignWithInput(rows, cells), need, levels);
    }
    const first = next;
    const moments = Array.from({ length: counts[variable] }, (_, level) => {
      for (let i = 0; i < places.length; i++)
        column[i] = variable === 0 ? 1 : levels ? +(cells[places[i]] === level + 1) : cells[places[i]];
      const own = centre(column, weights, isCentred && variable > 0);
      for (let i = 0; i < places.length; i++) values[i * width + next] = column[i];
      next++;
      return own;
    });
    const spread = variable === 0 ? 1 : Math.hypot(...moments.map(([, size]) => size)) / Math.sqrt(moments.length);
    for (let at = 0; at < values.length; at += width) for (let a = first; a < next; a++) values[at + a] /= spread;
    return {
      name,
      variable: variable || undefined,
      varies: first < curves,
      centres: moments.map(([mean]) => mean),
      spread,
    };
  });
  const response = gather(rows.y, places);
  const [offset, size] = centre(response, weights, isCentred);
  const unit = size || 1;
  for (let i = 0; i < response.length; i++) response[i] /= unit;
  return {
    plan,
    rows,
    subjects,
    places,
    covariates,
    times,
    values,
    response,
    curves,
    constants: width - curves,
    offset,
    unit,
  };
}

function checkSize(columns: number, rows: number): void {
  checkLimit("dense coefficients", 2 * columns);
  checkLimit("numbers in one result", rows * columns);
}

/** Past either, leaving out one subject at a time is slow, and ten folds choose as well. */
const MOST_LEFT_OUT = { subjects: 1000, rows: 6000 };
const DEFAULT_FOLDS = 10;

/** A fold for each subject. */
export function foldsOf({ subjects, rows }: Sample, folds: unknown, seed: unknown): Folds {
  const { count, starts } = subjects;
  const isSmall =
    count <= MOST_LEFT_OUT.subjects && starts[count] <= MOST_LEFT_OUT.rows && mostVisits(subjects) <= MOST_VISITS;
  return foldsOfSubjects(subjects, rows.inputRows, folds ?? (isSmall ? count : Math.min(count, DEFAULT_FOLDS)), seed);
}
