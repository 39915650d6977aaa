// Penalized quasi-likelihood from a nearby fit (Ormerod 2008, Algorithm 1). Each pass takes one Newton step in the
// coefficients and one fixed-point step in every λ, and every second pass reuses the Hessian of the one before.
import type { Run } from "../../../engine/run.ts";
import { type Stage, scoresOf } from "../../../fit/additive/gradient.ts";
import { type Expansion, irls, projectGram, solveSteadily } from "../../../fit/additive/irls.ts";
import { Rows } from "../../../fit/additive/rows.ts";
import { lambdaBounds, workingScale } from "../../../fit/additive/search.ts";
import { type AdditiveTask, prepare, type Setup } from "../../../fit/additive/setup.ts";
import { devianceOf } from "../../../kernels/row-pass.ts";
import { SopSteps } from "../../../kernels/sop.ts";
import { clamp } from "../../../math/minimize.ts";
import type { WorkingColumn } from "../../../model/additive/space.ts";

export interface PqlFit extends Stage {
  setup: Setup;
  rows: Rows;
  logLambda: Float64Array;
  scale: number;
  /** −2 times the Laplace approximation to the marginal log-likelihood. */
  misfit: number;
  /** Unpenalized coefficients and variances. */
  parameters: number;
  nullDeviance: number;
}

/** In effective dimensions, and in the fall of the deviance over the scale. */
const TOLERANCE = { imbalance: 1e-3, decrement: 1e-5 };
const MOST_PASSES = 150;

const allColumns = ({ reusable }: Setup): WorkingColumn[] => reusable?.columns.columns ?? [];

/** A model only grows at its end, so a column keeps its place among all of them. New ones start at 0. */
function carriedOver(from: PqlFit, setup: Setup): Float64Array {
  const before = from.setup.space;
  const { shape, columns } = setup.space;
  const places = new Map(allColumns(setup).map((column, place) => [column, place]));
  const values = new Map(before.columns.map((column, a) => [column, from.solver.beta[a]]));
  const earlier = allColumns(from.setup);
  const origin = new Float64Array(setup.start.origin.length);
  for (let a = 0; a < shape.border; a++) origin[a] = values.get(earlier[places.get(columns[a]) as number]) ?? 0;
  origin.set(from.solver.beta.subarray(before.shape.border), shape.border);
  return origin;
}

/** A linear model's cross-products are all that it needs. */
async function settleLinear(setup: Setup, sop: SopSteps, x: Float64Array): Promise<Stage | undefined> {
  let expansion = setup.start;
  for (let pass = 0; ; pass++) {
    const solved = await irls(setup, expansion.source, expansion, x, "fisher");
    if (!solved || pass === MOST_PASSES) return solved;
    if (sop.advance(solved.solver, workingScale(setup, solved.solver), x) <= TOLERANCE.imbalance) return solved;
    expansion = solved.expansion;
    await setup.run.breathe();
  }
}

async function settleByPasses(
  setup: Setup,
  rows: Rows,
  sop: SopSteps,
  x: Float64Array,
  start: Float64Array,
): Promise<Stage | undefined> {
  const { run, space, leastDeviance } = setup;
  const stale = new Rows(rows.data, rows.layout, rows.family, rows.chosen);
  async function expandAt(origin: Float64Array, isFresh: boolean): Promise<Expansion> {
    const raw = await (isFresh ? rows : stale).gram(run, space.transform.expand(origin), "fisher");
    stale.crossProducts = raw;
    return { source: setup.start.source, origin, gram: projectGram(space.transform, raw), kind: "fisher" };
  }
  let here = await expandAt(start, true);
  for (let pass = 0; ; pass++) {
    const isFresh = pass % 2 === 0;
    const { expansion, solver } = solveSteadily(space, here, x);
    if (!solver) return undefined;
    const scale = workingScale(setup, solver);
    const next = x.slice();
    const isSettled =
      sop.advance(solver, scale, next) <= TOLERANCE.imbalance && solver.decrement < TOLERANCE.decrement * scale;
    // Scores and the determinant need the true Hessian, so only a fresh pass may be the last.
    if (isFresh && (isSettled || pass >= MOST_PASSES)) return { expansion, solver };
    const ceiling = (devianceOf(here.gram) + solver.penaltyAt(here.origin)) * (1 + 1e-11) + leastDeviance;
    for (let share = 1; ; share /= 2) {
      if (share < 1e-9) return undefined;
      const moved = expansion.origin.map((value, a) => value + share * solver.step[a]);
      here = await expandAt(moved, !isFresh || share < 1);
      if (devianceOf(here.gram) + solver.penaltyAt(moved) <= ceiling) break;
    }
    x.set(next);
  }
}

/** `from` is a fit of the model's first terms, and `newLogLambda` starts a new curve. Undefined if it has no solution. */
export async function fitPql(
  run: Run,
  task: AdditiveTask,
  from?: PqlFit,
  newLogLambda?: number,
): Promise<PqlFit | undefined> {
  const setup = await prepare(run, task);
  const { first, low, high } = setup;
  const { judge, rows } = setup.at(first) as ReturnType<Setup["at"]> & { rows: Rows };
  const x = first.map((middle, j) => clamp(from?.logLambda[j] ?? newLogLambda ?? middle, low[j], high[j]));
  const sop = new SopSteps(lambdaBounds(setup), TOLERANCE.imbalance);
  const stage = await (rows.family.isLinear
    ? settleLinear(setup, sop, x)
    : settleByPasses(setup, rows, sop, x, from ? carriedOver(from, setup) : setup.start.origin));
  if (!stage) return undefined;
  return {
    ...stage,
    setup,
    rows,
    logLambda: x,
    scale: workingScale(setup, stage.solver),
    misfit: 2 * judge.value("ml", scoresOf("ml", stage.solver)),
    parameters: judge.likelihood.free + x.length,
    nullDeviance: setup.nullDeviance(),
  };
}
