import shader from "../../shaders/choose.wgsl";
import criteriaLibrary from "../../shaders/lib/criteria.wgsl";
import logLibrary from "../../shaders/lib/log.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
import { absorbRow, createBand } from "../math/band.ts";
import { Lattice } from "../math/lattice.ts";
import { findRoot, type Region } from "../math/minimize.ts";
import { CRITERIA, type Criterion, type Sample, UNUSABLE } from "./criteria.ts";
import { MERGE_SHADER, Merger, type MergeShape, type MergeViews, type Scores } from "./merger.ts";
import { NormalEquations } from "./normal-equations.ts";
import { leastRss, rowCount } from "./system.ts";

/** `scan` fills the lattice and stops, for a caller that pools it over items. */
export const Goal = { given: 0, minimum: 1, edf: 2, scan: 3 } as const;

export interface ChooseShape extends MergeShape {
  CRITERION: number;
  GOAL: number;
  points_u: number;
  points_v: number;
}

export interface ChooseViews extends MergeViews {
  search: Float64Array;
  null_space: Float64Array;
  trusted: Float64Array;
  values: Float64Array;
  log_lambda: Float64Array;
}

const STARTS = 6;
/** In log λ. About a twentieth of a degree of freedom is left there. */
const BELOW_THE_TOP = 4 * Math.LN10;
/** Leaves log λ within about 1e-4. */
const PRECISION = { spacing: 0.04, noise: 1e-8 };

/** Makes a test of whether a system's rows settle what the penalties leave free, with one row to spare. */
export function determinedTest({ k, W, M }: MergeShape): (system: Float64Array, nullSpace: Float64Array) => boolean {
  const triangle = createBand(M, M);
  const row = new Float64Array(M);
  const settled = (n: number): boolean => {
    for (let i = 0; i < M; i++) if (!(triangle.values[i * M] ** 2 > 1e-22 * n)) return false;
    return true;
  };
  return (system, nullSpace) => {
    const n = rowCount(system);
    triangle.values.fill(0);
    for (let j = 0; j < k && n > M; j++) {
      for (let i = 0; i < M; i++) {
        row[i] = 0;
        for (let l = Math.min(W, k - j) - 1; l >= 0; l--)
          row[i] += system[j * (W + 1) + l] * nullSpace[4 * (j + l) + i];
      }
      absorbRow(triangle, 0, row);
      if (settled(n)) return true;
    }
    return false;
  };
}

/** The point on the diagonal of a region at which the edf is the one wanted, or the nearer corner. */
export function reachEdf(merger: Merger, { lowU, highU, lowV, highV }: Region, edf: number): [number, number] {
  const along = (share: number): [number, number] => [lowU + share * (highU - lowU), lowV + share * (highV - lowV)];
  if (merger.merge(highU, highV).edf >= edf) return [highU, highV];
  if (merger.merge(lowU, lowV).edf <= edf) return [lowU, lowV];
  return along(findRoot((share) => edf - merger.merge(...along(share)).edf, 0, 1));
}

/** Fills a lattice over one λ, but only where the ends of a stretch leave room for a new lowest value. */
function prunedScan(
  lattice: Lattice,
  scoresAt: (u: number, v: number) => Scores,
  criterion: Criterion,
  sample: Sample,
  quick?: NormalEquations,
) {
  const { values } = lattice;
  const misfits = new Float64Array(values.length);
  const complexities = new Float64Array(values.length);
  const last = values.length - 1;
  let lowest = 0;
  let isTopBounded = false;

  function visit(index: number): void {
    const scores = scoresAt(lattice.u(index), 0);
    misfits[index] = criterion.misfit(scores, sample);
    complexities[index] = criterion.complexity(scores, sample);
    values[index] = misfits[index] + complexities[index];
    if (!(values[lowest] < values[index])) lowest = index;
  }

  function explore(from: number, to: number): void {
    if (misfits[from] + complexities[to] > values[lowest]) return;
    if (to - from < 2) {
      if (to === last && isTopBounded) visit(last);
      return;
    }
    const middle = (from + to) >> 1;
    visit(middle);
    const lowerFirst = misfits[from] + complexities[middle] < misfits[middle] + complexities[to];
    explore(lowerFirst ? from : middle, lowerFirst ? middle : to);
    explore(lowerFirst ? middle : from, lowerFirst ? to : middle);
  }

  return (): void => {
    values.fill(UNUSABLE);
    lowest = 0;
    visit(0);
    // The top of the range needs rotations, and a bound on it usually serves as well.
    isTopBounded = quick?.floorFrom(lattice.u(last) - BELOW_THE_TOP) ?? false;
    if (quick && isTopBounded) complexities[last] = criterion.complexity(quick, sample);
    else visit(last);
    explore(0, last);
  };
}

export const choose: Kernel<ChooseViews, ChooseShape> = {
  name: "choose",
  shader: [MERGE_SHADER, logLibrary, criteriaLibrary, shader].join("\n"),
  passes: ({ GOAL, points_u, points_v }) => [
    ...(GOAL === Goal.minimum || GOAL === Goal.scan ? [{ entry: "scan", lanes: points_u * points_v }] : []),
    { entry: "choose", lanes: 1 },
  ],
  twin(views, shape) {
    const { system, search, values, log_lambda } = views;
    const { k, W, P, M, RESTRICT, GOAL } = shape;
    const criterion = Object.values(CRITERIA).find(({ code }) => code === shape.CRITERION) as Criterion;
    const isDetermined = determinedTest(shape);
    const merger = new Merger(views, shape);
    const quick = P === 1 && W === 4 && !RESTRICT ? new NormalEquations(views, k, M, criterion.needsEdf) : undefined;
    const sample: Sample = { n: 0.5, leastRss: 0.5, free: M, knownScale: 0.5 };
    const region: Region = { lowU: 0.5, highU: 0.5, lowV: 0.5, highV: 0.5 };
    const lattice = new Lattice(region, shape.points_u, shape.points_v, values);
    const scoresAt = (u: number, v: number): Scores => (quick?.score(u) ? quick : merger.merge(u, v));
    const objective = (u: number, v: number): number => {
      const scores = scoresAt(u, v);
      return criterion.misfit(scores, sample) + criterion.complexity(scores, sample);
    };
    const fullScan = (): void => {
      for (let index = 0; index < values.length; index++) values[index] = objective(lattice.u(index), lattice.v(index));
    };
    const scan = P === 1 && GOAL === Goal.minimum ? prunedScan(lattice, scoresAt, criterion, sample, quick) : fullScan;

    return () => {
      if (!isDetermined(system, views.null_space)) return Status.tooFewPoints;
      log_lambda[0] = region.lowU = search[0];
      log_lambda[1] = region.lowV = search[2];
      region.highU = search[1];
      region.highV = search[3];
      if (GOAL === Goal.edf) log_lambda.set(reachEdf(merger, region, search[5]));
      if (GOAL === Goal.edf || GOAL === Goal.given) return Status.fitted;
      sample.n = rowCount(system);
      sample.leastRss = leastRss(system);
      sample.knownScale = search[4];
      quick?.prepare();
      scan();
      if (GOAL === Goal.scan) return Status.fitted;
      if (!lattice.descend(objective, STARTS, PRECISION)) return Status.noSolution;
      log_lambda[0] = lattice.best.u;
      log_lambda[1] = lattice.best.v;
      return Status.fitted;
    };
  },
};
