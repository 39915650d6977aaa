// What the command fits. Each way to state a model is a function here that returns a ModelPlan.
import { InputError, quote } from "../data/errors.ts";
import type { ColumnRequest, FileTable } from "../files/table.ts";
import { type Engine, type Fit, type GamOptions, gam, smooth, term } from "../index.ts";
import { columnsIn } from "../model/formula/arithmetic.ts";
import { describeSpec, type Input, type ModelDescription, type TermDescription } from "../model/formula/description.ts";
import { describeFormula } from "../model/formula/formula.ts";
import type { FitFlags } from "./flags.ts";

type Columns = FileTable["columns"];

export interface ModelPlan {
  description: ModelDescription;
  /** The columns to read. */
  columns: ColumnRequest[];
  fit(columns: Columns, engine?: Engine): Promise<Fit>;
}

export function inputsOf(item: TermDescription): Input[] {
  if (item.kind === "linear") return item.inputs;
  if (item.kind === "offset") return [item.input];
  return (item.kind === "smooth" ? [item.x, item.by] : [item.group, ...item.effects]).filter((input) => !!input);
}

export function allInputs({ response, failures, terms }: ModelDescription): Input[] {
  return [response, ...(failures ? [failures] : []), ...terms.flatMap(inputsOf)];
}

export const namesIn = (inputs: Input[]): string[] => [
  ...new Set(inputs.flatMap(({ expression }) => columnsIn(expression).map(({ column }) => column))),
];

function flaggedColumns({ weights, trials, offset, folds, ar1Group, cluster }: FitFlags): ColumnRequest[] {
  const named = (type: ColumnRequest[1], ...names: unknown[]): ColumnRequest[] =>
    names.filter((name) => typeof name === "string").map((name) => [name, type]);
  return [...named("number", weights, trials, offset), ...named("text", folds, ar1Group, cluster)];
}

/** The options that `smooth` and `gam` share. */
function fitOptions(flags: FitFlags, table: Columns, engine?: Engine) {
  const { family, link, theta, criterion, lambda, edf, scale, seed, folds, ar1, ar1Group } = flags;
  const [weights, trials, offset, group] = [flags.weights, flags.trials, flags.offset, ar1Group].map((name) =>
    name === undefined ? undefined : table[name],
  );
  return {
    ...{ family, link, theta, criterion, lambda, edf, scale, seed, weights, trials, offset, engine },
    folds: typeof folds === "string" ? table[folds] : folds,
    ar1: group ? { rho: typeof ar1 === "number" ? ar1 : undefined, group } : ar1,
  } satisfies GamOptions;
}

function axesOf({ x, y }: FitFlags, header: () => string[]): [x: string, y: string] {
  if (x !== undefined && y !== undefined) return [x, y];
  const names = header();
  if (x === undefined && y === undefined && names.length === 2) return [names[0], names[1]];
  const listed = names.slice(0, 30).map(quote).join(", ") + (names.length > 30 ? ", …" : "");
  throw new InputError(`give a formula, or name two columns with --x and --y; the file has ${listed}`);
}

/** One curve through --x and --y. */
export function planSmooth(flags: FitFlags, header: () => string[]): ModelPlan {
  const [x, y] = axesOf(flags, header);
  const { basis, k, degree, order, knots, period, select, optimizer, family } = flags;
  const shape = { basis, k, degree, order, knots, period };
  const spec = { response: y, terms: [term.s(x, shape)] };
  return {
    description: describeSpec(spec),
    // A binomial response may be two labels.
    columns: [[y, family?.endsWith("binomial") ? "any" : "number"], [x, "quantity"], ...flaggedColumns(flags)],
    fit(table, engine) {
      const options = fitOptions(flags, table, engine);
      return select || optimizer
        ? gam(spec, table, { ...options, select, optimizer })
        : smooth(table[x], table[y], { ...shape, ...options, names: { x, y } });
    },
  };
}

const IN_FORMULA = {
  x: "y ~ s(x)",
  y: "y ~ s(x)",
  basis: 's(x, basis="natural")',
  k: "s(x, k=20)",
  degree: "s(x, degree=2)",
  order: "s(x, order=1)",
  knots: "s(x, knots=c(10, 20, 30))",
  period: "s(x, period=c(0, 12))",
} as const;

/** The model of a formula. */
export function planGam(formula: string, flags: FitFlags): ModelPlan {
  const stray = Object.entries(IN_FORMULA).find(([flag]) => flags[flag as keyof FitFlags] !== undefined);
  if (stray) throw new InputError(`--${stray[0]} does not go with a formula; say it there, as in ${stray[1]}`);
  const description = describeFormula(formula);
  // What only names a random effect's groups is text, so that 12 and 12b can stand in one column.
  const groups = description.terms.flatMap((item) =>
    item.kind === "random" && "column" in item.group.expression ? [item.group] : [],
  );
  const others = allInputs(description).filter((input) => !groups.includes(input));
  const { select, optimizer } = flags;
  return {
    description,
    columns: [
      ...namesIn(others).map((name): ColumnRequest => [name, "any"]),
      ...flaggedColumns(flags),
      ...namesIn(groups).map((name): ColumnRequest => [name, "text"]),
    ],
    fit: (table, engine) => gam(formula, table, { ...fitOptions(flags, table, engine), select, optimizer }),
  };
}
