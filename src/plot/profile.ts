// The criterion along each λ, over the range in which λ still changes the curve.
import { type Fit, problemOf } from "../api/fit.ts";
import { type Sweep, sweep } from "../api/sweep.ts";
import { checkBoolean, checkInteger, checkOptionNames } from "../data/checks.ts";
import { InputError, named } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import { RUN_OPTIONS, type RunOptions } from "../engine/run.ts";
import { evenlySpaced } from "../math/vector.ts";

const SCOUTED_DECADES = 30;
/** The range ends where edf is this near its limit: at the rough end as a share, at the smooth end in edf. */
const ROUGH_END = 0.03;
const SMOOTH_END = 0.02;

const powersOfTen = (from: number, to: number, count: number): Float64Array =>
  evenlySpaced(from, to, count).map((power) => 10 ** power);

const isCrossValidated = (fit: Fit): boolean => problemOf(fit).sweeping?.criterion === "cv";

/** Sweeps one λ, with the others held at the fit's. */
function along(fit: Fit, penalty: number, values: Float64Array, options: RunOptions): Promise<Sweep> {
  return sweep(fit, { ...options, lambda: fit.lambda.map((value, p) => (p === penalty ? values : [value])) });
}

async function decadesOf(scout: Fit, penalty: number, options: RunOptions): Promise<[number, number]> {
  const centre = Math.log10(scout.lambda[penalty]);
  if (isCrossValidated(scout)) return [centre - 3, centre + 3];
  const values = powersOfTen(centre - SCOUTED_DECADES, centre + SCOUTED_DECADES, 4 * SCOUTED_DECADES + 1);
  const { edf } = await along(scout, penalty, values, options);
  const usable = edf.filter(Number.isFinite);
  const [least, most] = [Math.min(...usable), Math.max(...usable)];
  const first = edf.findIndex((value) => value < most - ROUGH_END * (most - least));
  const last = edf.findLastIndex((value) => value > least + SMOOTH_END);
  if (first < 0 || last <= first) return [centre - 3, centre + 3];
  return [Math.log10(values[first]) - 0.5, Math.log10(values[last]) + 0.5];
}

async function axesOf(fit: Fit, count: number, options: RunOptions): Promise<Float64Array[]> {
  const { ranges, criterion = fit.criterion.name === "gcv" ? "gcv" : "reml" } = problemOf(fit).sweeping ?? {};
  if (ranges) return ranges.map(([low, high]) => powersOfTen(Math.log10(low), Math.log10(high), Math.max(2, count)));
  // A given λ may be 0 or far out, and cross-validation is slow, so the range is found from a new search.
  // GCV stays, since binned cells have no other criterion.
  const scout = await fit.refit({ ...options, criterion });
  const axes: Float64Array[] = [];
  for (let p = 0; p < fit.lambda.length; p++) {
    let [low, high] = await decadesOf(scout, p, options);
    const chosen = Math.log10(fit.lambda[p]);
    if (chosen > low - SCOUTED_DECADES && chosen < high + SCOUTED_DECADES) {
      [low, high] = [Math.min(low, chosen - 1), Math.max(high, chosen + 1)];
    }
    axes.push(powersOfTen(low, high, Math.max(2, count)));
  }
  return axes;
}

/** A sweep for each penalty, of `count` values each. */
export async function profileCriterion(fit: Fit, count: number, options: RunOptions = {}): Promise<Sweep[]> {
  const { onProgress, ...quiet } = options;
  const axes = await axesOf(fit, count, quiet);
  const sweeps: Sweep[] = [];
  for (const [p, values] of axes.entries()) {
    const report = onProgress && ((fraction: number) => onProgress((p + fraction) / axes.length));
    sweeps.push(await along(fit, p, values, { ...quiet, onProgress: report }));
  }
  return sweeps;
}

export interface AroundOptions extends RunOptions {
  /** Values of each λ. @default 200, or 40 on a grid; 25 and 10 where each takes a cross-validation on the host */
  count?: number;
  /** One sweep over both of two λ, and not one along each. @default true for two λ */
  grid?: boolean;
}

/**
 * Sweeps over the range in which each λ still changes the fit: a grid for two λ, and otherwise one along each with the rest held.
 * @example plotCriterion(fit, await sweepAround(fit))
 */
export function sweepAround(fit: Fit, options: AroundOptions = {}): Promise<Sweep[]> {
  return named("sweepAround", async () => {
    checkOptionNames(options, ["count", "grid", ...RUN_OPTIONS]);
    const [onGrid, onLine] = isCrossValidated(fit) ? [10, 25] : [40, 200];
    const penalties = fit.lambda.length;
    const { grid = penalties === 2, count = grid ? onGrid : onLine, ...run } = options;
    if (penalties === 0) throw new InputError("the model has no λ");
    if (checkBoolean("grid", grid) && penalties !== 2)
      throw new InputError(`a grid is for two λ, and the model has ${penalties}`);
    checkLimit("values of λ", checkInteger("count", count, 2) ** (grid ? 2 : 1));
    if (!grid) return profileCriterion(fit, count, run);
    return [await sweep(fit, { ...run, lambda: await axesOf(fit, count, { ...run, onProgress: undefined }) })];
  });
}
