// From a description and a table to the complete rows of a Cox model, with their follow-up checked.
import { isMissing } from "../../data/column.ts";
import { InputError, quote } from "../../data/errors.ts";
import { type AdditiveData, type RowOptions, readRows } from "../../fit/additive/data.ts";
import type { VariableReader } from "../../fit/additive/variable-reader.ts";
import { extent } from "../../math/vector.ts";
import { cellsOfExpression, columnsOf, holdsLabels } from "../../model/additive/variables.ts";
import { readFamily } from "../../model/families.ts";
import { inputLabel } from "../../model/formula/formula.ts";
import type { Comparison } from "../../model/formula/syntax.ts";
import type { CoxDescription, EventDescription } from "./cox-formula.ts";
import type { FollowUp } from "./risk-sets.ts";

/** `y` is the event. */
export interface CoxData extends AdditiveData {
  /** The numbers of these among the variables. */
  survival: { start?: number; stop: number; strata?: number };
}

export function followUpOf({ frame, y, weights, survival: { start, stop, strata } }: CoxData): FollowUp {
  const column = (variable?: number): Float64Array | undefined =>
    variable === undefined ? undefined : frame[variable];
  return { start: column(start), stop: frame[stop], event: y, stratum: column(strata), weights };
}

/** From 0, or with late entry from the first start, to the last follow-up. */
export function timeSpan(data: CoxData): [number, number] {
  const { start, stop } = followUpOf(data);
  return [start ? extent(start)[0] : 0, extent(stop)[1]];
}

const HOLDS: Record<Comparison, (a: number, b: number) => boolean> = {
  "==": (a, b) => a === b,
  "!=": (a, b) => a !== b,
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
};

export function checkEvents(name: string, values: Float64Array): Float64Array {
  const row = values.findIndex((value) => value !== 0 && value !== 1 && !Number.isNaN(value));
  if (row < 0) return values;
  throw new InputError(
    `${name}[${row}] is ${values[row]}; an event must be 1 or true for a failure, and 0 or false for a censored row. To pick one code, compare, as in Surv(time, ${name} == ${values[row]})`,
  );
}

function readEvents(reader: VariableReader, { input, test }: EventDescription): Float64Array {
  reader.checkColumns(input);
  const name = inputLabel(input);
  const cells = cellsOfExpression("the data", reader.table, input.expression);
  if (typeof test?.value === "string") {
    if (test.comparison !== "==" && test.comparison !== "!=")
      throw new InputError(`an event compares ${name} with a string by == or !=, and not by ${test.comparison}`);
    const wanted = test.comparison === "==";
    return Float64Array.from(cells, (cell) =>
      isMissing(cell) ? Number.NaN : +((String(cell) === test.value) === wanted),
    );
  }
  const text = holdsLabels(cells)
    ? Array.from(cells).findIndex((cell) => typeof cell === "string" && !isMissing(cell))
    : -1;
  if (text >= 0) {
    throw new InputError(
      `${name}[${text}] is ${quote(cells[text])}; an event must be 0 or 1, or true or false. To pick one label, compare, as in Surv(time, ${name} == ${quote(cells[text])})`,
    );
  }
  const { values } = reader.read(input);
  if (!test) return checkEvents(name, values);
  return values.map((value) => (Number.isNaN(value) ? value : +HOLDS[test.comparison](value, Number(test.value))));
}

function checkTimes({ variables, frame }: VariableReader, { start, stop }: CoxData["survival"]): void {
  const { label, dates } = variables[stop];
  if (dates && start === undefined) {
    throw new InputError(
      `${label} holds Dates, and a survival time is a duration. Write Surv(${label} - entry, event) for the days since a Date of entry, or Surv(entry, ${label}, event) to follow the calendar`,
    );
  }
  if (start !== undefined && variables[start].dates !== dates)
    throw new InputError(
      `of ${variables[start].label} and ${label}, only one holds Dates; make both Dates, or both numbers`,
    );
  for (const variable of dates ? [] : [start ?? stop, stop]) {
    const row = frame[variable].findIndex((time) => time < 0);
    if (row >= 0)
      throw new InputError(
        `${variables[variable].label}[${row}] is ${frame[variable][row]}; a time cannot be negative`,
      );
  }
  if (start === undefined) return;
  const row = frame[start].findIndex((time, i) => time >= frame[stop][i]);
  if (row < 0) return;
  const [from, to] = [start, stop].map((variable) => {
    const time = frame[variable][row];
    return `${variables[variable].label}[${row}] is ${dates ? new Date(Math.round(time * 864e5)).toISOString() : time}`;
  });
  throw new InputError(`${from} and ${to}; a row must start before it stops`);
}

/** Call it once the reader holds every variable of the terms. */
export function readCoxData(
  reader: VariableReader,
  description: CoxDescription,
  options: Pick<RowOptions, "weights" | "offset">,
): CoxData {
  const survival = {
    start: description.start && reader.add(description.start, "number"),
    stop: reader.add(description.stop, "number"),
    strata: description.strata && reader.add(description.strata, "level"),
  };
  checkTimes(reader, survival);
  const { event } = description;
  const events = event ? readEvents(reader, event) : reader.frame[survival.stop].map(() => 1);
  const response = event?.input ?? description.stop;
  const data = { ...readRows(reader, { ...description, response }, readFamily({}), options, events), survival };
  const time = data.variables[survival.stop];
  const columns = columnsOf(time);
  // No one column of the data is a time such as exit − entry, so predictions take it under its own name.
  if (columns.length > 1) data.variables[survival.stop] = { ...time, expression: { column: time.label } };
  else if (!("column" in time.expression)) return data;
  const ranges = data.ranges.filter(({ column }) => column !== time.label);
  return { ...data, ranges: [...ranges, { column: time.label, range: timeSpan(data) }] };
}
