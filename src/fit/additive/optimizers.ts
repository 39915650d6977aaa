// The ways to settle λ besides Newton's method.
import { InputError } from "../../data/errors.ts";
import { Status } from "../../engine/job.ts";
import { SopSteps } from "../../kernels/sop.ts";
import { findRoot } from "../../math/minimize.ts";
import { DECADE } from "../../model/penalties.ts";
import { fitAtMany } from "./batches.ts";
import { expand, irls, type Solved, solveAt } from "./irls.ts";
import { fisherStage, Objective } from "./objective.ts";
import {
  lambdaBounds,
  openPenalties,
  type Settled,
  searchByNewton,
  singular,
  warmUp,
  withEntry,
  workingScale,
} from "./search.ts";
import type { Setup } from "./setup.ts";

async function exactFit(objective: Objective, x: Float64Array): Promise<Solved> {
  const { solved } = await objective.probe(x);
  if (!solved) throw singular();
  return solved;
}

const SOP_TOLERANCE = 1e-7;

/** REML for a Gaussian model, and otherwise penalized quasi-likelihood. */
async function searchBySop(setup: Setup): Promise<Settled> {
  const objective = new Objective(setup);
  const x = (await warmUp(setup, objective)).slice();
  const sop = new SopSteps(lambdaBounds(setup), SOP_TOLERANCE);
  let imbalance = Infinity;
  for (let steps = 0; steps < 500 && imbalance > SOP_TOLERANCE; steps++) {
    const solved = await irls(setup, setup.at(x).source, objective.latest, x, "fisher");
    if (!solved) throw singular();
    objective.latest = solved.expansion;
    imbalance = sop.advance(solved.solver, workingScale(setup, solved.solver), x);
    await setup.run.breathe();
  }
  return { x, solved: await exactFit(objective, x), converged: imbalance < 1e-4 };
}

const MOST_SWEEPS = 9;
/** Without rows, a grid is scored on the working model, which is only near the exact one. So more points get a look. */
const RUNNERS_UP = 4;
const WORKING_MARGIN = 2;

/** Term by term, the best whole decades for the term's λs with the others held (Costa 2008, §5.3). Each grid is a batch. */
async function searchByGrid(setup: Setup): Promise<Settled> {
  const { space, low, high, first, run, choice } = setup;
  const { rows, judge, source } = setup.at(first);
  const criterion = choice.criterion === "cv" ? "gcv" : choice.criterion;
  const objective = new Objective(setup);
  const open = openPenalties(setup);
  let x = first;
  let changed = true;
  for (let sweeps = 0; sweeps < MOST_SWEEPS && changed; sweeps++) {
    changed = false;
    for (const term of new Set(open.map((j) => space.owners[j]))) {
      const { solver } = await exactFit(objective, x);
      const axisOf = (j: number): number[] =>
        Array.from({ length: Math.floor((high[j] - low[j]) / DECADE) + 1 }, (_, i) => low[j] + i * DECADE);
      const own = open.filter((j) => space.owners[j] === term);
      const points = [
        x,
        ...own.reduce((grid, j) => grid.flatMap((point) => axisOf(j).map((value) => withEntry(point, j, value))), [x]),
      ];
      const values = points.map(() => Infinity);
      const here = await expand(run, source, solver.beta, "fisher");
      await run.part(0.1, () =>
        fitAtMany(
          setup,
          rows,
          here,
          workingScale(setup, solver),
          { count: points.length, write: (i, out) => out.set(points[i]) },
          (i, status, scores) => {
            values[i] = status === Status.fitted ? judge.value(criterion, scores) : Infinity;
          },
        ),
      );
      // Float32 only makes the short list, so that both back ends end on the same point.
      const lowest = values.reduce((a, b) => Math.min(a, b));
      const margin = 0.01 + 1e-5 * judge.likelihood.n;
      let best = (await objective.probe(x)).value;
      const ranked = [...points.keys()].slice(1).sort((a, b) => values[a] - values[b] || 0);
      const runnersUp = rows || source.family.isLinear ? 0 : RUNNERS_UP;
      const shortList = ranked.filter((i, rank) => values[i] < lowest + (rank < runnersUp ? WORKING_MARGIN : margin));
      for (const point of shortList.sort((a, b) => a - b).map((i) => points[i])) {
        const { value } = await objective.probe(point);
        if (value < best - 1e-6) [x, best, changed] = [point, value, true];
      }
    }
  }
  return { x, solved: await exactFit(objective, x), converged: !changed };
}

/** Moves the one open λ until the total edf is the one wanted. */
async function reachEdf(setup: Setup, edf: number): Promise<Settled> {
  const objective = new Objective(setup);
  const [j] = openPenalties(setup);
  let x = await warmUp(setup, objective);
  for (let steps = 0; ; steps++) {
    const solved = await exactFit(objective, x);
    if (j === undefined) return { x, solved, converged: true };
    const { expansion } = await fisherStage(setup, solved, x);
    const from = x;
    const root = findRoot(
      (value) => edf - (solveAt(setup.space, expansion, withEntry(from, j, value))?.edf ?? Infinity),
      setup.low[j],
      setup.high[j],
    );
    const isStill = Math.abs(root - x[j]) < 1e-8;
    if (isStill || steps === 30) return { x, solved, converged: Math.abs(root - x[j]) < 1e-3 };
    x = withEntry(x, j, root);
  }
}

export type OptimizerName = "newton" | "sop" | "aic-grid";
const OPTIMIZERS: Record<OptimizerName, (setup: Setup) => Promise<Settled>> = {
  newton: searchByNewton,
  sop: searchBySop,
  "aic-grid": searchByGrid,
};
export const OPTIMIZER_NAMES = Object.keys(OPTIMIZERS) as OptimizerName[];

export function settle(setup: Setup, optimizer: OptimizerName): Promise<Settled> {
  const { first, ranges, choice } = setup;
  const hasOthers = first.length > ranges.length;
  if (hasOthers && (optimizer !== "newton" || choice.edf !== undefined)) {
    throw new InputError(
      `${choice.edf === undefined ? `optimizer "${optimizer}"` : "edf"} settles only λ; give theta or the ar1 correlation, and leave random effects uncorrelated`,
    );
  }
  if (setup.at(first).judge.likelihood.extras > 0 && (choice.criterion === "gcv" || choice.criterion === "cv")) {
    throw new InputError(
      `criterion "${choice.criterion}" cannot estimate theta or the ar1 correlation; give it, or use "reml"`,
    );
  }
  return choice.edf === undefined ? OPTIMIZERS[optimizer](setup) : reachEdf(setup, choice.edf);
}
