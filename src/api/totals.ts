import { checkOptionNames, reject } from "../data/checks.ts";
import { InputError, named } from "../data/errors.ts";
import { isTable, type Table } from "../data/table.ts";
import { RUN_OPTIONS, Run } from "../engine/run.ts";
import { designFrom, readChunk, type StreamDesign } from "../fit/additive/stream-design.ts";
import { emptySums, pooled, type Sums, sumRows } from "../fit/additive/stream-sums.ts";
import { CHOICE_OPTIONS } from "../fit/options.ts";
import { countOf } from "../kernels/row-pass.ts";
import { describeSpec, type ModelSpec } from "../model/formula/description.ts";
import { describeFormula } from "../model/formula/formula.ts";
import { Fit } from "./fit.ts";
import type { GamOptions } from "./fit-model.ts";
import { fitSums } from "./totals-problem.ts";
import { differenceOf, readTotals, type SavedTotals, saveTotals } from "./totals-saved.ts";

export interface AccumulateOptions {
  /** The name of each chunk's column of inverse variances. */
  weights?: string;
  /** The name of a column to add to the linear predictor. Unlike offset() in a formula, predictions leave it out. */
  offset?: string;
}

export type TotalsFitOptions = Omit<
  GamOptions,
  "family" | "link" | "theta" | "weights" | "offset" | "trials" | "ar1" | "folds"
>;

const asTable = (name: string, given: unknown): Table =>
  isTable(given) ? given : reject(name, given, "an object of columns, an array of row objects, or an Arrow table");

/** The cross-products of a Gaussian model over the rows so far. Their size does not depend on the number of rows. */
export class Totals {
  readonly #design: StreamDesign;
  #sums: Sums;

  /** @internal */
  constructor(design: StreamDesign, sums: Sums) {
    this.#design = design;
    this.#sums = sums;
  }

  /** The rows that count: those with no missing value and a weight above 0. */
  get n(): number {
    return countOf(this.#sums.gram);
  }

  /** Adds a table's complete rows. A chunk that is refused changes nothing. */
  add(chunk: Table): this {
    return named("add", () => {
      if (Array.isArray(chunk) && chunk.length === 0) return this;
      const { layout } = this.#design;
      this.#sums = pooled(layout, this.#sums, sumRows(layout, readChunk(this.#design, asTable("chunk", chunk))));
      return this;
    });
  }

  /** Adds other totals of the same model and template, live or saved. They are left as they were. */
  merge(other: Totals | SavedTotals | string): this {
    return named("merge", () => {
      if (other === this) throw new InputError("totals cannot be merged with themselves: each row would count twice");
      const [design, sums] = other instanceof Totals ? [other.#design, other.#sums] : readTotals(other);
      const difference = differenceOf(this.#design, design);
      if (difference)
        throw new InputError(`the totals differ in ${difference}; make both from the same model and template`);
      this.#sums = pooled(design.layout, this.#sums, sums);
      return this;
    });
  }

  /** The fit to the rows so far. More can be added afterwards. */
  fit(options: TotalsFitOptions = {}): Promise<Fit> {
    return named("fit", async () => {
      checkOptionNames(options, ["select", "optimizer", ...CHOICE_OPTIONS, ...RUN_OPTIONS]);
      const run = new Run(options);
      const fitted = await fitSums(run, this.#design, this.#sums, options);
      run.finish();
      return new Fit(fitted);
    });
  }

  /** What `loadTotals` and `merge` take. */
  toJSON(): SavedTotals {
    return saveTotals(this.#design, this.#sums);
  }
}

/**
 * Starts the totals of a Gaussian model, for rows that come in chunks or lie on several machines.
 * @param model As for `gam`. Each smooth needs its k or its knots.
 * @param template The ends of each covariate and the levels of each factor, or a sample with them. It is not added.
 * @example
 * const totals = accumulate("y ~ s(x, k=20) + site", { x: [0, 100], site: ["north", "south"] });
 * for await (const chunk of chunks) totals.add(chunk);
 * const fit = await totals.fit();
 */
export function accumulate(model: string | ModelSpec, template: Table, options: AccumulateOptions = {}): Totals {
  return named("accumulate", () => {
    if (Object.hasOwn(options ?? {}, "family"))
      throw new InputError('there is no option "family": only a Gaussian model can be fitted in one pass');
    checkOptionNames(options, ["weights", "offset"]);
    const { weights, offset } = options;
    for (const [name, column] of Object.entries({ weights, offset }))
      if (column !== undefined && typeof column !== "string") reject(name, column, "the name of a column");
    const description = typeof model === "string" ? describeFormula(model) : describeSpec(model);
    const design = designFrom(description, asTable("template", template), { weights, offset });
    return new Totals(design, emptySums(design.layout));
  });
}

/** Opens what `totals.toJSON()` gave, or its JSON text. */
export function loadTotals(json: SavedTotals | string): Totals {
  return named("loadTotals", () => new Totals(...readTotals(json)));
}
