// A target as the blocks that src/kernels/arrow-chain.ts reads, and whether float32 will do for it.
import { InputError } from "../../data/errors.ts";
import { type Block, shared } from "../../engine/job.ts";
import { WIDEST_GPU_BORDER } from "../../kernels/arrow-solve.ts";
import { findPeak, gradedTable } from "../../kernels/graded-table.ts";
import { PenalizedSolver } from "../../kernels/penalized-solver.ts";
import { devianceOf } from "../../kernels/row-pass.ts";
import { arrowSize, diagonalAt } from "../../math/arrow.ts";
import type { PluggedLikelihood, Target } from "./target.ts";

/** The float32 rule, which docs/accuracy.md explains. The shader holds each draw to the same inflation. */
const MOST_INFLATION = 1e5;
const MOST_COEFFICIENTS = 30_000;
const RANGE = 1e15;

export function solverAtFit({ space, gram, logLambda }: Target): PenalizedSolver {
  const solver = new PenalizedSolver(space).setLambda(logLambda);
  if (!solver.factorize(gram))
    throw new InputError("the coefficients are not determined by these data; set priors.coefficients");
  return solver;
}

export function targetSuitsFloat32({ space: { shape }, gram, scale }: Target, solver: PenalizedSolver): boolean {
  if (shape.border > WIDEST_GPU_BORDER || arrowSize(shape) > MOST_COEFFICIENTS) return false;
  const inverse = solver.inverted();
  const isSound = solver.stiffness.every((s, a) => {
    const at = diagonalAt(shape, a);
    return (gram[at] + s) * inverse[at] <= MOST_INFLATION && gram[at] < RANGE && gram[at] + s > 1 / RANGE;
  });
  return isSound && scale < RANGE && scale > 1 / RANGE;
}

/** The log density of log φ at the fit's coefficients, less what the priors of λ add. */
function scaleTable(target: Target, { logScaleFactor }: PluggedLikelihood, rate: number): Float64Array {
  const { gram, origin, df, scale, scalePrior, lambdaPriors } = target;
  // The coefficients that have a proper prior: df + size is their number plus the rows.
  const rank = df + origin.length - gram[gram.length - 1];
  const logDensity = (t: number): number =>
    (logScaleFactor?.(Math.exp(t)) ?? 0) - (rank / 2 + scalePrior.shape) * t - rate * Math.exp(-t);
  // A draw's penalized deviance is above the least by about φ for each coefficient.
  const power = lambdaPriors.reduce((sum, prior) => sum + prior.shape, 0);
  const rest = lambdaPriors.reduce((sum, prior, j) => sum + prior.rate * Math.exp(target.logLambda[j]), 0);
  const typical = (t: number): number =>
    logDensity(t) - power * t - (rest + (origin.length * scale) / 2) * Math.exp(-t);
  const { centre, unit } = findPeak(typical, Math.log(scale));
  return gradedTable(logDensity, centre, unit);
}

export function targetBlocks(target: Target, solver: PenalizedSolver, likelihood: PluggedLikelihood | undefined) {
  const { space, gram, origin, priorGram, df, lambdaPriors, scalePrior } = target;
  const { stiffness, factor } = solver;
  const rate = (devianceOf(gram) + solver.penaltyAt(origin)) / 2 + scalePrior.rate;
  const power = lambdaPriors.reduce((sum, { shape }) => sum + shape, df / 2 + scalePrior.shape);
  const priors = lambdaPriors.flatMap((own) => [own.shape, own.rate, own.cauchy, own.centre, own.low, own.high]);
  const isTabled = likelihood && !scalePrior.isHeld;
  const { border } = space.shape;
  return {
    gram: shared(gram),
    prior_gram: shared(priorGram?.slice(0, border * (border + 1)) ?? new Float64Array(1)),
    origin: shared(origin),
    diagonals: shared(space.diagonals),
    fit_stiffness: shared(stiffness),
    fit_ratios: shared(stiffness.map((s, a) => factor.pivot(a) ** 2 / (s || 1))),
    priors: shared(Float64Array.from(priors)),
    scale_law: shared(Float64Array.of(power, rate)),
    scale_table: shared(isTabled ? scaleTable(target, likelihood, rate) : new Float64Array(2)),
  } satisfies Record<string, Block>;
}
