// Penalized iteratively reweighted least squares at one λ, in working coordinates.
import type { Run } from "../../engine/run.ts";
import { type DiagonalPenalties, PenalizedSolver } from "../../kernels/penalized-solver.ts";
import type { RowFamily, WeightKind } from "../../kernels/row-family.ts";
import { countOf, devianceOf, gramLength } from "../../kernels/row-pass.ts";
import { diagonalAt } from "../../math/arrow.ts";
import type { Transform } from "../../math/transform.ts";
import { batchedGram, canBatch, passCost } from "./batched-pass.ts";
import type { Rows } from "./rows.ts";

/** "rough" is Fisher's weights, on a GPU if one would help. */
export type PassKind = WeightKind | "rough";

/** Where grams come from. */
export interface Source {
  family: RowFamily;
  logJacobian: number;
  gram(run: Run, beta: Float64Array, kind: PassKind): Promise<Float64Array>;
  /** The gradient in β of tr(VH), through the weights. */
  weightGradient(run: Run, beta: Float64Array, matrix: Float64Array, kind: WeightKind): Promise<Float64Array>;
}

const rawGrams = new WeakMap<Float64Array, Float64Array>();

/** What a gram was projected from. It is kept for models with no levels, which may be banded there. */
export const rawGramOf = (gram: Float64Array): Float64Array | undefined => rawGrams.get(gram);

export function projectGram(transform: Transform, raw: Float64Array): Float64Array {
  const gram = transform.projectMatrix(raw, new Float64Array(gramLength(transform.working)));
  gram.set(raw.subarray(-2), gram.length - 2);
  if (transform.raw.levels === 0) rawGrams.set(gram, raw);
  return gram;
}

export function sourceOf(rows: Rows, transform: Transform): Source {
  return {
    family: rows.family,
    logJacobian: rows.logJacobian(),
    async gram(run, beta, kind) {
      const raw = transform.expand(beta);
      const isBatched =
        kind === "rough" && !rows.family.isLinear && canBatch(rows) && (await run.gpuFor(passCost(rows)));
      return projectGram(
        transform,
        await (isBatched ? batchedGram(run, rows, raw) : rows.gram(run, raw, kind === "rough" ? "fisher" : kind)),
      );
    },
    weightGradient: async (run, beta, matrix, kind) =>
      transform.project(await rows.weightGradient(run, transform.expand(beta), transform.expandMatrix(matrix), kind)),
  };
}

/** The quadratic that stands in for the deviance near `origin`. */
export interface Expansion {
  source: Source;
  origin: Float64Array;
  gram: Float64Array;
  kind: PassKind;
}

export async function expand(run: Run, source: Source, origin: Float64Array, kind: PassKind): Promise<Expansion> {
  return { source, origin, gram: await source.gram(run, origin, kind), kind };
}

/** Whether an expansion can stand for one of this kind. */
export function serves({ source, kind }: Expansion, wanted: PassKind): boolean {
  const { isLinear, isCanonical } = source.family;
  return isLinear || kind === wanted || (kind !== "rough" && (isCanonical || wanted === "rough"));
}

export function solveAt(
  penalties: DiagonalPenalties,
  { gram, origin }: Pick<Expansion, "gram" | "origin">,
  logLambda: ArrayLike<number>,
): PenalizedSolver | undefined {
  const solver = new PenalizedSolver(penalties).setLambda(logLambda);
  return solver.factorize(gram) ? solver.solve(gram, origin) : undefined;
}

/** A pivot below this share of its diagonal entry has few digits left. */
const THIN_PIVOT = 1e-12;

/**
 * Under separation some unpenalized direction loses all its curvature. It is then given a trace of it back, which
 * leaves the score and so the other coefficients alone, and lets the fit finish and say what happened.
 */
export function solveSteadily(
  penalties: DiagonalPenalties,
  given: Expansion,
  logLambda: ArrayLike<number>,
): { expansion: Expansion; solver?: PenalizedSolver } {
  const { shape, penalized } = penalties;
  const solver = solveAt(penalties, given, logLambda);
  const free = Array.from({ length: shape.border - penalized }, (_, i) => penalized + i);
  const isSound =
    solver && free.every((a) => solver.factor.pivot(a) ** 2 > THIN_PIVOT * given.gram[diagonalAt(shape, a)]);
  if (isSound || given.source.family.isLinear) return { expansion: given, solver };
  const expansion = { ...given, gram: given.gram.slice() };
  for (const a of free) expansion.gram[diagonalAt(shape, a)] *= 1 + 2 * THIN_PIVOT;
  return { expansion, solver: solveAt(penalties, expansion, logLambda) };
}

export interface Solved {
  expansion: Expansion;
  solver: PenalizedSolver;
  converged: boolean;
}

export interface IrlsContext {
  run: Run;
  space: DiagonalPenalties;
  /** A deviance below this is rounding. */
  leastDeviance: number;
  knownScale?: number;
}

/** From here on a pass is dear, and the weights hardly move with the last steps of the coefficients. */
export const MANY_ROWS = 100_000;

const MAX_STEPS = 200;
/** Of the decrement, in units of the scale. */
const TOLERANCE = { rough: 0.1, exactPerRow: 2e-20, manyRows: 1e-8, stalled: 1e-7 };
/** A quadratic deviance this far below that at its origin has lost digits, and is taken again nearer. */
const CANCELLATION = 1e-3;

/** Undefined if the equations are singular. `from` may be of another source or kind: it then only gives the first step. */
export async function irls(
  context: IrlsContext,
  source: Source,
  from: Expansion,
  logLambda: ArrayLike<number>,
  kind: PassKind,
): Promise<Solved | undefined> {
  const { run, space, leastDeviance, knownScale } = context;
  let expansion = from.source === source ? from : await expand(run, source, from.origin, kind);
  let last = Infinity;
  for (let steps = 0; ; steps++) {
    let stage = solveSteadily(space, expansion, logLambda);
    // Observed weights can be negative, and Fisher's never are.
    const isRescued = !stage.solver && expansion.kind === "observed" && !source.family.isCanonical;
    if (isRescued) stage = solveSteadily(space, await expand(run, source, expansion.origin, "fisher"), logLambda);
    const { solver } = stage;
    expansion = stage.expansion;
    if (!solver) return undefined;
    const { origin, gram } = expansion;
    const { deviance, step } = solver;
    if (source.family.isLinear) {
      if (deviance + leastDeviance > CANCELLATION * devianceOf(gram) || steps > 3)
        return { expansion, solver, converged: true };
      expansion = await expand(run, source, solver.beta, kind);
      continue;
    }
    const decrement = solver.decrement / (knownScale ?? (devianceOf(gram) + leastDeviance) / countOf(gram));
    const exact = countOf(gram) < MANY_ROWS ? TOLERANCE.exactPerRow * countOf(gram) : TOLERANCE.manyRows;
    const isClose =
      decrement < (kind === "rough" ? TOLERANCE.rough : exact) ||
      (decrement < TOLERANCE.stalled && decrement > last / 2);
    if (isClose && (isRescued || serves(expansion, kind))) return { expansion, solver, converged: true };
    if (steps === MAX_STEPS) return { expansion, solver, converged: false };
    last = decrement;
    const slack = expansion.kind === "rough" || kind === "rough" ? 1e-5 : 1e-11;
    const ceiling = (devianceOf(gram) + solver.penaltyAt(origin)) * (1 + slack) + leastDeviance;
    let next: Expansion | undefined;
    for (let share = 1; share > 1e-9 && !next; share /= 2) {
      const trial = await expand(
        run,
        source,
        origin.map((value, a) => value + share * step[a]),
        kind,
      );
      if (devianceOf(trial.gram) + solver.penaltyAt(trial.origin) <= ceiling) next = trial;
    }
    if (next) expansion = next;
    else if (expansion.kind === "rough" && kind !== "rough") expansion = await expand(run, source, origin, kind);
    else {
      // The step leads out of the family's range, so the fit stays where it is.
      solver.beta.set(origin);
      solver.deviance = devianceOf(gram);
      solver.penalty = solver.penaltyAt(origin);
      return { expansion, solver, converged: decrement < 1e-4 };
    }
  }
}
