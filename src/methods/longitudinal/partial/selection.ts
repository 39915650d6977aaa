// SCAD or the lasso on the profiled problem (Fan and Li 2004, §3). A coefficient's threshold is λ times the standard error
// of its unpenalized estimate, so λ has no units. The whole path is one batch.
import { InputError } from "../../../data/errors.ts";
import { input, Status, shared } from "../../../engine/job.ts";
import type { Run } from "../../../engine/run.ts";
import type { Folds } from "../../../fit/folds.ts";
import { dotAt } from "../../../math/runs.ts";
import { evenlySpaced, extent, sum } from "../../../math/vector.ts";
import { crossValidator } from "../sums/cross-validation.ts";
import type { GroupSolver, Penalty } from "../sums/group-solver.ts";
import { addedSquares, type System, solveExactly, solving } from "../sums/system.ts";
import worker from "./partial.worker.ts";
import type { Profiled } from "./refits.ts";
import { noPenalty } from "./system.ts";

const PATH_LENGTH = 80;
const LEAST_LAMBDA = 0.05;
/** Scores this near the least are redone in float64, so that both back ends choose alike. */
const NEARLY_BEST = 1e-3;

export interface PathPoint {
  lambda: number;
  /** In the units of the standardized response. */
  score: number;
  /** The size of each coefficient. */
  norms: Float64Array;
}

/** `errors` has a 0 for each coefficient that must stay. */
export const penaltyAt = (errors: Float64Array, lambda: number): Penalty => ({
  ridge: errors.map(() => 0),
  thresholds: errors.map((error) => lambda * error),
});

export function solveAt(system: System, penalty: Penalty): GroupSolver {
  const solver = solveExactly(system, penalty);
  if (solver) return solver;
  throw new InputError("the covariates are too nearly collinear to be told apart; leave some out");
}

/** The edf counts against the subjects, and not the rows, as in the paper. */
export function gcvOf({ rows, system }: Profiled, departure: Float64Array, edf: number): number {
  const rss = Math.max(system.rss + addedSquares(system.gram, departure), 0);
  return edf < rows.subjects ? rss / rows.counted / (1 - edf / rows.subjects) ** 2 : Infinity;
}

/** Down from a λ that drops all that can be dropped. */
function lambdaGrid(system: System, errors: Float64Array): number[] {
  const size = errors.length;
  const { departure } = solveAt(system, penaltyAt(errors, 1e30));
  const pulls = errors.map(
    (error, j) => error && Math.abs(dotAt(system.gram, j * (size + 1), departure, 0, size)) / error,
  );
  // SCAD starts from the unpenalized fit, and lets alone whatever is large there.
  const sizes = errors.map((error, j) => error && Math.abs(system.anchor[j]) / error);
  const most = 1.05 * Math.max(...pulls, ...sizes, 1);
  return Array.from(evenlySpaced(Math.log(most), Math.log(LEAST_LAMBDA), PATH_LENGTH), Math.exp);
}

async function pathByGcv(run: Run, profiled: Profiled, errors: Float64Array, grid: number[]): Promise<PathPoint[]> {
  const { system } = profiled;
  const thresholds = input(errors.length);
  const solved = solving(system, { gram: shared(system.gram), ridge: shared(noPenalty(system).ridge), thresholds });
  const pointOf = (lambda: number, departure: Float64Array, norms: Float64Array, edf: number): PathPoint => ({
    lambda,
    score: gcvOf(profiled, departure, edf),
    norms: norms.slice(),
  });
  const path: PathPoint[] = [];
  await run.execute({
    items: grid.length,
    steps: [solved.step],
    cost: solved.cost,
    worker,
    load(item) {
      thresholds.view.set(penaltyAt(errors, grid[item]).thresholds);
      return Status.fitted;
    },
    store(item, status) {
      path[item] = pointOf(
        grid[item],
        solved.departure.view,
        solved.norms.view,
        status === Status.fitted ? solved.edf.view[0] : Infinity,
      );
    },
    compare: solved.gap,
  });
  const [least] = extent(path.map(({ score }) => score));
  await run.loop(path.length, (item) => {
    if (path[item].score > least * (1 + NEARLY_BEST)) return;
    const solver = solveAt(system, penaltyAt(errors, grid[item]));
    path[item] = pointOf(grid[item], solver.departure, solver.norms, sum(solver.freedoms()));
  });
  return path;
}

/** Scored by GCV, or with `folds` by cross-validation on the profiled rows. Without `grid`, from no covariate to nearly no penalty. */
export async function scorePath(
  run: Run,
  profiled: Profiled,
  errors: Float64Array,
  folds?: Folds,
  grid: number[] = lambdaGrid(profiled.system, errors),
): Promise<PathPoint[]> {
  if (!folds) return pathByGcv(run, profiled, errors, grid);
  const penalties = grid.map((lambda) => penaltyAt(errors, lambda));
  const scored = await crossValidator({ ...profiled.system }, folds)(run, penalties);
  return scored.map(({ cv, norms }, i) => ({ lambda: grid[i], score: cv / profiled.rows.counted, norms }));
}

/** SCAD gives one fit over a whole stretch of λ. Its middle is the safest for resamples. */
export function bestOf(path: PathPoint[]): PathPoint {
  const [least] = extent(path.map(({ score }) => score));
  if (least === Infinity)
    throw new InputError("no λ could be scored: there are too few subjects for these covariates; give lambda");
  const ties = path.filter(({ score }) => score <= least * (1 + 1e-9));
  return ties[ties.length >> 1];
}
