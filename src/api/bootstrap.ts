import { checkBoolean, checkChoice, checkInteger, checkOptionNames, checkSeed } from "../data/checks.ts";
import type { Column } from "../data/column.ts";
import { InputError, named } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import { RUN_OPTIONS, Run, type RunOptions } from "../engine/run.ts";
import { drawPosterior } from "../inference/posterior.ts";
import { BOOTSTRAP_METHODS, type BootstrapMethod, type BootstrapPlan } from "../inference/problem.ts";
import { foldSeed } from "../math/random.ts";
import type { Model } from "../model/model.ts";
import { Draws } from "./draws.ts";
import { type Fit, insideOf, problemOf } from "./fit.ts";

export interface BootstrapOptions extends RunOptions {
  /** @default 1000 */
  replicates?: number;
  /** @default "case", or "wild" for a sandwich smoother */
  method?: BootstrapMethod;
  /** A label for each row. Rows that share one are resampled together. */
  cluster?: Column | string;
  /** Chooses λ anew in each replicate. @default true, unless the fit's λ or edf was given */
  reselect?: boolean;
  /** Adds the smoothing bias, which resampling alone cannot see, to the spread. @default true */
  biasAware?: boolean;
  /** Rows in a block, for the "block" method. @default 2·∛n */
  blockLength?: number;
  /** A seed gives the same replicates on any back end. @default 1 */
  seed?: number;
}

export interface PosteriorOptions extends RunOptions {
  /** @default 1000 */
  draws?: number;
  /** @default 1 */
  seed?: number;
}

function readCount(name: string, value: unknown, model: Model): number {
  const count = checkInteger(name, value ?? 1000, 1);
  checkLimit("replicates", count);
  checkLimit("numbers in one result", count * model.coefficients.length);
  return count;
}

function readPlan(options: BootstrapOptions, model: Model, usual: BootstrapMethod = "case"): BootstrapPlan {
  const { cluster, reselect, blockLength } = options;
  const method = checkChoice("method", options.method ?? usual, BOOTSTRAP_METHODS);
  if (method === "block" && cluster !== undefined) {
    throw new InputError(
      'method "block" takes runs of neighbouring rows, not clusters; for clusters use "case" or "wild"',
    );
  }
  if (method !== "block" && blockLength !== undefined) {
    throw new InputError(`blockLength is for method "block", but method is "${method}"`);
  }
  return {
    replicates: readCount("replicates", options.replicates, model),
    method,
    cluster,
    seed: foldSeed(checkSeed(options.seed)),
    biasAware: checkBoolean("biasAware", options.biasAware ?? true),
    reselect: reselect === undefined ? undefined : checkBoolean("reselect", reselect),
    blockLength: blockLength === undefined ? undefined : checkInteger("blockLength", blockLength, 1),
  };
}

/**
 * Refits the model to resampled data, many times.
 * @example
 * const draws = await bootstrap(fit, { replicates: 10_000 });
 * const band = await draws.band(undefined, { kind: "simultaneous" });
 */
export function bootstrap(fit: Fit, options: BootstrapOptions = {}): Promise<Draws> {
  return named("bootstrap", async () => {
    const problem = problemOf(fit);
    const names = ["replicates", "method", "cluster", "reselect", "biasAware", "blockLength", "seed"];
    checkOptionNames(options, [...names, ...RUN_OPTIONS]);
    const { model, record } = insideOf(fit);
    const plan = readPlan(options, model, problem.bootstrapMethod);
    const run = new Run(options, problem.engine);
    const replicates = await problem.bootstrap(run, plan);
    const failed = replicates.status.filter(Boolean).length;
    if (failed > 0)
      run.warn(`${failed} of ${plan.replicates} replicates could not be fitted, and bands leave them out`);
    return new Draws(replicates, model, run, record);
  });
}

/** Draws coefficients from their normal posterior at the fit's λ. It needs no data rows, so a loaded fit will do. */
export function posterior(fit: Fit, options: PosteriorOptions = {}): Promise<Draws> {
  return named("posterior", async () => {
    const inside = insideOf(fit);
    checkOptionNames(options, ["draws", "seed", ...RUN_OPTIONS]);
    const draws = readCount("draws", options.draws, inside.model);
    const seed = foldSeed(checkSeed(options.seed));
    const run = new Run(options, inside.problem?.engine);
    return new Draws(await drawPosterior(run, inside, draws, seed), inside.model, run, inside.record);
  });
}
