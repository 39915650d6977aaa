import { Fit } from "../../../api/fit.ts";
import { readNames, type SmoothOptions } from "../../../api/smooth.ts";
import { readTerm, TERM_OPTIONS, type TermOptions } from "../../../basis/options.ts";
import { checkChoice, checkNumber, checkOptionNames, reject } from "../../../data/checks.ts";
import { type Column, isColumn } from "../../../data/column.ts";
import { InputError, named } from "../../../data/errors.ts";
import { checkLimit } from "../../../data/limits.ts";
import { readObservations } from "../../../data/observations.ts";
import { RUN_OPTIONS, Run, type RunOptions } from "../../../engine/run.ts";
import { readChoice } from "../../../fit/options.ts";
import { expectileLoss } from "./expectile.ts";
import { checkLevelChoice, fitLevel, type LevelTask } from "./fit-level.ts";
import { LevelCurves } from "./level-curves.ts";
import { quantileLoss } from "./quantile.ts";
import type { LEVEL_CRITERIA } from "./search.ts";

export interface ExpectileOptions<Tau = number>
  extends TermOptions,
    RunOptions,
    Pick<SmoothOptions, "lambda" | "edf" | "names"> {
  /** The level, between 0 and 1, or several. @default 0.5 */
  tau?: Tau;
  /** What λ minimizes, in the least-squares problem that matches the loss. @default "reml" */
  criterion?: (typeof LEVEL_CRITERIA)[number];
  /** They multiply the rows' losses. A row of weight 0 counts nowhere. */
  weights?: Column;
}

export interface QuantileOptions<Tau = number> extends ExpectileOptions<Tau> {
  /** "l1" sums the sizes of a P-spline's differences, not their squares, and needs a given `lambda`. @default "l2" */
  penalty?: "l2" | "l1";
}

type Levels = number | ArrayLike<number>;

const LEVEL_OPTIONS = [...TERM_OPTIONS, ...RUN_OPTIONS, "tau", "criterion", "lambda", "edf", "weights", "names"];

function readLevels(tau: unknown): number[] {
  const level = (name: string, value: unknown): number =>
    checkNumber(name, value, "between 0 and 1", (t) => t > 0 && t < 1);
  if (!isColumn(tau)) return [level("tau", tau)];
  checkLimit("levels of tau", tau.length);
  const levels = Array.from(tau, (value, i) => level(`tau[${i}]`, value));
  return levels.length > 0 && levels.every((value, i) => i === 0 || value > levels[i - 1])
    ? levels
    : reject("tau", tau, "one or more levels, increasing");
}

async function fitLevels(
  x: Column,
  y: Column,
  options: ExpectileOptions<Levels>,
  lossesAt: (tau: number) => Pick<LevelTask, "loss" | "searchable">,
): Promise<Fit | LevelCurves> {
  const { tau = 0.5 } = options;
  const levels = readLevels(tau);
  const term = readTerm(options);
  const choice = readChoice(options, term.orders.length);
  checkLevelChoice(lossesAt(levels[0]), choice);
  const columns = readNames(options.names);
  const data = readObservations(columns, x, y, options.weights);
  const names = { covariate: { name: columns.x, dates: data.dates }, response: columns.y };
  const run = new Run(options);
  const fits: Fit[] = [];
  for (const [i, level] of levels.entries()) {
    const task = { ...lossesAt(level), names, data, choice };
    fits.push(new Fit(await run.part(1 / (levels.length - i), () => fitLevel(run, task, term))));
  }
  run.finish();
  return typeof tau === "number" ? fits[0] : new LevelCurves(levels, fits);
}

/**
 * Fits the curve that has a share `tau` of the response below it, or one for each of several levels.
 * @example
 * const upper = await quantileSmooth(age, height, { tau: 0.9 });
 */
export function quantileSmooth(x: Column, y: Column, options?: QuantileOptions): Promise<Fit>;
export function quantileSmooth(x: Column, y: Column, options: QuantileOptions<ArrayLike<number>>): Promise<LevelCurves>;
export function quantileSmooth(
  x: Column,
  y: Column,
  options: QuantileOptions<Levels> = {},
): Promise<Fit | LevelCurves> {
  return named("quantileSmooth", async () => {
    checkOptionNames(options, [...LEVEL_OPTIONS, "penalty"]);
    const penalty = checkChoice("penalty", options.penalty ?? "l2", ["l2", "l1"] as const);
    const { type, orders } = readTerm(options);
    if (penalty === "l1" && (type !== "pspline" || orders.length > 1))
      throw new InputError('penalty "l1" needs basis "pspline" with one order');
    return fitLevels(x, y, options, (tau) => {
      const searchable = quantileLoss(tau, "l2");
      return { searchable, loss: penalty === "l2" ? searchable : quantileLoss(tau, penalty) };
    });
  });
}

/** Fits by least squares with weight 2τ above the curve and 2(1 − τ) below it, at one level or several. */
export function expectileSmooth(x: Column, y: Column, options?: ExpectileOptions): Promise<Fit>;
export function expectileSmooth(
  x: Column,
  y: Column,
  options: ExpectileOptions<ArrayLike<number>>,
): Promise<LevelCurves>;
export function expectileSmooth(
  x: Column,
  y: Column,
  options: ExpectileOptions<Levels> = {},
): Promise<Fit | LevelCurves> {
  return named("expectileSmooth", async () => {
    checkOptionNames(options, LEVEL_OPTIONS);
    return fitLevels(x, y, options, (tau) => {
      const loss = expectileLoss(tau);
      return { loss, searchable: loss };
    });
  });
}
