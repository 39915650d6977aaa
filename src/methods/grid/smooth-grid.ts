import { Fit } from "../../api/fit.ts";
import { readTerm, spanFor, type Term, type TermOptions } from "../../basis/options.ts";
import { checkBoolean, checkChoice, checkInteger, checkOptionNames, reject } from "../../data/checks.ts";
import { type Column, checkLength, isColumn, readNumbers, readWeights } from "../../data/column.ts";
import { InputError, named } from "../../data/errors.ts";
import { alignWithInput, completeRows } from "../../data/observations.ts";
import { RUN_OPTIONS, Run, type RunOptions } from "../../engine/run.ts";
import { readChoice } from "../../fit/options.ts";
import { extent, gather } from "../../math/vector.ts";
import { LARGEST_GRID_K } from "../../model/grid/grid-model.ts";
import { binnedData, MOST_BINS, placeRows } from "./binned.ts";
import { type Grid, readCells } from "./cells.ts";
import type { GridCriterion } from "./criteria.ts";
import type { GridData } from "./grid-data.ts";
import { fitGrid } from "./grid-fit.ts";
import { griddedData, NO_WEIGHTS, readLines } from "./gridded.ts";
import { fittedOf } from "./problem.ts";

/** One value for both axes, or [x, y], where null leaves an axis its default. */
export type EachAxis<T> = T | readonly [x: T | null, y: T | null];

export interface SandwichOptions extends RunOptions {
  /** Basis functions, up to 500. By default it grows from 40 to 160 as the data ask, and to half the lines at most. */
  k?: EachAxis<number>;
  /** 0 to 5. Add the order of a derivative that you want. @default 3 */
  degree?: EachAxis<number>;
  /** Of the differences that are penalized, 1 to 4. @default 2 */
  order?: EachAxis<number>;
  /** What the basis spans. @default the range of the data */
  range?: EachAxis<readonly [number | Date, number | Date]>;
  /** "ubre" needs a known `scale`. Binned or filled cells take only "gcv". @default "gcv" */
  criterion?: GridCriterion;
  /** @default estimated */
  lambda?: EachAxis<number> | null;
  /** With one λ given, chooses the other to give this edf. */
  edf?: number;
  /** A known σ². */
  scale?: number;
  /** Of the covariates, as `predict` takes them, and of the response. @default "x", "y" and "z" */
  names?: { x?: string; y?: string; z?: string };
}

export interface SmoothGridOptions extends SandwichOptions {
  /** The place of each column, and of each row: numbers or Dates, at any spacing. @default 0, 1, 2, … */
  x?: Column;
  y?: Column;
  /** "fill" gives a missing cell the mean of the nearest cells. @default "refuse" */
  missing?: "refuse" | "fill";
  /** With false, the fit reads a matrix in place for as long as it lives, so leave that unchanged. @default true */
  copy?: boolean;
}

export interface SmoothBinnedOptions extends SandwichOptions {
  /** Equal bins over `range`. @default √(n/2), up to 200; or a line at each value, if the points lie on a grid */
  bins?: EachAxis<number>;
  /** Inverse variances, up to a factor. They weigh the points within a cell. */
  weights?: Column;
}

const SANDWICH_OPTIONS = [
  "k",
  "degree",
  "order",
  "range",
  "criterion",
  "lambda",
  "edf",
  "scale",
  "names",
  ...RUN_OPTIONS,
];

function eachAxis<T>(
  name: string,
  given: EachAxis<T> | undefined,
  isPair: boolean = isColumn(given),
): (T | undefined)[] {
  const pair = (isPair ? Array.from(given as ArrayLike<T | null>) : [given, given]) as (T | null)[];
  return pair.length === 2
    ? pair.map((own) => own ?? undefined)
    : reject(name, given, "one value, or a pair for x and y");
}

function readTerms({ k, degree, order, range }: SandwichOptions): Term[] {
  const [sizes, degrees, orders] = [eachAxis("k", k), eachAxis("degree", degree), eachAxis("order", order)];
  const ranges = eachAxis<NonNullable<TermOptions["range"]>>(
    "range",
    range,
    Array.isArray(range) && range.some(isColumn),
  );
  return sizes.map((size, a) => {
    if (size !== undefined) checkInteger("k", size, 2, LARGEST_GRID_K);
    return readTerm({
      k: size,
      degree: degrees[a],
      order: checkInteger("order", orders[a] ?? 2, 1, 4),
      range: ranges[a],
    });
  });
}

function readNames({ names = {} }: SandwichOptions): string[] {
  checkOptionNames(names, ["x", "y", "z"]);
  const all = (["x", "y", "z"] as const).map((key) => {
    const name = names[key] ?? key;
    return typeof name === "string" ? name : reject(`names.${key}`, name, "a string");
  });
  return all[0] === all[1] ? reject("names.y", all[1], "another name than that of x") : all;
}

async function fitted(data: GridData, terms: Term[], options: SandwichOptions): Promise<Fit> {
  const choice = readChoice({ ...options, criterion: options.criterion ?? "gcv" }, 2);
  const run = new Run(options);
  const fit = new Fit(fittedOf(run, await fitGrid(run, data, terms, choice)));
  run.finish();
  return fit;
}

/**
 * Smooths a grid or an image with the sandwich smoother (Xiao, Li and Ruppert 2013). `z` has a row for each y.
 * @example
 * const green = { data: image.data, shape: [image.height, image.width], strides: [4 * image.width, 4], offset: 1 };
 * const fit = await smoothGrid(green);
 */
export function smoothGrid(z: Grid, options: SmoothGridOptions = {}): Promise<Fit> {
  return named("smoothGrid", async () => {
    if ((options as SmoothBinnedOptions | null)?.weights !== undefined) throw new InputError(NO_WEIGHTS);
    checkOptionNames(options, [...SANDWICH_OPTIONS, "x", "y", "missing", "copy"]);
    const [names, terms] = [readNames(options), readTerms(options)];
    const fills = checkChoice("missing", options.missing ?? "refuse", ["refuse", "fill"]) === "fill";
    const cells = readCells(names[2], z, checkBoolean("copy", options.copy ?? true));
    const [height, width] = cells.shape;
    const lines = [readLines(names[0], options.x, width, "columns"), readLines(names[1], options.y, height, "rows")];
    return fitted(griddedData(names[2], cells, lines, fills), terms, options);
  });
}

/** Smooths scattered points: it takes their means over the cells of a grid, fills the empty cells, and smooths that. */
export function smoothBinned(x: Column, y: Column, z: Column, options: SmoothBinnedOptions = {}): Promise<Fit> {
  return named("smoothBinned", async () => {
    checkOptionNames(options, [...SANDWICH_OPTIONS, "bins", "weights"]);
    const [names, terms] = [readNames(options), readTerms(options)];
    const bins = eachAxis("bins", options.bins).map((own) =>
      own === undefined ? own : checkInteger("bins", own, 2, MOST_BINS / 2),
    );
    if ((bins[0] ?? 1) * (bins[1] ?? 1) > MOST_BINS) reject("bins", options.bins, "at most 4,194,304 cells in all");
    const columns = [x, y, z].map((column, a) => readNumbers(names[a], column));
    const weighing = options.weights === undefined ? undefined : readWeights("weights", options.weights);
    const weights = weighing?.values;
    const { length } = columns[0].values;
    if (length === 0) throw new InputError(`${names.join(", ")} have no rows`);
    for (const a of [1, 2]) checkLength(names[a], columns[a].values.length, names[0], length);
    checkLength("weights", weights?.length ?? length, names[0], length);
    // A row that is dropped must not shape the bins.
    const kept = completeRows(weighing ? [...columns, weighing] : columns);
    if (kept?.length === 0) throw new InputError(`no rows are left: each lacks its ${names.join(", ")} or weight`);
    for (const column of kept ? columns.slice(0, 2) : [])
      column.values = alignWithInput({ inputRows: length, kept }, gather(column.values, kept as Uint32Array));
    const spans = terms.map(
      (term, a) => term.range && spanFor(term, names[a], extent(columns[a].values), columns[a].values),
    );
    const placement = placeRows(names[2], names, columns.slice(0, 2), bins, spans);
    return fitted(binnedData(placement, columns[2].values, weights), terms, options);
  });
}
