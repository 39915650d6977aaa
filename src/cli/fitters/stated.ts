// What fitters share: the model that a formula or --x and --y state, its columns, and the options that flags give.
import { InputError, quote } from "../../data/errors.ts";
import type { ColumnRequest } from "../../files/table.ts";
import { type GamOptions, type ModelSpec, type SmoothOptions, term } from "../../index.ts";
import { describeSpec, type Input, type ModelDescription } from "../../model/formula/description.ts";
import { describeFormula } from "../../model/formula/formula.ts";
import { allInputs, namesIn } from "../../model/formula/inputs.ts";
import type { CURVE_FLAGS, ModelFlags } from "../flags/model.ts";
import type { Columns, ModelPlan, Request } from "./fitter.ts";

/** `model` is the first argument of `gam`. */
export type Stated = Pick<ModelPlan, "description" | "columns"> & { model: string | ModelSpec };

export const requestsFor = (type: ColumnRequest[1], ...names: unknown[]): ColumnRequest[] =>
  names.filter((name) => typeof name === "string").map((name) => [name, type]);

const flaggedColumns = ({ weights, trials, offset, folds, ar1Group }: ModelFlags): ColumnRequest[] => [
  ...requestsFor("number", weights, trials, offset),
  ...requestsFor("text", folds, ar1Group),
];

/** `more` are inputs that the description has outside its response and terms. */
export function columnsOfModel(description: ModelDescription, flags: ModelFlags, more: Input[] = []): ColumnRequest[] {
  // What only names a random effect's groups is text, so that 12 and 12b can stand in one column.
  const groups = description.terms.flatMap((item) =>
    item.kind === "random" && "column" in item.group.expression ? [item.group] : [],
  );
  const others = [...allInputs(description), ...more].filter((input) => !groups.includes(input));
  return [
    ...requestsFor("any", ...namesIn(others)),
    ...flaggedColumns(flags),
    ...requestsFor("text", ...namesIn(groups)),
  ];
}

export function axesOf({ flags: { x, y }, names }: Request): [x: string, y: string] {
  if (x !== undefined && y !== undefined) return [x, y];
  if (x === undefined && y === undefined && names.length === 2) return [names[0], names[1]];
  const listed = names.slice(0, 30).map(quote).join(", ") + (names.length > 30 ? ", …" : "");
  throw new InputError(`give a formula, or name two columns with --x and --y; the file has ${listed}`);
}

export function refuseFormula({ formula }: Request, flag: string): void {
  if (formula !== undefined) throw new InputError(`${flag} fits one curve; give --x and --y in place of a formula`);
}

export function curveOptions(flags: ModelFlags): Pick<SmoothOptions, (typeof CURVE_FLAGS)[number]> {
  const { basis, k, degree, order, knots, period, adaptive } = flags;
  return { basis, k, degree, order, knots, period, adaptive };
}

export function statedModel(request: Request): Stated {
  const { formula, flags } = request;
  if (formula !== undefined) {
    const description = describeFormula(formula);
    return { model: formula, description, columns: columnsOfModel(description, flags) };
  }
  const [x, y] = axesOf(request);
  const model = { response: y, terms: [term.s(x, curveOptions(flags))] };
  // A binomial response may be two labels.
  const response = requestsFor(flags.family?.endsWith("binomial") ? "any" : "number", y);
  return { model, description: describeSpec(model), columns: [...response, [x, "quantity"], ...flaggedColumns(flags)] };
}

export const columnOf = (columns: Columns, name?: string): Columns[string] | undefined =>
  name === undefined ? undefined : columns[name];

/** The options that `smooth` and `gam` share. */
export function fitOptions(flags: ModelFlags, columns: Columns) {
  const { family, link, theta, criterion, lambda, edf, scale, seed, folds, ar1, ar1Group } = flags;
  const [weights, trials, offset, group] = [flags.weights, flags.trials, flags.offset, ar1Group].map((name) =>
    columnOf(columns, name),
  );
  return {
    ...{ family, link, theta, criterion, lambda, edf, scale, seed, weights, trials, offset },
    folds: typeof folds === "string" ? columns[folds] : folds,
    ar1: group ? { rho: typeof ar1 === "number" ? ar1 : undefined, group } : ar1,
  } satisfies GamOptions;
}
