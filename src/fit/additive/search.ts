// Settles the λs of an additive model. The cheap work is done on the working Gaussian model: a batched grid, SOP steps
// and Newton's method. Newton's method on the exact criterion then needs few passes over the rows. Last, a batch of
// lines through the answer looks for a lower minimum.
import { InputError } from "../../data/errors.ts";
import { Status } from "../../engine/job.ts";
import { solveCost } from "../../kernels/arrow-solve.ts";
import type { PenalizedSolver } from "../../kernels/penalized-solver.ts";
import { SopSteps } from "../../kernels/sop.ts";
import { clamp } from "../../math/minimize.ts";
import { type Bounds, newton } from "../../math/newton.ts";
import { DECADE } from "../../model/penalties.ts";
import { residualDf } from "../likelihood.ts";
import { adaptiveStart } from "./adaptive-start.ts";
import type { QuickCriterion } from "./banded-search.ts";
import { solveMany } from "./batches.ts";
import { type Expansion, irls, MANY_ROWS, type Solved, solveAt } from "./irls.ts";
import { type ExactProbe, Objective, quickCriterion, scoredAs, workingProbe } from "./objective.ts";
import type { Setup } from "./setup.ts";

export interface Settled {
  x: Float64Array;
  solved: Solved;
  converged: boolean;
}

/** Of the fall that Newton's method still predicts, in units of log-likelihood. */
const ENOUGH = { working: 1e-6, quick: 1e-11, exact: 1e-13, lastStep: 1e-4 };
/** A ridge lower than this may be float32 noise. A second minimum more than the margin above the first is no rival. */
const LEAST_RIDGE = 5e-3;
const MARGIN = 2;
const MOST_RIVALS = 4;

export function singular(): InputError {
  return new InputError(
    "no λ gives a usable fit: the equations are singular or the criterion does not exist. Use fewer terms, a smaller k, a larger λ or another criterion",
  );
}

export const openPenalties = ({ ranges, low, high }: Setup): number[] =>
  [...ranges.keys()].filter((j) => low[j] < high[j]);

export function lambdaBounds({ ranges, low, high }: Setup): Bounds {
  return { low: low.subarray(0, ranges.length), high: high.subarray(0, ranges.length) };
}

export const withEntry = (x: Float64Array, j: number, value: number): Float64Array =>
  x.map((own, i) => (i === j ? value : own));

const quickOf = (setup: Setup, expansion: Expansion): QuickCriterion | undefined =>
  quickCriterion(setup, setup.at(setup.first).judge, expansion);

/** The working model's criterion at each point, as one batch. */
async function scorePoints(setup: Setup, expansion: Expansion, points: Float64Array[]): Promise<number[]> {
  const { judge } = setup.at(points[0]);
  const values = points.map(() => Infinity);
  const quick = quickCriterion(setup, judge, expansion);
  if (quick) {
    if (setup.run.diagnostics().backend === "cpu") setup.run.reason = quick.reason;
    const score = (i: number): void => {
      values[i] = quick.value(points[i]);
    };
    await setup.run.part(0.2, () => setup.run.loop(points.length, score));
    return values;
  }
  const lambdas = {
    count: points.length,
    write: (i: number, out: Float64Array) => out.set(points[i].subarray(0, out.length)),
  };
  await setup.run.part(0.2, () =>
    solveMany(setup, expansion, lambdas, (i, status, scores) => {
      values[i] = status === Status.fitted ? judge.value(scoredAs(setup), scores) : Infinity;
    }),
  );
  return values;
}

/** Every open λ moves together, from its middle. */
async function bestOnGrid(setup: Setup, expansion: Expansion): Promise<Float64Array> {
  const { first, low, high } = setup;
  const open = openPenalties(setup);
  const shifts = open.length > 0 ? [-4, -2, -1, 0, 1, 2, 3, 5] : [0];
  const points = shifts.map((shift) =>
    first.map((value, j) => (open.includes(j) ? clamp(value + shift * DECADE, low[j], high[j]) : value)),
  );
  const values = await scorePoints(setup, expansion, points);
  return points[Math.max(0, values.indexOf(Math.min(...values)))];
}

export function workingScale(setup: Setup, solver: PenalizedSolver): number {
  const { n } = setup.at(setup.first).judge.likelihood;
  return setup.knownScale ?? Math.max(solver.deviance, setup.leastDeviance) / residualDf(n, solver.edf);
}

async function sopSteps(setup: Setup, expansion: Expansion, from: Float64Array): Promise<Float64Array> {
  // Each step takes a dense inverse, which would cost more than the whole quick search.
  if (quickOf(setup, expansion)) return from;
  const x = from.slice();
  const sop = new SopSteps(lambdaBounds(setup), 0.05);
  for (let steps = 0; steps < 8; steps++) {
    const solver = solveAt(setup.space, expansion, x);
    if (!solver) return from;
    if (sop.advance(solver, workingScale(setup, solver), x) <= 0.05) break;
    await setup.run.breathe();
  }
  return x;
}

async function workingMinimum(
  setup: Setup,
  expansion: Expansion,
  starts: Float64Array[],
): Promise<{ x: Float64Array; value: number }> {
  const probe = workingProbe(setup, setup.at(starts[0]).judge, expansion);
  const probes = [];
  for (const start of starts) probes.push(await probe(start));
  return (
    await newton(
      probe,
      probes.reduce((a, b) => (b.value < a.value ? b : a)),
      setup,
      quickOf(setup, expansion) ? ENOUGH.quick : ENOUGH.working,
    )
  ).best;
}

/** Takes the coefficients and then the λs most of the way, and leaves `objective` ready to go on from there. */
export async function warmUp(setup: Setup, objective: Objective): Promise<Float64Array> {
  const { source } = setup.at(setup.first);
  const follow = async (x: Float64Array): Promise<Expansion> => {
    objective.latest = (await irls(setup, source, objective.latest, x, "rough"))?.expansion ?? objective.latest;
    return objective.latest;
  };
  const banded = openPenalties(setup).length > 0 ? await adaptiveStart(setup, () => follow(setup.first)) : undefined;
  if (banded) {
    await follow(banded);
    return banded;
  }
  const onGrid = await bestOnGrid(setup, setup.isWarm ? setup.start : await follow(setup.first));
  if (openPenalties(setup).length === 0) return onGrid;
  let { x } = await workingMinimum(setup, objective.latest, [onGrid, await sopSteps(setup, objective.latest, onGrid)]);
  if (!source.family.isLinear) ({ x } = await workingMinimum(setup, await follow(x), [x]));
  return x;
}

/** A term with more λ than this is adaptive, and a line along each would cost many times the search. */
const MOST_SCANNED = 8;

const scannedPenalties = (setup: Setup): number[] => {
  const { owners } = setup.space;
  return openPenalties(setup).filter((j) => owners.filter((owner) => owner === owners[j]).length <= MOST_SCANNED);
};

/** The lowest point beyond a ridge on either side along each open λ, if it is low enough to matter. */
async function findRivals(setup: Setup, expansion: Expansion, x: Float64Array): Promise<Float64Array[]> {
  const { low, high, space } = setup;
  const spacing = (solveCost(space.shape) < 3e6 ? 0.5 : 1.5) * DECADE;
  const rays = scannedPenalties(setup).flatMap((j) =>
    [low[j], high[j]].map((end) => {
      const count = Math.ceil(Math.abs(end - x[j]) / spacing);
      return Array.from({ length: count }, (_, i) =>
        withEntry(x, j, i + 1 === count ? end : x[j] + (i + 1) * spacing * Math.sign(end - x[j])),
      );
    }),
  );
  const [here, ...values] = await scorePoints(setup, expansion, [x, ...rays.flat()]);
  const rivals = rays.flatMap((ray) => {
    let ridge = here;
    const beyond = values.splice(0, ray.length).flatMap((value, i) => {
      ridge = Math.max(ridge, value);
      return value < ridge - LEAST_RIDGE && value < here + MARGIN ? [{ value, point: ray[i] }] : [];
    });
    return beyond.sort((a, b) => a.value - b.value).slice(0, 1);
  });
  return rivals
    .sort((a, b) => a.value - b.value)
    .slice(0, MOST_RIVALS)
    .map(({ point }) => point);
}

export async function searchByNewton(setup: Setup): Promise<Settled> {
  const { source, judge } = setup.at(setup.first);
  const isLarge = !source.family.isLinear && judge.likelihood.n >= MANY_ROWS;
  const objective = new Objective(setup);
  const descend = async (x: Float64Array): Promise<{ best: ExactProbe; converged: boolean }> =>
    newton(objective.probe, await objective.probe(x), setup, ENOUGH.exact, isLarge ? ENOUGH.lastStep : 0);
  let found = await descend(await warmUp(setup, objective));
  if (!Number.isFinite(found.best.value))
    found = await descend(setup.first.map((value, j) => (j < setup.ranges.length ? setup.high[j] : value)));
  const isOpen = setup.low.some((value, j) => value < setup.high[j]);
  for (let rounds = 0, improved = openPenalties(setup).length > 0; improved && rounds < 5; rounds++) {
    const { x, solved, working } = found.best;
    if (!solved) break;
    improved = false;
    // The working model's criterion is only near the exact one, unless the model is linear.
    const bar =
      (await working()).value +
      (solved.expansion.source.family.isLinear && x.length === setup.ranges.length && setup.choice.criterion !== "cv"
        ? -1e-7
        : MARGIN / 2);
    for (const rival of await findRivals(setup, solved.expansion, x)) {
      const nearby = await workingMinimum(setup, solved.expansion, [rival]);
      if (!(nearby.value < bar)) continue;
      const other = await descend(nearby.x);
      if (other.best.value < found.best.value - 1e-7) [found, improved] = [other, true];
    }
  }
  const { x, solved, value } = found.best;
  if (!solved || (isOpen && !Number.isFinite(value))) throw singular();
  return { x, solved, converged: found.converged || !isOpen };
}
