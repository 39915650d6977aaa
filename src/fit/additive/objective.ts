// A criterion as Newton's method sees it. A point is each log λ and then the other parameters: log θ, the z-transform of
// ρ, and the shear of correlated random effects. Values and gradients are exact; the Hessian holds the weights fixed,
// unless the search asks for better.
import { differencedHessian, nudged, type Probe } from "../../math/newton.ts";
import { bandedCriterion, type QuickCriterion } from "./banded-search.ts";
import { condensedCriterion } from "./condensed-search.ts";
import { addThroughCoefficients, partialGradient, type Stage, scoresOf } from "./gradient.ts";
import { type Expansion, expand, irls, type Solved, serves, solveAt, solveSteadily } from "./irls.ts";
import { type Judge, needsEdf, type Scored } from "./judge.ts";
import { isOnBorder, remlHessian } from "./reml-hessian.ts";
import type { Setup } from "./setup.ts";

const LAMBDA_NUDGE = 1e-4;
const OTHER_NUDGE = 1e-3;

export const scoredAs = ({ choice }: Setup): Scored => (choice.criterion === "cv" ? "gcv" : choice.criterion);

export const quickCriterion = (setup: Setup, judge: Judge, expansion: Expansion): QuickCriterion | undefined =>
  bandedCriterion(setup, judge, scoredAs(setup), expansion) ??
  condensedCriterion(setup, judge, scoredAs(setup), expansion);

/** The criterion of the quadratic that one expansion gives. It costs nothing in n. */
export function workingProbe(setup: Setup, judge: Judge, expansion: Expansion): (x: Float64Array) => Promise<Probe> {
  return quickCriterion(setup, judge, expansion)?.probe ?? denseProbe(setup, judge, expansion);
}

/** For its derivatives alone, which the banded form gives well only at moderate λ. */
function slopedProbe(setup: Setup, judge: Judge, expansion: Expansion, x: Float64Array): Promise<Probe> {
  const quick = quickCriterion(setup, judge, expansion);
  return (quick?.isTrusted(x) ? quick.probe : denseProbe(setup, judge, expansion))(x);
}

function denseProbe(setup: Setup, judge: Judge, expansion: Expansion): (x: Float64Array) => Promise<Probe> {
  const criterion = scoredAs(setup);
  async function probe(x: Float64Array): Promise<Probe> {
    await setup.run.breathe();
    const solver = solveAt(setup.space, expansion, x);
    let slopes: Float64Array | undefined;
    const gradient = async (): Promise<Float64Array> => {
      if (slopes) return slopes;
      slopes = new Float64Array(x.length);
      if (solver) slopes.set(partialGradient(judge, criterion, solver, { expansion, solver }).direct);
      return slopes;
    };
    return {
      x,
      value: solver ? judge.value(criterion, scoresOf(criterion, solver)) : Infinity,
      gradient,
      hessian: async (free) =>
        solver && criterion === "reml" && free.every((j) => isOnBorder(solver, j))
          ? remlHessian(judge, solver, free, await gradient())
          : differencedHessian(probe, x, free, LAMBDA_NUDGE, await gradient()),
    };
  }
  return probe;
}

export interface ExactProbe extends Probe {
  /** Absent where the equations are singular. */
  solved?: Solved;
  /** With the weights held fixed. */
  working(): Promise<Probe>;
}

/** The same fit with Fisher's weights, which define the edf and the covariance. */
export async function fisherStage(
  { run, space }: Setup,
  { expansion, solver }: Stage,
  x: Float64Array,
): Promise<Stage> {
  if (serves(expansion, "fisher")) return { expansion, solver };
  const own = solveSteadily(space, await expand(run, expansion.source, solver.beta, "fisher"), x);
  // At the edge of a link's range, the last step can leave it.
  return own.solver ? { expansion: own.expansion, solver: own.solver } : { expansion, solver };
}

export class Objective {
  /** Where the next IRLS starts from. */
  latest: Expansion;
  private readonly penalties: number;

  constructor(private readonly setup: Setup) {
    this.latest = setup.start;
    this.penalties = setup.space.owners.length;
  }

  private async analyticGradient({ expansion, solver }: Solved, fisher: Stage, judge: Judge): Promise<Float64Array> {
    const criterion = scoredAs(this.setup);
    const { direct, matrix, amount } = partialGradient(judge, criterion, solver, fisher);
    const { source } = expansion;
    if (source.family.isLinear) return direct;
    const kind = needsEdf(criterion) || expansion.kind !== "observed" ? "fisher" : "observed";
    const inBeta = await source.weightGradient(this.setup.run, solver.beta, matrix(), kind);
    return addThroughCoefficients(
      solver,
      inBeta.map((slope) => amount * slope),
      direct,
    );
  }

  readonly probe = async (x: Float64Array): Promise<ExactProbe> => {
    const { setup, penalties } = this;
    const { source, judge, crossValidate } = setup.at(x);
    const solved = await irls(setup, source, this.latest, x, "observed");
    if (!solved)
      return {
        x,
        value: Infinity,
        gradient: async () => x,
        hessian: async () => x,
        working: () => workingProbe(setup, judge, this.latest)(x),
      };
    this.latest = solved.expansion;
    const criterion = scoredAs(setup);
    const fisher = needsEdf(criterion) ? await fisherStage(setup, solved, x) : solved;
    const isCv = setup.choice.criterion === "cv";
    const { n, leastDeviance } = judge.likelihood;
    const value = isCv
      ? (n / 2) * Math.log((await crossValidate(fisher, x)) + leastDeviance / n)
      : judge.value(criterion, scoresOf(criterion, solved.solver, fisher.solver));
    const isNumeric = (j: number): boolean => setup.low[j] < setup.high[j] && (isCv || j >= penalties);
    const working = (): Promise<Probe> => workingProbe(setup, judge, solved.expansion)(x);
    /** For each coordinate that is differenced: its curvature, and how the gradient in log λ moves along it. */
    const along = new Map<number, { curvature: number; twist: Float64Array }>();
    let slopes: Float64Array | undefined;

    const gradient = async (): Promise<Float64Array> => {
      if (slopes) return slopes;
      slopes = new Float64Array(x.length);
      if (!isCv) slopes.set(await this.analyticGradient(solved, fisher, judge));
      for (const j of [...x.keys()].filter(isNumeric)) {
        const sides: [value: number, gradient: Float64Array][] = [];
        for (const by of [-OTHER_NUDGE, OTHER_NUDGE]) {
          const side = await this.probe(nudged(x, j, by));
          sides.push([side.value, await (await side.working()).gradient()]);
        }
        const [[before, lower], [after, upper]] = sides;
        slopes[j] = Number.isFinite(after - before) ? (after - before) / (2 * OTHER_NUDGE) : 0;
        along.set(j, {
          curvature: (after + before - 2 * value) / OTHER_NUDGE ** 2,
          twist: upper.map((slope, i) => (slope - lower[i]) / (2 * OTHER_NUDGE)),
        });
      }
      return slopes;
    };

    const hessian = async (free: number[], exact: boolean): Promise<Float64Array> => {
      if (exact) return differencedHessian(this.probe, x, free, OTHER_NUDGE, await gradient());
      const analytic = free.filter((j) => !isNumeric(j));
      const inner = await (await slopedProbe(setup, judge, solved.expansion, x)).hessian(analytic, false);
      const entry = (i: number, j: number): number => {
        const numeric = along.get(Math.max(i, j));
        if (!numeric) return inner[analytic.indexOf(i) * analytic.length + analytic.indexOf(j)];
        return i === j ? numeric.curvature : numeric.twist[Math.min(i, j)];
      };
      return Float64Array.from(free.flatMap((i) => free.map((j) => entry(i, j))));
    };
    return { x, value: Number.isNaN(value) ? Infinity : value, solved, gradient, hessian, working };
  };
}
