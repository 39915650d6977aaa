// Newton's method within bounds, for criteria over log λ.
import { symmetricEigen } from "./eigen.ts";
import { clamp } from "./minimize.ts";
import { identity } from "./singular.ts";
import { dot } from "./vector.ts";

export interface Probe {
  x: Float64Array;
  /** Infinity where the objective does not exist. */
  value: number;
  gradient(): Promise<Float64Array>;
  /** By rows, for these coordinates. It may be approximate unless `exact`. */
  hessian(free: number[], exact: boolean): Promise<Float64Array>;
}

export interface Bounds {
  low: Float64Array;
  high: Float64Array;
}

export const nudged = (x: Float64Array, j: number, by: number): Float64Array =>
  x.map((value, i) => (i === j ? value + by : value));

/** Column by column, from the gradient a little way along each coordinate. */
export async function differencedHessian(
  probe: (x: Float64Array) => Promise<Probe>,
  x: Float64Array,
  free: number[],
  nudge: number,
  gradient: Float64Array,
): Promise<Float64Array> {
  const hessian = new Float64Array(free.length ** 2);
  for (const [row, j] of free.entries()) {
    const moved = await (await probe(nudged(x, j, nudge))).gradient();
    hessian.set(
      free.map((i) => (moved[i] - gradient[i]) / nudge || 0),
      row * free.length,
    );
  }
  return hessian;
}

const MAX_STEPS = 100;
const LONGEST_STEP = 4;
/** Towards λ = 0 or ∞ a criterion levels off exponentially, where Newton's steps are all of length 1. */
const LEAP = 8;
const LEVELLING_SLOPE = 0.02;

/** −H⁻¹g, with H's eigenvalues made positive so that it leads downhill. */
function descent(hessian: Float64Array, gradient: number[]): number[] {
  const count = gradient.length;
  const scales = gradient.map(
    (slope, i) => 1 / Math.sqrt(Math.max(Math.abs(hessian[i * count + i]), 0.1 * Math.abs(slope), 1e-12)),
  );
  const scaled = hessian.map((_, at) => {
    const [i, j] = [Math.floor(at / count), at % count];
    return ((hessian[at] + hessian[j * count + i]) / 2) * scales[i] * scales[j];
  });
  const vectors = identity(count);
  const values = symmetricEigen(scaled, count, vectors);
  const step = gradient.map(() => 0);
  values.forEach((value, e) => {
    const vector = scales.map((scale, i) => scale * vectors[e * count + i]);
    const length = -dot(vector, gradient) / Math.max(Math.abs(value), 1e-6);
    for (let i = 0; i < count; i++) step[i] += length * vector[i];
  });
  return step;
}

/** Steps to try in turn: one that leaps where the criterion levels off, then Newton's own, halved again and again. */
function* trials(step: number[], gradient: number[]): Generator<number[]> {
  const levelsOff = (length: number, i: number): boolean =>
    Math.abs(gradient[i]) < LEVELLING_SLOPE && length * gradient[i] < 0 && Math.abs(length) > 0.7;
  const clipped = step.map((length) => clamp(length, -LONGEST_STEP, LONGEST_STEP));
  if (step.some(levelsOff))
    yield clipped.map((length, i) => (levelsOff(length, i) ? LEAP * Math.sign(length) : length));
  const longest = Math.max(...step.map(Math.abs));
  if (longest > LONGEST_STEP && dot(clipped, gradient) < 0) yield clipped;
  for (let share = Math.min(1, LONGEST_STEP / longest), i = 0; i < 14; share /= 2, i++)
    yield step.map((length) => share * length);
}

/**
 * `enough` is the predicted fall in the objective at which the search stops. Where gradients are dear and the Hessian
 * good, a step that is predicted to fall by less than `lastStep` ends it too.
 */
export async function newton<P extends Probe>(
  probe: (x: Float64Array) => Promise<P>,
  start: P,
  { low, high }: Bounds,
  enough: number,
  lastStep: number = 0,
): Promise<{ best: P; converged: boolean }> {
  let best = start;
  let lastFall = Infinity;
  let exact = false;
  for (let iteration = 0; iteration < MAX_STEPS && Number.isFinite(best.value); iteration++) {
    const { x, value } = best;
    const slopes = await best.gradient();
    const free = [...x.keys()].filter((j) => (slopes[j] > 0 ? x[j] > low[j] : slopes[j] < 0 && x[j] < high[j]));
    if (free.length === 0) return { best, converged: true };
    const gradient = free.map((j) => slopes[j]);
    const step = descent(await best.hessian(free, exact), gradient);
    const fall = -dot(step, gradient);
    if (fall < enough + 1e-15 * Math.abs(value)) return { best, converged: true };
    // So near the minimum, the values differ by less than their rounding, and the gradient is the better guide.
    const slack = fall < lastStep ? lastStep : fall < 1e-6 && fall < lastFall / 2 ? 1e-8 + 1e-12 * Math.abs(value) : 0;
    let next: P | undefined;
    for (const trial of trials(step, gradient)) {
      const moved = x.slice();
      free.forEach((j, i) => {
        moved[j] = clamp(x[j] + trial[i], low[j], high[j]);
      });
      const candidate = await probe(moved);
      if (candidate.value < value + slack) next = candidate;
      if (next || fall < 1e-8) break;
    }
    if (fall < lastStep) return { best: next ?? best, converged: true };
    if (!next && (exact || fall < 1e-7)) return { best, converged: fall < 1e-4 };
    exact ||= !next || (iteration >= 3 && fall > lastFall / 4 && fall < 0.01);
    best = next ?? best;
    lastFall = fall;
  }
  return { best, converged: lastFall < 1e-6 };
}
