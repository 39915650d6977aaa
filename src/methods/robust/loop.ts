// The fit of y = f(x) + σ(x)·t, after Ormerod (2008, ch. 6). It maximizes the likelihood with f integrated out by
// Laplace's method at the expected information, which for normal errors is REML. A pass costs O(n + k).
import type { Run } from "../../engine/run.ts";
import { Anderson } from "../../math/anderson.ts";
import { clamp } from "../../math/minimize.ts";
import { quantile } from "../../math/quantile.ts";
import { concatenate, extent, meanOf, sum } from "../../math/vector.ts";
import { climbingSystem, distance, type Noisy, scoringSystem, sharpness, squaresOf } from "./mean-steps.ts";
import type { Series } from "./series.ts";
import type { Smoothness, Solved } from "./smoothness.ts";
import type { SplineRows } from "./spline-rows.ts";
import { DF_RANGE, deviance, earnedWeight, logPeak, meanInformation, noiseStep, scaleInformation } from "./student.ts";

export interface Spline {
  rows: SplineRows;
  smoothness: Smoothness;
}

export interface LoopTask {
  series: Series;
  mean: Spline;
  /** Of log σ². */
  variance?: Spline;
  /** Infinity for normal errors. Absent if it is estimated. */
  df?: number;
}

/** A spline as the loop left it, with its last scoring problem and that problem's solution. */
export interface SplineFit {
  coefficients: Float64Array;
  system: Float64Array;
  scored: Solved;
}

export interface LoopFit {
  /** Its scale is the geometric mean of σ² over the rows. */
  noisy: Noisy;
  mean: SplineFit;
  variance?: SplineFit;
  /** Whether σ has sunk to its floor, at least somewhere. */
  isExact: boolean;
  converged: boolean;
}

const MAX_PASSES = 300;
/** These first passes look over the whole range of λ, and are not accelerated. */
const WIDE_PASSES = 3;
/** Acceleration can circle a place that is nearly a fixed point, so it takes turns this long with plain steps. */
const PATIENCE = 40;
/** In standard errors. */
const TOLERANCE = 1e-5;
/** df starts at the likeliest of these. From one too high, σ would swell to take the outliers in before df could fall. */
const FIRST_DFS = [0.5, 1, 2, 4, 10];
/** The least square of a residual: on the unit-free scale, and beside the first σ² if that varies. */
const FLOOR = { absolute: 1e-22, relative: 1e-10 };
const ROUNDING = 1e-17;
/**
 * A faint prior, that log σ²(x) is within about 5 of its mean. Few rows could otherwise send σ to 0 at one end. Its
 * precision is shared among the rows, so it weighs as much as a tenth of one.
 */
const SCALE_PRIOR = 1 / 25;
/** In log σ², at any row. */
const LONGEST_STEP = 3;

/** Rounded y has many rows on a staircase, and σ could go to 0 by following it. One normal scale is safe from that. */
const leastSquare = ({ series, variance, df }: LoopTask): number =>
  df === Infinity && !variance ? 0 : series.rounding;

/** The loop's unknowns, as one vector: the curve's coefficients, those of log σ² or its one value, and 1/df. */
class Passes {
  private readonly floor: number;
  /** Puts the unknowns in standard errors. */
  weights: Float64Array = new Float64Array(0);
  last?: Omit<LoopFit, "converged">;
  private readonly size: number;
  private readonly level: Float64Array;

  constructor(
    private readonly task: LoopTask,
    firstScale: number,
  ) {
    this.size = task.mean.rows.basis.size;
    this.level = task.variance?.rows.basis.constant ?? Float64Array.of(1);
    this.floor = FLOOR.absolute + (task.variance ? FLOOR.relative * firstScale : 0);
  }

  pack(coefficients: Float64Array, scale: number, df: number): Float64Array {
    return concatenate([coefficients, this.level.map((one) => one * Math.log(scale)), [1 / df]]);
  }

  private noise(logScale: Float64Array, df: number): Noisy & { logs?: Float64Array } {
    const { series, variance } = this.task;
    const { y, weights } = series;
    if (!variance) return { y, precision: weights, scale: Math.max(Math.exp(logScale[0]), this.floor), df };
    const logs = variance.rows.curve(logScale);
    const centre = meanOf(logs);
    const precision = logs.map((log, i) => weights[i] * Math.exp(clamp(centre - log, -100, 100)));
    return { y, precision, scale: Math.exp(centre), df, logs };
  }

  /** Each step uses what those before it found: λ, the curve, df and the level of σ, and last the shape of σ. */
  async next(run: Run, state: Float64Array, isWide: boolean): Promise<Float64Array> {
    const { series, mean, variance, df: given } = this.task;
    const n = series.y.length;
    const coefficients = state.slice(0, this.size);
    const logScale = state.slice(this.size, -1);
    const df = given ?? 1 / clamp(state[state.length - 1], 1 / DF_RANGE.most, 1 / DF_RANGE.least);
    const noisy = this.noise(logScale, df);
    const curve = mean.rows.curve(coefficients);
    const system = scoringSystem(mean.rows, noisy, curve);
    await mean.smoothness.search(run, system, noisy.scale, isWide);
    const scored = mean.smoothness.solve(system);
    const climbed = df === Infinity ? scored : mean.smoothness.solve(climbingSystem(mean.rows, noisy, curve));
    const squares = squaresOf(
      noisy,
      mean.rows.curve(climbed.coefficients),
      Math.max(this.floor, leastSquare(this.task)),
    );
    const step = noiseStep(squares, scored.scores.edf, df, given === undefined);
    let moved: Float64Array = logScale.map((value, j) => value + step.shift * this.level[j]);
    let scaleWeights: Float64Array = Float64Array.of(Math.sqrt(n / 2));
    const isExact = noisy.precision.some((own, i) => noisy.scale * series.weights[i] < 100 * this.floor * own);
    this.last = { noisy, isExact, mean: { coefficients: climbed.coefficients, system, scored } };
    if (variance && noisy.logs) {
      const information = meanInformation(df);
      const leverages = mean.rows.variances(scored.factor).map((own, i) => own * information * noisy.precision[i]);
      const fit = await this.shapeScale(
        run,
        variance,
        { logs: noisy.logs, squares, leverages, ...step },
        moved,
        isWide,
      );
      moved = fit.coefficients;
      scaleWeights = sharpness(variance.rows, fit.system, 1);
      this.last.variance = fit;
    }
    this.weights = concatenate([sharpness(mean.rows, system, noisy.scale), scaleWeights, [Math.sqrt(n)]]);
    return concatenate([climbed.coefficients, moved, [1 / step.df]]);
  }

  /** A scoring step for log σ², from `logs` + `shift`. A row of leverage h has 1 − h of an error left to tell of it. */
  private async shapeScale(
    run: Run,
    { rows, smoothness }: Spline,
    at: Record<"logs" | "squares" | "leverages", Float64Array> & Record<"df" | "shift", number>,
    from: Float64Array,
    isWide: boolean,
  ): Promise<SplineFit> {
    const { logs, squares, leverages, df, shift } = at;
    const n = logs.length;
    const centre = sum(logs) / n;
    const [information, prior, shrink] = [scaleInformation(df), SCALE_PRIOR / n, Math.exp(-shift)];
    for (let i = 0; i < n; i++) {
      const square = squares[i] * shrink;
      const score = (earnedWeight(square, df) * square - 1 + leverages[i]) / 2 - prior * (logs[i] - centre);
      rows.weights[i] = information * Math.max(1 - leverages[i], 0) + prior;
      rows.response[i] = logs[i] + shift + score / rows.weights[i];
    }
    const system = rows.reduce();
    await smoothness.search(run, system, 1, isWide);
    const scored = smoothness.solve(system);
    const step = scored.coefficients.map((value, j) => value - from[j]);
    const [down, up] = extent(rows.curve(step));
    const share = Math.min(1, LONGEST_STEP / Math.max(-down, up));
    return { coefficients: from.map((value, j) => value + share * step[j]), system, scored };
  }
}

/** The median of a χ² with one degree of freedom. */
const MEDIAN_SQUARE = 0.455;

/** Least squares on the clipped rows. */
async function start(
  run: Run,
  task: LoopTask,
  clipped: Float64Array,
): Promise<{ coefficients: Float64Array; scale: number; df: number }> {
  const { series, mean, df } = task;
  const { rows, smoothness } = mean;
  const { weights } = series;
  rows.weights.set(weights);
  rows.response.set(clipped);
  const system = rows.reduce();
  await smoothness.search(run, system, undefined, true);
  const { coefficients, scores } = smoothness.solve(system);
  const n = clipped.length;
  const curve = rows.curve(coefficients);
  const squares = squaresOf({ y: clipped, precision: weights, scale: 1 }, curve, leastSquare(task));
  const typical = df === Infinity ? sum(squares) / n : quantile(squares, 0.5) / MEDIAN_SQUARE;
  const scale = (typical * n) / Math.max(n - scores.edf, 1) + FLOOR.absolute;
  if (df !== undefined) return { coefficients, scale, df };
  const unclipped = squaresOf({ y: series.y, precision: weights, scale }, curve, leastSquare(task));
  const misfits = FIRST_DFS.map((own) => deviance(unclipped, own) - 2 * n * logPeak(own));
  return { coefficients, scale, df: FIRST_DFS[misfits.indexOf(Math.min(...misfits))] };
}

/** Draws an accelerated state back toward the plain one, until no unknown of the noise is more than 1 from it. */
function withinReach(plain: Float64Array, bold: Float64Array, firstOfNoise: number): Float64Array {
  const furthest = distance(
    plain,
    bold,
    plain.map((_, j) => +(j >= firstOfNoise)),
  );
  return furthest <= 1 ? bold : plain.map((value, j) => value + (bold[j] - value) / furthest);
}

export async function runLoop(run: Run, task: LoopTask, clipped: Float64Array): Promise<LoopFit> {
  const { coefficients, scale, df } = await start(run, task, clipped);
  const passes = new Passes(task, scale);
  const anderson = new Anderson();
  let state = passes.pack(coefficients, scale, df);
  let converged = false;
  let roundingPasses = 0;
  for (let pass = 0; pass < MAX_PASSES && !converged; pass++) {
    await run.breathe();
    const next = await passes.next(run, state, pass < WIDE_PASSES);
    // Residuals that stay at the level of rounding say nothing steady of the noise.
    roundingPasses = (passes.last as LoopFit).noisy.scale < ROUNDING ? roundingPasses + 1 : 0;
    if (roundingPasses > PATIENCE / 2) passes.weights.fill(0, coefficients.length);
    converged = distance(state, next, passes.weights) < TOLERANCE;
    const isPlain = pass < WIDE_PASSES - 1 || pass % (2 * PATIENCE) >= PATIENCE;
    state = isPlain ? next : withinReach(next, anderson.next(state, next, passes.weights), coefficients.length);
  }
  return { ...(passes.last as LoopFit), converged };
}
