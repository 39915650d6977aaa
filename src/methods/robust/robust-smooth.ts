import { readNames, type SmoothOptions } from "../../api/smooth.ts";
import { readVariances } from "../../basis/adaptive.ts";
import { readTerm, TERM_OPTIONS, type TermOptions } from "../../basis/options.ts";
import { checkChoice, checkNumber, checkOptionNames, reject } from "../../data/checks.ts";
import { type Column, isColumn } from "../../data/column.ts";
import { InputError, named } from "../../data/errors.ts";
import { readObservations } from "../../data/observations.ts";
import { RUN_OPTIONS, Run, type RunOptions } from "../../engine/run.ts";
import { type Choice, type ChoiceOptions, readChoice } from "../../fit/options.ts";
import { fitRobustCurve, type Terms } from "./robust-curve.ts";
import { RobustFit } from "./robust-fit.ts";
import { checkRobustChoice, finishRobust } from "./robust-problem.ts";
import { DF_RANGE } from "./student.ts";

export interface VarianceOptions extends TermOptions, Pick<ChoiceOptions, "lambda" | "edf"> {}

export interface RobustOptions
  extends TermOptions,
    Pick<SmoothOptions, "lambda" | "edf" | "adaptive" | "weights" | "names">,
    RunOptions {
  /** Under Student's t, a row far from the curve loses its pull. @default "t" */
  errors?: "t" | "normal";
  /** Of the t errors, at least 0.5. @default estimated */
  df?: number;
  /** Lets the scale of the errors change along x: log σ² is a spline, with these options. @default false */
  variance?: boolean | VarianceOptions;
}

const OWN_OPTIONS = ["errors", "df", "variance", "adaptive", "lambda", "edf", "weights", "names"];

function readDf({ errors = "t", df }: RobustOptions): number | undefined {
  if (checkChoice("errors", errors, ["t", "normal"]) === "normal")
    return df === undefined ? Infinity : reject("df", df, 'left out when errors is "normal"');
  const { least } = DF_RANGE;
  if (df === undefined || df === Infinity) return df;
  const given = checkNumber("df", df, `a number, at least ${least}`, (value) => value >= least);
  // Past this, t is normal to seven digits, and its own formulas lose more than that.
  return given > 1e7 ? Infinity : given;
}

function readVariance(variance: unknown = false): { term: Terms["mean"]; choice: Choice } | undefined {
  if (variance === false) return undefined;
  const options = (variance === true ? {} : variance) as VarianceOptions;
  if (typeof options !== "object" || options === null || isColumn(options))
    reject("variance", variance, "true, false, or options such as { k: 10 }; known variances go in weights");
  try {
    checkOptionNames(options, [...TERM_OPTIONS, "lambda", "edf"]);
    const term = readTerm(options);
    return { term, choice: readChoice(options, term.orders.length) };
  } catch (error) {
    throw error instanceof InputError ? new InputError(`in variance, ${error.message}`) : error;
  }
}

/**
 * Fits a smooth curve through data with outliers, or with noise that changes along x.
 * @example
 * const fit = await robustSmooth(times, accel, { variance: true });
 * const forNewRows = fit.band(undefined, { kind: "prediction" });
 * console.log(fit.df, fit.sigma([10, 30]).estimate, fit.rowWeights());
 */
export function robustSmooth(x: Column, y: Column, options: RobustOptions = {}): Promise<RobustFit> {
  return named("robustSmooth", async () => {
    checkOptionNames(options, [...OWN_OPTIONS, ...TERM_OPTIONS, ...RUN_OPTIONS]);
    const run = new Run(options);
    const df = readDf(options);
    const mean = readTerm(options);
    const variances = options.adaptive === undefined ? undefined : readVariances(options.adaptive, mean, true);
    const choice = readChoice(options, variances ?? mean.orders.length);
    checkRobustChoice(choice, !!variances);
    const variance = readVariance(options.variance);
    const columns = readNames(options.names);
    const data = readObservations(columns, x, y, options.weights);
    const names = { covariate: { name: columns.x, dates: data.dates }, response: columns.y };
    const request = { names, data, choice, df, varianceChoice: variance?.choice };
    const curve = await fitRobustCurve(run, request, { mean, variances, variance: variance?.term });
    const fitted = finishRobust(run, curve);
    run.finish();
    return new RobustFit(fitted);
  });
}
