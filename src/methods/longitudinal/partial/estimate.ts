// The steps of a fit, in order: the start, the bandwidth, the profile, and selection.
import { readSubjects } from "../../../data/subjects.ts";
import { getColumn } from "../../../data/table.ts";
import type { Run } from "../../../engine/run.ts";
import type { Folds } from "../../../fit/folds.ts";
import { extent, sum } from "../../../math/vector.ts";
import { foldsOfSubjects } from "../sums/folds.ts";
import type { GroupSolver, Penalty } from "../sums/group-solver.ts";
import { type BandwidthSearch, searchBandwidths, startingBandwidth } from "./bandwidth.ts";
import { anchorErrors } from "./covariance.ts";
import { differenceEstimate } from "./difference.ts";
import type { Tuning } from "./options.ts";
import { profileAt } from "./profile.ts";
import type { Profiled } from "./refits.ts";
import type { PartialRows } from "./rows.ts";
import { bestOf, gcvOf, type PathPoint, penaltyAt, scorePath, solveAt } from "./selection.ts";
import { noPenalty, systemOf } from "./system.ts";

/** Each subject left out costs a pass over every row, so past this a bandwidth is judged on a few folds. */
const MOST_LEFT_OUT = 500;
const FEW_FOLDS = 10;
/** Nodes further apart than this share of the bandwidth no longer follow the curve. */
const COARSE = 0.5;
const FEW_SUBJECTS = 20;

export interface Estimate extends Profiled {
  /** The difference-based estimate, on the standardized columns. */
  start: Float64Array;
  search?: BandwidthSearch;
  penalty: Penalty;
  solver: GroupSolver;
  /** Of selection, the chosen one or none. */
  lambda: number[];
  /** If λ was searched for. `errors` are those by which it is multiplied. */
  path?: { points: PathPoint[]; errors: Float64Array };
  score: number;
}

function foldsOf(rows: PartialRows, folds: Tuning["folds"], seed: number): Folds {
  const { table, subjectName, inputRows, places } = rows;
  if (folds === undefined) return "leave-one-out";
  const subjects = readSubjects(subjectName, getColumn("the data", table, subjectName), inputRows, places);
  return foldsOfSubjects(subjects, inputRows, folds, seed);
}

async function chooseBandwidth(run: Run, rows: PartialRows, start: Float64Array, { bandwidth, folds, seed }: Tuning) {
  if (typeof bandwidth === "number") return { bandwidth };
  const pilot = startingBandwidth(run, rows, start);
  if (bandwidth === "plug-in") return { bandwidth: pilot };
  const count = folds ?? (rows.subjects > MOST_LEFT_OUT ? FEW_FOLDS : undefined);
  const search = await run.part(0.6, () => searchBandwidths(run, rows, pilot, foldsOf(rows, count, seed)));
  // Bandwidths below the gap between scheduled visits all give one fit.
  const enough = extent(search.cv)[0] * (1 + 1e-6);
  return { bandwidth: search.bandwidth.filter((_, i) => search.cv[i] <= enough).pop() as number, search };
}

function warnOfLimits(run: Run, { rows, profile: { widened, nodes, bandwidth } }: Profiled): void {
  if (widened > 0)
    run.warn(
      `at ${widened} of the ${rows.sites.x.length} values of ${rows.timeName} no other lies within the bandwidth, so the baseline passes through the data there`,
    );
  if (nodes.spacing > COARSE * bandwidth)
    run.warn(
      `the baseline is kept at ${nodes.x.length} times, too few for this bandwidth: its curve and its bands are coarse`,
    );
  if (rows.subjects < FEW_SUBJECTS)
    run.warn(`standard errors rest on only ${rows.subjects} subjects, and are likely to be too small`);
}

export async function estimate(run: Run, rows: PartialRows, tuning: Tuning): Promise<Estimate> {
  const start = differenceEstimate(rows);
  await run.breathe();
  const { bandwidth, search } = await chooseBandwidth(run, rows, start, tuning);
  const profile = await profileAt(run, rows, bandwidth);
  const system = systemOf(rows, profile, tuning.rule);
  const profiled = { rows, profile, system };
  warnOfLimits(run, profiled);
  const common = { ...profiled, start, search };
  const free = solveAt(system, noPenalty(system));
  if (!tuning.rule) {
    const score = gcvOf(profiled, free.departure, sum(free.freedoms()));
    return { ...common, penalty: noPenalty(system), solver: free, lambda: [], score };
  }
  const errors = (await run.part(0.1, () => anchorErrors(run, rows, profile, free))).map((error, j) =>
    tuning.isOpen[j] ? Math.max(error, 1e-9) : 0,
  );
  const folds = tuning.criterion === "cv" ? foldsOf(rows, tuning.folds, tuning.seed) : undefined;
  const given = tuning.lambda === undefined ? undefined : [tuning.lambda];
  const path = await run.part(0.5, () => scorePath(run, profiled, errors, folds, given));
  const { lambda, score } = given ? path[0] : bestOf(path);
  const penalty = penaltyAt(errors, lambda);
  const solver = solveAt(system, penalty);
  if (!solver.converged) run.warn("selection did not converge; the covariates may be nearly collinear");
  return { ...common, penalty, solver, lambda: [lambda], path: given ? undefined : { points: path, errors }, score };
}
