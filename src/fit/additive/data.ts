// From a description and a table to the variables of a model and its complete rows.
import { checkInteger, checkNumber, checkOptionNames } from "../../data/checks.ts";
import { type Column, cellsOf, checkLength, readGroups, readNumbers, readWeights } from "../../data/column.ts";
import { InputError, quote } from "../../data/errors.ts";
import { completeRows } from "../../data/observations.ts";
import { extent, firstIndices, gather } from "../../math/vector.ts";
import type { ColumnRanges } from "../../model/additive/points.ts";
import {
  cellsOfExpression,
  codeLevels,
  type Frame,
  findLevels,
  holdsLabels,
  type Variable,
} from "../../model/additive/variables.ts";
import type { Family, Responses } from "../../model/families.ts";
import { columnsIn } from "../../model/formula/arithmetic.ts";
import type { ModelDescription } from "../../model/formula/description.ts";
import { print } from "../../model/formula/syntax.ts";
import type { VariableReader } from "./variable-reader.ts";

export interface RowOptions {
  /** Inverse variances, up to a factor. A row of weight 0 counts nowhere. */
  weights?: Column | string;
  /** Added to the linear predictor of the fitted rows. Unlike offset() in a formula, predictions leave it out. */
  offset?: Column | string;
  /** Makes a binomial response a count of successes out of these. */
  trials?: Column | string | number;
  /** AR(1) errors, in the order of the rows. `true` estimates ρ; `group` starts a new series for each of its labels. */
  ar1?: boolean | number | { rho?: number; group?: Column | string };
}

/** For AR(1) errors: the row before each in its series or −1, and how many steps back it lies. */
export interface Series {
  rho?: number;
  group: Uint32Array;
  /** The place of each row within its series, dropped rows counted. */
  time: Uint32Array;
}

export interface AdditiveData extends Responses {
  variables: Variable[];
  frame: Frame;
  /** The variables that are offsets, and every offset added up. */
  offsets: number[];
  offset?: Float64Array;
  ranges: ColumnRanges;
  series?: Series;
  inputRows: number;
  kept?: Uint32Array;
  /** 1 for a row that a refit lost to a missing value. It has weight 0. */
  absent?: Float64Array;
  warnings: string[];
}

/** A binomial response may be a factor of two levels, of which the second is success. */
function readResponse(reader: VariableReader, { response }: ModelDescription, family: Family): Float64Array {
  reader.checkColumns(response);
  const { expression, asFactor } = response;
  const isBinomial = family.distribution.code === 1;
  if (asFactor && !isBinomial) throw new InputError(`the response is a factor, which needs family "binomial"`);
  const cells = isBinomial && "column" in expression ? cellsOfExpression("the data", reader.table, expression) : [];
  const levels = holdsLabels(cells) || asFactor ? findLevels(cells, print(expression)) : [];
  if (levels.length > 2) {
    const advice = Number.isFinite(Number(levels[0])) && !asFactor ? ", or numbers that are not strings" : "";
    throw new InputError(`${print(expression)} has the levels ${quote(levels)}; a binomial response needs 2${advice}`);
  }
  return levels.length === 2 ? codeLevels(cells, levels) : reader.read(response).values;
}

/** Checks the response, and turns counts of successes into proportions weighted by their trials. Changes `y`. */
export function checkResponses(name: string, family: Family, { y, weights, trials }: Responses): Responses {
  if (trials && family.distribution.code !== 1)
    throw new InputError(`trials are for the binomial families, but family is "${family.name}"`);
  for (let row = 0; row < y.length; row++) {
    const value = y[row];
    if (Number.isNaN(value) || Number.isNaN(trials?.[row])) continue;
    if (trials && !(value >= 0 && value <= trials[row])) {
      throw new InputError(
        `${name}[${row}] is ${value} out of ${trials[row]} trials; it must be from 0 to the number of trials`,
      );
    }
    if (trials) y[row] = value / trials[row] || 0;
    else if (!family.allows(value))
      throw new InputError(`${name}[${row}] is ${value}; for family "${family.name}" it must be ${family.rule}`);
  }
  return { y, trials, weights: trials ? trials.map((count, row) => count * (weights?.[row] ?? 1)) : weights };
}

function readSeries(reader: VariableReader, { ar1 }: RowOptions, rows: number): Series | undefined {
  if (ar1 === undefined || ar1 === false) return undefined;
  const { rho, group } =
    typeof ar1 === "object" && ar1 !== null ? ar1 : { rho: ar1 === true ? undefined : ar1, group: undefined };
  if (typeof ar1 === "object" && ar1 !== null) checkOptionNames(ar1, ["rho", "group"]);
  if (rho !== undefined)
    checkNumber("ar1", rho, "true, or a correlation between -1 and 1", (value) => Math.abs(value) < 1);
  const all = firstIndices(rows);
  const labels = group === undefined ? undefined : cellsOf("ar1.group", reader.column(group));
  const isOne = !labels || (labels.length === rows && findLevels(labels).length === 1);
  const numbers = isOne ? { group: new Uint32Array(rows), count: 1 } : readGroups("ar1.group", labels, rows, all);
  const seen = new Uint32Array(numbers.count);
  return { rho, group: numbers.group, time: numbers.group.map((own) => seen[own]++) };
}

function dropUnusedLevels(variable: Variable, codes: Float64Array): Variable {
  if (!variable.levels) return variable;
  const isUsed = new Uint8Array(variable.levels.length);
  for (const code of codes) isUsed[code] = 1;
  let next = 0;
  const renumbered = Float64Array.from(isUsed, (used) => (used ? next++ : -1));
  for (let i = 0; i < codes.length; i++) codes[i] = renumbered[codes[i]];
  return { ...variable, levels: variable.levels.filter((_, code) => isUsed[code]) };
}

function findRanges(
  reader: VariableReader,
  frame: Frame,
  offsets: number[],
  take: (values: Float64Array) => Float64Array,
): ColumnRanges {
  const ranges = new Map<string, [number, number]>();
  reader.variables.forEach(({ expression, levels }, index) => {
    for (const { column } of levels || offsets.includes(index) ? [] : columnsIn(expression)) {
      if (!ranges.has(column))
        ranges.set(
          column,
          extent("column" in expression ? frame[index] : take(reader.read({ expression: { column } }).values)),
        );
    }
  });
  return Array.from(ranges, ([column, range]) => ({ column, range }));
}

/** Call it once the reader holds every variable of the terms. `response` is given if it has been read already. */
export function readRows(
  reader: VariableReader,
  description: ModelDescription,
  family: Family,
  options: RowOptions,
  response?: Float64Array,
): AdditiveData {
  const name = print(description.response.expression);
  const offsets = description.terms.flatMap((term) =>
    term.kind === "offset" ? [reader.add(term.input, "number")] : [],
  );
  const y = response ?? readResponse(reader, description, family);
  const optional = (option: "weights" | "offset" | "trials", read: typeof readNumbers): Float64Array | undefined => {
    const column = options[option];
    if (option === "trials" && typeof column === "number")
      return new Float64Array(y.length).fill(checkInteger(option, column, 1));
    return column === undefined
      ? undefined
      : read(typeof column === "string" ? column : option, reader.column(column)).values;
  };
  const failures = description.failures && reader.read(description.failures).values;
  if (failures && family.distribution.code !== 1)
    throw new InputError(`cbind() is for the binomial families, but family is "${family.name}"`);
  if (failures && options.trials !== undefined)
    throw new InputError("cbind() and trials were both given; give one of them");
  const given = {
    weights: optional("weights", readWeights),
    offset: optional("offset", readNumbers),
    trials: optional("trials", readWeights),
    failures,
  };
  const named = [
    ...Object.entries(given),
    ...reader.variables.map(({ label }, index) => [label, reader.frame[index]] as const),
  ];
  for (const [label, values] of named) if (values) checkLength(label, values.length, name, y.length);
  if (y.length === 0) throw new InputError("the data have no rows");
  const responses = checkResponses(name, family, {
    y,
    weights: given.weights,
    trials: failures?.map((count, row) => count + y[row]) ?? given.trials,
  });
  const series = readSeries(reader, options, y.length);

  const columns = [y, responses.weights, given.offset, ...reader.frame].filter((values) => values !== undefined);
  const kept = completeRows(columns.map((values) => ({ values, missing: +values.includes(Number.NaN) })));
  if (kept?.length === 0) {
    const empty = [[name, y] as const, ...named].find(([, values]) => values?.every(Number.isNaN));
    const cause = empty ? `${empty[0]} is missing in every row` : "each lacks a value that the model needs";
    throw new InputError(`no rows are left: ${cause}`);
  }
  const take = (values: Float64Array): Float64Array => (kept ? gather(values, kept) : values);
  const frame = reader.frame.map(take);
  const shifts = [...offsets.map((index) => frame[index]), ...(given.offset ? [take(given.offset)] : [])];
  return {
    variables: reader.variables.map((variable, index) => dropUnusedLevels(variable, frame[index])),
    frame,
    y: take(y),
    weights: responses.weights && take(responses.weights),
    trials: responses.trials && take(responses.trials),
    offsets,
    offset: shifts.length > 0 ? shifts.reduce((sum, shift) => sum.map((value, row) => value + shift[row])) : undefined,
    ranges: findRanges(reader, frame, offsets, take),
    series:
      series && kept
        ? { ...series, group: kept.map((row) => series.group[row]), time: kept.map((row) => series.time[row]) }
        : series,
    inputRows: y.length,
    kept,
    warnings: reader.warnings,
  };
}
