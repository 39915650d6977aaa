import { BASES } from "../basis/kinds.ts";
import { readTerm, TERM_OPTIONS, type TermOptions } from "../basis/options.ts";
import type { SmoothTermOptions } from "../basis/smooth-basis.ts";
import { checkOptionNames, reject } from "../data/checks.ts";
import type { Column } from "../data/column.ts";
import { named } from "../data/errors.ts";
import { readObservations } from "../data/observations.ts";
import { RUN_OPTIONS, Run, type RunOptions } from "../engine/run.ts";
import { fitCurve } from "../fit/curve-fit.ts";
import { CHOICE_OPTIONS, type ChoiceOptions, readChoice } from "../fit/options.ts";
import type { Fitted } from "../inference/problem.ts";
import type { FamilyOptions } from "../model/families.ts";
import { finishCurve, foldsOf, keepFolds } from "./curve-problem.ts";
import { Fit } from "./fit.ts";
import type { GamOptions } from "./fit-model.ts";

export interface SmoothOptions extends SmoothTermOptions, FamilyOptions, ChoiceOptions, RunOptions {
  /** Inverse variances, up to a factor. A row of weight 0 counts nowhere. */
  weights?: Column;
  /** Added to the linear predictor of the fitted rows. Predictions leave it out. */
  offset?: Column;
  /** Makes a binomial response a count of successes out of these. */
  trials?: Column | number;
  /** AR(1) errors, in the order of the rows: their correlation, or `true` to estimate it. */
  ar1?: GamOptions["ar1"];
  /** What to call x and y in labels, messages and tables of points. @default { x: "x", y: "y" } */
  names?: { x?: string; y?: string };
}

export const SMOOTH_OPTIONS = [
  ...TERM_OPTIONS,
  ...CHOICE_OPTIONS,
  ...RUN_OPTIONS,
  "weights",
  "period",
  "adaptive",
  "family",
  "link",
  "theta",
  "offset",
  "trials",
  "ar1",
  "names",
] as const;

export function readNames(names: SmoothOptions["names"] = {}): { x: string; y: string } {
  const { x = "x", y = "y" } = names ?? {};
  const isPair = typeof names === "object" && !Array.isArray(names) && typeof x === "string" && typeof y === "string";
  return isPair ? { x, y } : reject("names", names, 'strings, as in { x: "time", y: "height" }');
}

/** Whether the curve is a least-squares one on a plain basis. Any other is fitted as an additive model of one term, which also checks these options. */
export function isBanded(
  options: SmoothTermOptions & FamilyOptions & Partial<Record<"offset" | "trials" | "ar1", unknown>>,
): boolean {
  const { basis, family, link, theta, period, adaptive, offset, trials, ar1 } = options;
  return (
    (family ?? "gaussian") === "gaussian" &&
    (link ?? "identity") === "identity" &&
    Object.hasOwn(BASES, basis ?? "pspline") &&
    [theta, period, adaptive, offset, trials].every((option) => option === undefined) &&
    (ar1 ?? false) === false
  );
}

const TypedArray: Float64ArrayConstructor = Object.getPrototypeOf(Float64Array);
let onDemand: typeof import("./smooth-model.ts") | undefined;

/** The caller may reuse its arrays as soon as the call returns, so they are copied before the code arrives. */
async function fitOnDemand(run: Run, x: unknown, y: unknown, options: SmoothOptions): Promise<Fitted> {
  const names = readNames(options.names);
  if (onDemand) return onDemand.fitAsModel(run, names, x, y, options);
  const kept = (value: unknown): unknown =>
    Array.isArray(value) || value instanceof TypedArray ? value.slice() : value;
  const [ownX, ownY] = [x, y].map(kept);
  const ownOptions = Object.fromEntries(Object.entries(options).map(([name, value]) => [name, kept(value)]));
  onDemand = await import("./smooth-model.ts");
  return onDemand.fitAsModel(run, names, ownX, ownY, ownOptions);
}

export async function fitBanded(run: Run, x: unknown, y: unknown, options: SmoothOptions): Promise<Fitted> {
  const term = readTerm(options as TermOptions);
  const choice = readChoice(options, term.orders.length);
  const columns = readNames(options.names);
  const data = readObservations(columns, x, y, options.weights);
  const names = { covariate: { name: columns.x, dates: data.dates }, response: columns.y };
  const foldOptions = keepFolds(options);
  const folds = choice.criterion === "cv" ? foldsOf(data, foldOptions) : undefined;
  return finishCurve(run, await fitCurve(run, { names, data, choice, folds }, term), foldOptions);
}

export const fitSmooth: typeof fitBanded = (run, x, y, options) =>
  (isBanded(options) && options.knots !== "all" ? fitBanded : fitOnDemand)(run, x, y, options);

/**
 * Fits a smooth curve through x and y, with λ chosen by REML unless the options say otherwise.
 * @example
 * const fit = await smooth(times, accel);
 * const { at, estimate, lower, upper } = fit.band();
 */
export function smooth(x: Column, y: Column, options: SmoothOptions = {}): Promise<Fit> {
  return named("smooth", async () => {
    checkOptionNames(options, SMOOTH_OPTIONS);
    const run = new Run(options);
    const fitted = await fitSmooth(run, x, y, options);
    run.finish();
    return new Fit(fitted);
  });
}
