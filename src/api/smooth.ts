import { readTerm, TERM_OPTIONS, type TermOptions } from "../basis/options.ts";
import { checkChoice, checkOptionNames, reject } from "../data/checks.ts";
import type { Column } from "../data/column.ts";
import { named } from "../data/errors.ts";
import { readObservations } from "../data/observations.ts";
import { RUN_OPTIONS, Run, type RunOptions } from "../engine/run.ts";
import { fitCurve } from "../fit/curve-fit.ts";
import { CHOICE_OPTIONS, type ChoiceOptions, readChoice } from "../fit/options.ts";
import type { Fitted } from "../inference/problem.ts";
import { finishCurve, foldsOf, keepFolds } from "./curve-problem.ts";
import { Fit } from "./fit.ts";

export interface SmoothOptions extends TermOptions, ChoiceOptions, RunOptions {
  /** Inverse variances, up to a factor. A row of weight 0 counts nowhere. */
  weights?: Column;
  /** @default "gaussian" */
  family?: "gaussian";
  /** What to call x and y in labels, messages and tables of points. @default { x: "x", y: "y" } */
  names?: { x?: string; y?: string };
}

export const SMOOTH_OPTIONS = [
  ...TERM_OPTIONS,
  ...CHOICE_OPTIONS,
  ...RUN_OPTIONS,
  "weights",
  "family",
  "names",
] as const;

export function readNames(names: SmoothOptions["names"] = {}): { x: string; y: string } {
  const { x = "x", y = "y" } = names ?? {};
  const isPair = typeof names === "object" && !Array.isArray(names) && typeof x === "string" && typeof y === "string";
  return isPair ? { x, y } : reject("names", names, 'strings, as in { x: "time", y: "height" }');
}

export async function fitSmooth(run: Run, x: unknown, y: unknown, options: SmoothOptions): Promise<Fitted> {
  const term = readTerm(options);
  const choice = readChoice(options, term.orders.length);
  const columns = readNames(options.names);
  const data = readObservations(columns, x, y, options.weights);
  const names = { covariate: { name: columns.x, dates: data.dates }, response: columns.y };
  const foldOptions = keepFolds(options);
  const folds = choice.criterion === "cv" ? foldsOf(data, foldOptions) : undefined;
  return finishCurve(run, await fitCurve(run, { names, data, choice, folds }, term), foldOptions);
}

/**
 * Fits a smooth curve through x and y, with λ chosen by REML unless the options say otherwise.
 * @example
 * const fit = await smooth(times, accel);
 * const { at, estimate, lower, upper } = fit.band();
 */
export function smooth(x: Column, y: Column, options: SmoothOptions = {}): Promise<Fit> {
  return named("smooth", async () => {
    checkOptionNames(options, SMOOTH_OPTIONS);
    checkChoice("family", options.family ?? "gaussian", ["gaussian"]);
    const run = new Run(options);
    const fitted = await fitSmooth(run, x, y, options);
    run.finish();
    return new Fit(fitted);
  });
}
