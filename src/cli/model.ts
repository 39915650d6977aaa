// What the command fits. Each way to state a model is a function here that returns a ModelPlan.
import { InputError, quote } from "../data/errors.ts";
import { type Engine, type Fit, smooth } from "../index.ts";
import type { FitFlags } from "./flags.ts";
import type { ColumnRequest, FileTable } from "./table/table.ts";

export interface ModelPlan {
  /** The columns to read. A formula's variables would be of type "any". */
  columns: ColumnRequest[];
  /** The columns along the plot's axes. */
  x: string;
  y: string;
  fit(columns: FileTable["columns"], engine?: Engine): Promise<Fit>;
}

function axesOf({ x, y }: FitFlags, header: () => string[]): [x: string, y: string] {
  if (x !== undefined && y !== undefined) return [x, y];
  const names = header();
  if (x === undefined && y === undefined && names.length === 2) return [names[0], names[1]];
  const listed = names.slice(0, 30).map(quote).join(", ") + (names.length > 30 ? ", …" : "");
  throw new InputError(`name two columns with --x and --y; the file has ${listed}`);
}

/** One curve through --x and --y. */
export function planSmooth(flags: FitFlags, header: () => string[]): ModelPlan {
  const [x, y] = axesOf(flags, header);
  const { basis, k, degree, order, knots, criterion, lambda, edf, scale, seed, weights, folds } = flags;
  const columns: ColumnRequest[] = [
    [y, "number"],
    [x, "quantity"],
  ];
  if (weights !== undefined) columns.push([weights, "number"]);
  if (typeof folds === "string") columns.push([folds, "text"]);
  return {
    columns,
    x,
    y,
    fit: (table, engine) =>
      smooth(table[x], table[y], {
        ...{ basis, k, degree, order, knots, criterion, lambda, edf, scale, seed, engine },
        names: { x, y },
        weights: weights === undefined ? undefined : table[weights],
        folds: typeof folds === "string" ? table[folds] : folds,
      }),
  };
}
