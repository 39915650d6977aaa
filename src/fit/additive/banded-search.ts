// A lone tensor product is banded on its raw coefficients, where a score costs a small part of a dense one. So the search
// for its λs runs there, with derivatives by differences, and the dense form only confirms and finishes the answer.

import { devianceOf } from "../../kernels/row-pass.ts";
import { type Band, backSolve, createBand, forwardSolve } from "../../math/band.ts";
import { factorizeBand } from "../../math/band-cholesky.ts";
import type { Probe } from "../../math/newton.ts";
import { addAt, dotAt } from "../../math/runs.ts";
import { dot } from "../../math/vector.ts";
import { INTERCEPT } from "../../model/model.ts";
import { DECADE } from "../../model/penalties.ts";
import { type Expansion, rawGramOf } from "./irls.ts";
import { type Judge, needsEdf, type Scored } from "./judge.ts";
import type { Setup } from "./setup.ts";

/** Up to this many coefficients the dense form is as quick. */
const MOST_DENSE = 100;
/** Above the bottom of its range. There λS is 1e8 times H, and leaves H eight digits; a larger λ is scored as that one. */
const TRUSTED = 15 * DECADE;
/** The spacing of the differences in log λ. Rounding grows with λ, so it widens over the last decades that are trusted. */
const [FINEST, WIDEST] = [1e-3, 0.1];

/** A form of the working criterion that is quicker than solving the whole arrow. */
export interface QuickCriterion {
  /** Why it runs on the CPU. */
  reason: string;
  /** Less a constant. */
  value(x: Float64Array): number;
  probe(x: Float64Array): Promise<Probe>;
  isTrusted(x: Float64Array): boolean;
}

function multiplySymmetric({ size, width, values }: Band, v: Float64Array): Float64Array {
  const out = new Float64Array(size);
  for (let j = 0; j < size; j++) {
    const reach = Math.min(width, size - j);
    out[j] += dotAt(values, j * width, v, j, reach);
    addAt(out, j + 1, v[j], values, j * width + 1, reach - 1);
  }
  return out;
}

/** The tensor's functions add up to 1, so the intercept's row and column can go, and every λ leaves it alone. */
function bandedScorer({ space }: Setup, { origin }: Expansion, raw: Float64Array, penalties: Band[]) {
  const { size, width } = penalties[0];
  const [data, factor] = [createBand(size, width), createBand(size, width)];
  const score = new Float64Array(size);
  for (let j = 0; j < size; j++) {
    const diagonal = (j + 1) * (size + 3);
    data.values.set(raw.subarray(diagonal, diagonal + Math.min(width, size - j)), j * width);
    score[j] = raw[diagonal + size - j];
  }
  // Only its penalized part, since a large λ would magnify the rounding of the rest.
  const anchor = space.transform.expand(origin.slice().fill(0, space.penalized)).subarray(1);
  const pulls = penalties.map((penalty) => multiplySymmetric(penalty, anchor));
  const roughness = pulls.map((pull) => dot(pull, anchor));

  /** The penalized deviance, and log|H + S|. */
  function solve(logLambda: number[]): { squares: number; logDeterminant: number; step: Float64Array } | undefined {
    const step = score.slice();
    let squares = devianceOf(raw);
    factor.values.set(data.values);
    penalties.forEach(({ values }, j) => {
      const lambda = Math.exp(logLambda[j]) / space.units[j];
      addAt(factor.values, 0, lambda, values, 0, values.length);
      addAt(step, 0, -lambda, pulls[j], 0, size);
      squares += lambda * roughness[j];
    });
    if (!factorizeBand(factor)) return undefined;
    forwardSolve(factor, step);
    let logDeterminant = 0;
    for (let j = 0; j < size; j++) logDeterminant += 2 * Math.log(factor.values[j * width]);
    return { squares: squares - dot(step, step), logDeterminant, step };
  }

  function logPenalty(logLambda: number[]): number {
    const lambdas = logLambda.map(Math.exp);
    let total = 0;
    for (let a = 0; a < space.penalized; a++)
      total += Math.log(lambdas.reduce((sum, lambda, j) => sum + lambda * space.diagonals[j * size + a], 0));
    return total;
  }

  return (judge: Judge, criterion: Scored, logLambda: number[], spacing: number): number => {
    const here = solve(logLambda);
    if (!here) return Infinity;
    const scores = { deviance: here.squares, penalty: 0, edf: 0, logRatio: 0, restrictedRatio: 0 };
    if (!needsEdf(criterion))
      return judge.value(criterion, { ...scores, logRatio: here.logDeterminant - logPenalty(logLambda) });
    const { step } = here;
    backSolve(factor, step);
    const deviance = devianceOf(raw) - 2 * dot(score, step) + dot(step, multiplySymmetric(data, step));
    // As every log λ grows together, log|H + S| grows by the freedom that the penalties take.
    const [lower, upper] = [-spacing, spacing].map((by) => solve(logLambda.map((value) => value + by)));
    if (!lower || !upper) return Infinity;
    const edf = size - (upper.logDeterminant - lower.logDeterminant) / (2 * spacing);
    return judge.value(criterion, { ...scores, deviance, edf });
  };
}

/** Undefined unless the model is an intercept and one whole tensor product, with no other penalty. */
export function loneTensorPenalties({ space, ranges, first, at }: Setup): Band[] | undefined {
  const { layout, rho } = at(first);
  const [intercept, tensor, other] = layout.terms;
  if (intercept.label !== INTERCEPT || !tensor || other || rho !== undefined) return undefined;
  const { spec, smooth } = tensor.part;
  const penalties = spec.kind === "surface" && spec.by === undefined ? smooth?.bandedPenalties?.() : undefined;
  return penalties?.length === ranges.length && penalties[0].size === space.shape.border ? penalties : undefined;
}

const scorers = new WeakMap<Expansion, ReturnType<typeof bandedScorer>>();

/** The criterion of the quadratic that one expansion gives. Undefined if the model is not banded. */
export function bandedCriterion(
  setup: Setup,
  judge: Judge,
  criterion: Scored,
  expansion: Expansion,
): QuickCriterion | undefined {
  const { space, ranges, run } = setup;
  const raw = rawGramOf(expansion.gram);
  if (!raw || space.shape.border <= MOST_DENSE || criterion === "ml") return undefined;
  const penalties = loneTensorPenalties(setup);
  if (!penalties) return undefined;
  const scorer = scorers.get(expansion) ?? bandedScorer(setup, expansion, raw, penalties);
  scorers.set(expansion, scorer);

  const tops = ranges.map(({ bottom }) => bottom + TRUSTED);
  const excess = (x: Float64Array): number => Math.max(...tops.map((top, j) => x[j] - top));
  const spacingAt = (x: Float64Array): number => Math.max(FINEST, WIDEST * Math.exp(Math.min(excess(x), 0) / 3));
  // Points past the trusted λ come to the same one.
  let latest = { key: "", value: 0 };
  function valueAt(x: Float64Array, spacing: number = spacingAt(x)): number {
    const logLambda = tops.map((top, j) => Math.min(x[j], top));
    const key = `${logLambda} ${spacing}`;
    if (key !== latest.key) latest = { key, value: scorer(judge, criterion, logLambda, 10 * spacing) };
    return latest.value;
  }

  async function probe(x: Float64Array): Promise<Probe> {
    await run.breathe();
    const h = spacingAt(x);
    const value = valueAt(x);
    const known = new Map<string, number>();
    const moved = (by: number, ...axes: number[]): number => {
      const key = `${by} ${axes.toSorted()}`;
      known.set(
        key,
        known.get(key) ??
          valueAt(
            x.map((own, j) => (axes.includes(j) ? own + by : own)),
            h,
          ),
      );
      return known.get(key) as number;
    };
    const finite = (amount: number): number => (Number.isFinite(amount) ? amount : 0);
    const isOpen = (j: number): boolean => j < tops.length && setup.low[j] < setup.high[j];
    const bend = (...axes: number[]): number => finite(moved(h, ...axes) + moved(-h, ...axes) - 2 * value) / h ** 2;
    return {
      x,
      value,
      gradient: async () => x.map((_, j) => (isOpen(j) ? finite(moved(h, j) - moved(-h, j)) / (2 * h) : 0)),
      hessian: async (free) =>
        Float64Array.from(
          free.flatMap((i) => free.map((j) => (i === j ? bend(i) : (bend(i, j) - bend(i) - bend(j)) / 2))),
        ),
    };
  }
  return {
    reason: "a lone tensor product is searched on its banded form, which has no kernel",
    value: (x) => valueAt(x),
    probe,
    isTrusted: (x) => excess(x) < -2 * DECADE,
  };
}
