// The best factors for the variances, given a quadratic deviance.
//
// Each precision, λ/φ or 1/φ, has a gamma factor whose shape is fixed by counting. A half-Cauchy prior is a gamma whose rate
// is gamma too (Wand, Ormerod, Padoan and Frühwirth 2011). With the normal factor and those rates at their best, the lower
// bound is the marginal likelihood at the mean precisions, times their priors, less what `spreadCost` gives. So Newton's
// method reaches the fixed point of coordinate ascent in a few steps, where that takes hundreds (Pearce 2009, §4.3.4).
import type { Run } from "../../engine/run.ts";
import { solveAt } from "../../fit/additive/irls.ts";
import { withRows } from "../../inference/chains/free-prior.ts";
import { logLambdaPrior } from "../../kernels/lambda-prior.ts";
import type { PenalizedSolver } from "../../kernels/penalized-solver.ts";
import { clamp } from "../../math/minimize.ts";
import { type Bounds, differencedHessian, newton, type Probe } from "../../math/newton.ts";
import { logGamma } from "../../math/special.ts";
import { dot, sum } from "../../math/vector.ts";
import type { Goal } from "./goal.ts";
import type { Quadratic } from "./quadratic.ts";

/** The factors at one point. `value` is −(logLikelihood + logPrior). */
export interface Factors extends Probe {
  solver: PenalizedSolver;
  logLambda: Float64Array;
  scale: number;
  logLikelihood: number;
}

const logGammaConstant = (shape: number, rate: number): number =>
  shape > 0 ? shape * Math.log(rate) - logGamma(shape) : 0;

/** The density of the logarithms. */
function logPrior({ lambdaPriors, scalePrior }: Goal, logLambda: Float64Array, logScale: number): number {
  const ofLambdas = lambdaPriors.map(
    ({ shape, rate, cauchy, centre }, j) =>
      logLambdaPrior(shape, rate, cauchy, centre, logLambda[j], logScale) +
      logGammaConstant(shape, rate) -
      cauchy * Math.log(Math.PI),
  );
  const { shape, rate } = scalePrior;
  return sum(ofLambdas) + logLambdaPrior(shape, rate, 0, 0, 0, logScale) + logGammaConstant(shape, rate);
}

/** The gradient of `value` in log λ and log φ, and its average information (Gilmour, Thompson and Cullis 1995). */
function slopesOf(goal: Goal, { solver, logLambda, scale }: Factors): [Float64Array, () => Float64Array] {
  const { lambdaPriors, scalePrior, saturated, flat, isBayes } = goal;
  const last = lambdaPriors.length;
  const { dimensions, roughness } = solver.balance(!isBayes);
  const pulls = lambdaPriors.map(({ rate }, j) => (rate * solver.lambda[j]) / scale);
  const beyond = lambdaPriors.map(({ centre }, j) => 1 / (1 + Math.exp(centre - logLambda[j])));
  const misfit = ((solver.deviance + solver.penalty) / 2 + scalePrior.rate) / scale + sum(pulls);
  const ofLikelihood = scalePrior.isHeld
    ? 0
    : (saturated(scale * Math.exp(-1e-4)) - saturated(scale * Math.exp(1e-4))) / 2e-4;
  const gradient = Float64Array.of(
    ...lambdaPriors.map(
      ({ shape, cauchy }, j) =>
        (roughness[j] / scale - dimensions[j]) / 2 + pulls[j] - shape + cauchy * (beyond[j] - 0.5),
    ),
    ofLikelihood - flat / 2 - misfit + scalePrior.shape + sum(lambdaPriors.map(({ shape }) => shape)),
  );
  function information(): Float64Array {
    const { beta, stiffness, factor } = solver;
    const matrix = new Float64Array((last + 1) ** 2).fill(misfit, -1);
    const pushes = lambdaPriors.map((_, j) => solver.share(j).map((share, a) => share * beta[a]));
    pushes.forEach((push, j) => {
      const left = factor
        .solve(push.slice())
        .map((value, a) => (stiffness[a] > 0 ? push[a] / stiffness[a] - value : 0));
      matrix.set(
        pushes.map((other) => dot(left, other) / (2 * scale)),
        j * (last + 1),
      );
      matrix[j * (last + 2)] += pulls[j] + lambdaPriors[j].cauchy * beyond[j] * (1 - beyond[j]);
      matrix[j * (last + 1) + last] = matrix[last * (last + 1) + j] = -roughness[j] / (2 * scale) - pulls[j];
    });
    return matrix;
  }
  return [gradient, information];
}

/** Where the equations are singular, or the deviance is lost to rounding, its value is Infinity. */
function factorsAt(goal: Goal, quadratic: Quadratic, x: Float64Array): Factors {
  const { byPrecision: tied, flat, isBayes, logJacobian } = goal;
  const last = x.length - 1;
  const scale = Math.exp(x[last]);
  const logLambda = x.slice(0, last).map((value, j) => (j === tied ? value + x[last] : value));
  const solver = solveAt(goal.space, quadratic, logLambda) as PenalizedSolver;
  const logLikelihood = solver
    ? goal.saturated(scale) +
      logJacobian +
      (flat * Math.log(2 * Math.PI * scale) - (solver.deviance + solver.penalty) / scale - solver.logRatio(!isBayes)) /
        2
    : Number.NaN;
  const value = -logLikelihood - logPrior(goal, logLambda, x[last]);
  let slopes: ReturnType<typeof slopesOf> | undefined;
  const factors: Factors = {
    ...{ x, solver, logLambda, scale, logLikelihood },
    value: Number.isFinite(value) ? value : Infinity,
    async gradient() {
      if (!solver) return x.map(() => Number.NaN);
      slopes ??= slopesOf(goal, factors);
      return slopes[0].map((slope, j, all) => (j === last && tied !== undefined ? slope + all[tied] : slope));
    },
    async hessian(free, exact) {
      const gradient = await factors.gradient();
      if (exact) return differencedHessian(async (at) => factorsAt(goal, quadratic, at), x, free, 1e-4, gradient);
      const information = (slopes as ReturnType<typeof slopesOf>)[1]();
      const moved = free.map((j) => (j === last && tied !== undefined ? [j, tied] : [j]));
      const entry = (rows: number[], columns: number[]): number =>
        sum(rows.flatMap((i) => columns.map((j) => information[i * x.length + j])));
      return Float64Array.from(moved.flatMap((rows) => moved.map((columns) => entry(rows, columns))));
    },
  };
  return factors;
}

/** No coordinate goes further than `reach` from x. `enough` is the gain in the bound that is worth no further step. */
export async function bestFactors(
  run: Run,
  goal: Goal,
  { gram, origin }: Quadratic,
  x: Float64Array,
  { reach, enough }: { reach: number; enough: number },
): Promise<{ best: Factors; converged: boolean }> {
  const whole = { gram: goal.priorRows.length > 0 ? withRows(gram, origin, goal.priorRows) : gram, origin };
  const within = (by: number): Float64Array => x.map((value, j) => clamp(value + by, goal.low[j], goal.high[j]));
  const bounds: Bounds = { low: within(-reach), high: within(reach) };
  const probe = async (at: Float64Array): Promise<Factors> => {
    await run.breathe();
    return factorsAt(goal, whole, at);
  };
  return newton(probe, await probe(within(0)), bounds, enough);
}

/** The shape of the gamma factor of each λ/φ, and then of 1/φ. Infinity for what has no factor. */
export function shapesOf({ lambdaPriors, scalePrior, isBayes, n, flat }: Goal, { solver }: Factors): number[] {
  const { stiffness } = solver;
  let ofScale = (n + stiffness.length - flat) / 2 + scalePrior.shape;
  const shapes = lambdaPriors.map(({ low, high, shape, cauchy }, j) => {
    if (!isBayes || low === high) return Infinity;
    // Penalties that overlap split a coefficient in proportion, which by Jensen's inequality still gives a bound.
    const count = solver.share(j).reduce((total, share, a) => (share > 0 ? total + share / stiffness[a] : total), 0);
    ofScale += (cauchy - count) / 2;
    return (count + cauchy) / 2 + shape;
  });
  return [...shapes, isBayes && !scalePrior.isHeld ? ofScale : Infinity];
}

/** What the bound loses because the precisions are spread about their means. */
export function spreadCost(goal: Goal, factors: Factors): number {
  const shapes = shapesOf(goal, factors);
  const cost = sum(shapes.filter(Number.isFinite).map((shape) => shape * Math.log(shape) - shape - logGamma(shape)));
  // The gamma family's likelihood has a further factor in φ. Its logarithm is convex, so it is taken at the mean of φ.
  const rise = 1 / (1 - 1 / Math.max(shapes[shapes.length - 1], 1.01));
  return cost + goal.saturated(factors.scale) - goal.saturated(factors.scale * rise) - (goal.n / 2) * Math.log(rise);
}
