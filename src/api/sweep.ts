import { checkLambda, checkOptionNames, reject } from "../data/checks.ts";
import { type Column, isColumn } from "../data/column.ts";
import { InputError, named } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import { RUN_OPTIONS, Run, type RunOptions } from "../engine/run.ts";
import type { CriterionName } from "../fit/options.ts";
import { sweepCurve } from "../inference/curve-sweep.ts";
import type { SweepScores } from "../inference/problem.ts";
import { evaluate, type Model, type PredictOptions } from "../model/model.ts";
import { Batch, type Curves } from "./batch.ts";
import { type Fit, insideOf, problemOf } from "./fit.ts";

export interface SweepOptions extends RunOptions {
  /** One array for each penalty, whose full grid is swept. With one penalty, a flat array will do. */
  lambda: ArrayLike<number> | readonly ArrayLike<number>[];
  /** Adds `cv`. A count of random folds, with `fit.n` for leave-one-out, or a label for each row. */
  folds?: number | Column | string;
  /** For random folds. @default 1 */
  seed?: number;
}

/** −1 if none is below Infinity. */
function indexOfLowest(values: Float64Array): number {
  let index = -1;
  for (let i = 0, lowest = Infinity; i < values.length; i++) {
    if (!(values[i] < lowest)) continue;
    index = i;
    lowest = values[i];
  }
  return index;
}

/** Every criterion over a grid of λ. The last axis runs fastest. */
export class Sweep extends Batch {
  readonly shape: number[];
  readonly deviance: Float64Array;
  readonly gcv: Float64Array;
  readonly reml: Float64Array;
  readonly aic: Float64Array;
  /** The mean weighted squared error of prediction, if folds were given or the fit's criterion is "cv". */
  readonly cv?: Float64Array;
  /** Each of these is present if it is the fit's criterion. */
  readonly ml?: Float64Array;
  readonly ubre?: Float64Array;
  readonly aicc?: Float64Array;
  /** What `best` minimizes: "cv" if folds were given, and otherwise the fit's criterion. */
  readonly criterion: CriterionName;
  /** The index is −1 if no λ has a usable value. */
  readonly best: { index: number; lambda: number[] };
  readonly #model: Model;
  readonly #solve: SweepScores["solve"];

  /** @internal */
  constructor(scores: SweepScores, shape: number[], model: Model, run: Run) {
    const values = scores[scores.criterion] as Float64Array;
    const index = indexOfLowest(values);
    if (index < 0) run.warn(`no λ in the sweep gives a usable ${scores.criterion}`);
    super(scores, run);
    this.shape = shape;
    this.deviance = scores.deviance;
    this.gcv = scores.gcv;
    this.reml = scores.reml;
    this.aic = scores.aic;
    this.cv = scores.cv;
    this.ml = scores.ml;
    this.ubre = scores.ubre;
    this.aicc = scores.aicc;
    this.criterion = scores.criterion;
    this.best = { index, lambda: shape.map((_, p) => scores.lambda[index * shape.length + p] ?? Number.NaN) };
    this.#model = model;
    this.#solve = scores.solve;
  }

  /** @internal */
  protected curves(at: unknown, options: PredictOptions): Curves {
    const design = this.#model.design(at, options);
    const curve = new Float64Array(design.rows.count);
    return {
      points: curve.length,
      each: (run, start, end, receive) =>
        this.#solve(run, start, end, (item, coefficients) => receive(item, evaluate(design, coefficients, curve))),
    };
  }
}

/** Returns the place of the first that is not a λ, or −1. */
function copyLambdas(given: ArrayLike<unknown>, values: Float64Array): number {
  for (let i = 0; i < values.length; i++) {
    const value = given[i];
    if (!(typeof value === "number" && value >= 0 && value < Infinity)) return i;
    values[i] = value;
  }
  return -1;
}

function readAxes(lambda: unknown, penalties: number): Float64Array[] {
  if (penalties === 0) throw new InputError("this fit has no penalty, so there is no λ to sweep");
  const rule = penalties === 1 ? "an array of values" : `${penalties} arrays of values, one for each penalty`;
  if (!isColumn(lambda)) reject("lambda", lambda, rule);
  const isNested = isColumn((lambda as ArrayLike<unknown>)[0]);
  if (isNested && lambda.length !== penalties) reject("lambda", lambda, rule);
  const axes = (isNested ? Array.from(lambda as ArrayLike<unknown>) : [lambda]) as ArrayLike<number>[];
  if (axes.length !== penalties || !axes.every((axis) => isColumn(axis) && axis.length > 0))
    reject("lambda", lambda, rule);
  checkLimit(
    "values of λ",
    axes.reduce((count, axis) => count * axis.length, 1),
  );
  return axes.map((axis, p) => {
    const values = new Float64Array(axis.length);
    const bad = copyLambdas(axis, values);
    if (bad >= 0) checkLambda(`lambda${isNested ? `[${p}]` : ""}[${bad}]`, axis[bad]);
    return values;
  });
}

function fullGrid(axes: Float64Array[]): Float64Array {
  if (axes.length === 1) return axes[0];
  const count = axes.reduce((product, axis) => product * axis.length, 1);
  checkLimit("numbers in one result", count * axes.length);
  const grid = new Float64Array(count * axes.length);
  let repeats = count;
  axes.forEach((axis, p) => {
    repeats /= axis.length;
    for (let i = 0; i < count; i++) grid[i * axes.length + p] = axis[Math.floor(i / repeats) % axis.length];
  });
  return grid;
}

/** Scores a fit's model at every λ of a grid. */
export function sweep(fit: Fit, options: SweepOptions): Promise<Sweep> {
  return named("sweep", async () => {
    const problem = problemOf(fit);
    checkOptionNames(options, ["lambda", "folds", "seed", ...RUN_OPTIONS]);
    const run = new Run(options, problem.engine);
    const { record, model } = insideOf(fit);
    const axes = readAxes(options.lambda, record.lambda.length);
    const { folds, seed } = options;
    const scores = await problem.sweep(run, { axes, lambda: fullGrid(axes), folds, seed, sweepCurve });
    return new Sweep(
      scores,
      axes.map((axis) => axis.length),
      model,
      run,
    );
  });
}
