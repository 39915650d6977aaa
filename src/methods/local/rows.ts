// From the user's columns to the rows that count.
import { checkOptionNames, reject } from "../../data/checks.ts";
import { cellsOf, checkLength, isColumn, type NumericColumn, readNumbers, readWeights } from "../../data/column.ts";
import { InputError, quote } from "../../data/errors.ts";
import { completeRows } from "../../data/observations.ts";
import { columnNames, getColumn, isTable } from "../../data/table.ts";
import { checkResponses } from "../../fit/additive/data.ts";
import { rowsWhere } from "../../fit/rows.ts";
import { extent, gather } from "../../math/vector.ts";
import { codeLevels, findLevels, holdsLabels } from "../../model/additive/variables.ts";
import type { Covariate } from "../../model/curve-model.ts";
import type { Family, Responses } from "../../model/families.ts";
import type { LocalOptions } from "./options.ts";
import type { Points } from "./sites.ts";

/** As they came in, with their missing cells. */
export interface Columns {
  covariates: Covariate[];
  response: string;
  axes: NumericColumn[];
  y: NumericColumn;
  weights?: NumericColumn;
  trials?: NumericColumn;
}

export interface LocalRows extends Points, Responses {
  columns: Columns;
  /** For the whole input: the response as a mean, and the weights with any trials. */
  input: Responses;
  /** The rows of the input with nothing missing, and those that also have weight. Absent if that is all of them. */
  complete?: Uint32Array;
  kept?: Uint32Array;
}

export function readCovariates(x: unknown, names: LocalOptions["names"] = {}): Pick<Columns, "covariates" | "axes"> {
  checkOptionNames(names, ["x", "y"]);
  for (const [key, name] of Object.entries(names))
    if (name !== undefined && typeof name !== "string") reject(`names.${key}`, name, "a string");
  if (Array.isArray(x) && isColumn(x[0])) reject("x", x, "a column, or a table of two such as { east, north }");
  const labels = isTable(x) ? columnNames(x) : [names.x ?? "x"];
  if (labels.length < 1 || labels.length > 2)
    throw new InputError(`x has the columns ${quote(labels)}; a local fit takes one or two. For more use gam`);
  const axes = labels.map((name) => readNumbers(name, isTable(x) ? getColumn("x", x, name) : x));
  return { axes, covariates: labels.map((name, axis) => ({ name, dates: axes[axis].dates })) };
}

/** A binomial response may be two labels, of which the second is success. */
export function readResponse(name: string, y: unknown, family: Family): NumericColumn {
  const cells = family.distribution.code === 1 ? cellsOf(name, y) : [];
  const levels = holdsLabels(cells) ? findLevels(cells, name) : [];
  if (levels.length > 2) throw new InputError(`${name} has the levels ${quote(levels)}; a binomial response needs 2`);
  return readNumbers(name, levels.length === 2 ? codeLevels(cells, levels) : y);
}

export function readColumns(
  covariates: Pick<Columns, "covariates" | "axes">,
  y: unknown,
  { weights, trials, names }: LocalOptions,
  family: Family,
): Columns {
  const response = names?.y ?? "y";
  const values = readResponse(response, y, family);
  const counts = typeof trials === "number" ? values.values.map(() => trials) : trials;
  return {
    ...covariates,
    response,
    y: values,
    weights: weights === undefined ? undefined : readWeights("weights", weights),
    trials: counts === undefined ? undefined : readWeights("trials", counts),
  };
}

export function rowsOf(columns: Columns, family: Family): LocalRows {
  const { axes, covariates, response, y, weights, trials } = columns;
  const [first, { length }] = [covariates[0].name, axes[0].values];
  const others = [
    [covariates[1]?.name, axes[1]],
    [response, y],
    ["weights", weights],
    ["trials", trials],
  ] as const;
  for (const [name, column] of others) if (column) checkLength(name, column.values.length, first, length);
  if (length === 0) throw new InputError(`${first} and ${response} have no rows`);
  const given = { y: trials ? y.values.slice() : y.values, weights: weights?.values, trials: trials?.values };
  const input = family.name === "gaussian" && !trials ? given : checkResponses(response, family, given);
  const complete = completeRows([axes[0], ...others.flatMap(([, column]) => column ?? [])]);
  const hasWeight = (row: number): boolean => (input.weights as Float64Array)[row] > 0;
  const kept = input.weights?.includes(0) ? (complete?.filter(hasWeight) ?? rowsWhere(length, hasWeight)) : complete;
  if (kept?.length === 0) throw new InputError(`no rows are left: each lacks its ${first}, ${response} or weight`);
  const take = (values: Float64Array): Float64Array => (kept ? gather(values, kept) : values);
  const places = axes.map(({ values }) => take(values));
  return {
    columns,
    input,
    complete,
    kept,
    axes: places,
    ranges: axes.map(({ low, high }, axis) => (kept ? extent(places[axis]) : [low, high])),
    y: take(input.y),
    weights: input.weights && take(input.weights),
    trials: input.trials && take(input.trials),
  };
}
