// The points of `splinery predict --grid`.
import { suggestion } from "../../data/checks.ts";
import { DateColumn, MILLISECONDS_A_DAY } from "../../data/column.ts";
import { InputError, quote } from "../../data/errors.ts";
import type { TypedColumn } from "../../files/columns.ts";
import { parseDate } from "../../files/dates.ts";
import { isSameName } from "../../files/names.ts";
import { evenlySpaced } from "../../math/vector.ts";
import { columnsOf } from "../../model/additive/variables.ts";
import type { Anatomy } from "../../plot/anatomy.ts";
import type { Columns } from "../fitters/fitter.ts";

type Axis = { name: string; values: ArrayLike<number> | string[]; dates?: boolean };

const MOST_POINTS = 10_000_000;

function numbersOf(text: string, dates: boolean, points: number, fail: (rule: string) => never): ArrayLike<number> {
  const read = (cell: string): number => {
    const value = dates ? parseDate(cell.trim(), "ymd") / MILLISECONDS_A_DAY : cell.trim() === "" ? Number.NaN : +cell;
    return Number.isFinite(value)
      ? value
      : fail(`${quote(cell)} is not ${dates ? "a date such as 2021-03-14" : "a number"}`);
  };
  if (!text.includes(":") || text.includes("T")) return text.split(",").map(read);
  const [from, to, size = String(points), ...rest] = text.split(":");
  if (rest.length > 0 || !(Number.isInteger(+size) && +size >= 2 && +size <= MOST_POINTS))
    fail("a range is FROM:TO or FROM:TO:COUNT, with a count from 2 to 10,000,000");
  return evenlySpaced(read(from), read(to), +size);
}

/** NAME, NAME=FROM:TO[:COUNT] or NAME=A,B,C. */
function axisOf(spec: string, { variables, covariates }: Anatomy, points: number): Axis {
  const fail = (rule: string): never => {
    throw new InputError(`--grid ${spec}: ${rule}`);
  };
  const known = variables.flatMap(columnsOf);
  // A name may itself hold an equals sign.
  const [exact] = known.filter((own) => spec === own || spec.startsWith(`${own}=`)).sort((a, b) => b.length - a.length);
  const given = exact ?? spec.split("=")[0];
  const name = exact ?? known.find((own) => isSameName(own, given));
  if (name === undefined) return fail(`the model has no column ${quote(given)}${suggestion(given, known)}`);
  const text = spec === given ? undefined : spec.slice(given.length + 1);
  const covariate = covariates.find((own) => own.name === name);
  const factor = variables.find((own) => own.levels && columnsOf(own).includes(name));
  if (factor && !covariate) {
    const levels = "column" in factor.expression ? factor.levels : undefined;
    const values = text === undefined ? levels : levels?.includes(text) ? [text] : text.split(",");
    return { name, values: values ?? fail("list its levels, as in NAME=a,b") };
  }
  const dates = covariate?.dates ?? false;
  if (text !== undefined) return { name, dates, values: numbersOf(text, dates, points, fail) };
  return { name, dates, values: covariate ? evenlySpaced(...covariate.range, points) : fail("give its values") };
}

/** Every combination. The first axis runs fastest. */
export function gridOf(specs: string[], anatomy: Anatomy, points: number): Columns {
  const axes = specs.map((spec) => axisOf(spec, anatomy, points));
  const repeated = axes.find(({ name }, i) => axes.findIndex((other) => other.name === name) < i);
  if (repeated) throw new InputError(`--grid has ${quote(repeated.name)} twice`);
  const length = axes.reduce((product, { values }) => product * values.length, 1);
  if (length > MOST_POINTS) throw new InputError("--grid has more than 10,000,000 points");
  let stride = 1;
  const columns = axes.map(({ name, values, dates }): [string, TypedColumn] => {
    const own = stride;
    stride *= values.length;
    const cell = (_: unknown, row: number): number | string => values[Math.floor(row / own) % values.length];
    if (typeof values[0] === "string") return [name, Array.from({ length }, cell) as string[]];
    const numbers = new Float64Array(length).map(cell as () => number);
    return [name, dates ? new DateColumn(numbers) : numbers];
  });
  return Object.fromEntries(columns);
}
