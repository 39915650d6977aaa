// The choice of λ for a quantile or an expectile. Near its minimum the loss is a weighted least-squares problem, whose
// criterion gives a λ; the curve is solved exactly there, and the two alternate until λ settles.
import { InputError } from "../../../data/errors.ts";
import type { Run } from "../../../engine/run.ts";
import { latticeSize, searchRegion } from "../../../fit/lambda-range.ts";
import { type Choice, isGiven } from "../../../fit/options.ts";
import { systemByRotations } from "../../../fit/reduction.ts";
import { reachEdf } from "../../../kernels/choose.ts";
import { CRITERIA, criterionValue } from "../../../kernels/criteria.ts";
import { closeSystem, leastRss, rowCount } from "../../../kernels/system.ts";
import { multiplyBanded } from "../../../math/banded-rows.ts";
import { Lattice } from "../../../math/lattice.ts";
import { clamp, type Region } from "../../../math/minimize.ts";
import { quantile } from "../../../math/quantile.ts";
import { sum } from "../../../math/vector.ts";
import { mergerFor, type Penalties } from "../../../model/penalties.ts";
import { type Expansion, type LevelRows, type LevelSolution, type Loss, residualsAbout, solutionAt } from "./loss.ts";

export const LEVEL_CRITERIA = ["reml", "gcv", "aic", "aicc"] as const;

export interface Working {
  system: Float64Array;
  /** The sum of its weights, which places the range of λ that matters. */
  information: number;
  /** The variance that makes it as noisy as the loss's slopes are, or 0 if the system's own residuals give that. */
  knownScale: number;
}

export interface Settled extends LevelSolution {
  logLambda: number[];
}

/** Its solution at the λ of `solution` is that solution. */
export function workingSystem(
  rows: LevelRows,
  curvatures: Float64Array,
  solution: LevelSolution,
): Omit<Working, "knownScale"> {
  const { coefficients, slopes } = solution;
  const weights = new Float64Array(slopes.length);
  const response = multiplyBanded(rows.design, coefficients);
  for (let i = 0; i < weights.length; i++) {
    weights[i] = rows.weights[i] * curvatures[i];
    response[i] += slopes[i] / curvatures[i];
  }
  return { system: systemByRotations(rows.penalties.basis, { ...rows, weights, response }), information: sum(weights) };
}

/** The variance of the slopes for each unit of curvature: what σ² is to least squares. */
export function workingScale(loss: Loss, { weights }: LevelRows, { curvatures, variances }: Expansion): number {
  const total = (of: (i: number) => number): number => weights.reduce((all, _, i) => all + of(i), 0);
  const scale = loss.isQuadratic
    ? total((i) => weights[i] * variances[i]) / sum(curvatures)
    : total((i) => (weights[i] * variances[i]) / curvatures[i]) / weights.length;
  return Math.max(scale, 1e-26);
}

function workingAt(loss: Loss, rows: LevelRows, solution: LevelSolution): Working {
  const expansion = loss.expand(rows, solution);
  const working = workingSystem(rows, expansion.curvatures, solution);
  const scale = workingScale(loss, rows, expansion);
  if (!loss.isQuadratic) return { ...working, knownScale: scale };
  // The heavily weighted side of an expectile is noisier than its weights say.
  const { system } = working;
  const squares = rows.weights.reduce((all, weight, i) => all + weight * solution.slopes[i] * solution.residuals[i], 0);
  closeSystem(
    system,
    leastRss(system) * ((scale * rows.weights.length) / Math.max(squares, 1e-26 * rows.weights.length)),
    rowCount(system),
  );
  return { ...working, knownScale: 0 };
}

const POINTS_A_DECADE = 2;
const STARTS = 3;
const PRECISION = { spacing: 1e-3, noise: 1e-11 };

export function chooseLambda(
  penalties: Penalties,
  { system, knownScale }: Omit<Working, "information">,
  choice: Choice,
  region: Region,
): number[] {
  if (isGiven(choice)) return [region.lowU, region.lowV];
  const merger = mergerFor(penalties, system);
  if (choice.edf !== undefined) return reachEdf(merger, region, choice.edf);
  const name = choice.criterion === "gcv" && knownScale > 0 ? "ubre" : (choice.criterion as keyof typeof CRITERIA);
  const sample = { n: rowCount(system), leastRss: leastRss(system), free: penalties.shape.M, knownScale };
  const objective = (u: number, v: number): number => criterionValue(CRITERIA[name], merger.merge(u, v), sample);
  const lattice = new Lattice(region, ...latticeSize(penalties.basis, choice, POINTS_A_DECADE));
  lattice.values.set(lattice.values.map((_, i) => objective(lattice.u(i), lattice.v(i))));
  if (lattice.descend(objective, STARTS, PRECISION)) return [lattice.best.u, lattice.best.v];
  throw new InputError(
    `no λ gives a usable ${choice.criterion} with ${sample.n} rows; use another criterion, or give lambda`,
  );
}

/** Unit-free responses are cut off here for the first guess. */
const WILD = 10;
/** Rows beyond the level, for each coefficient. */
const ENOUGH_BEYOND = 20;

/** A least-squares curve that wild values cannot pull far, moved to leave a share τ of the rows below it. */
export function firstGuess(loss: Loss, rows: LevelRows): Float64Array {
  const { penalties } = rows;
  const { basis } = penalties;
  const system = systemByRotations(basis, { ...rows, response: rows.response.map((y) => clamp(y, -WILD, WILD)) });
  const choice: Choice = { criterion: "reml", lambda: basis.penalties.map(() => null) };
  const region = searchRegion(penalties, { n: rows.weights.length, meanWeight: 1 }, choice);
  const [u, v] = chooseLambda(penalties, { system, knownScale: 0 }, choice, region);
  const mean = mergerFor(penalties, system).merge(u, v).solve();
  const residuals = residualsAbout(rows, mean);
  if (residuals.length * Math.min(loss.tau, 1 - loss.tau) < ENOUGH_BEYOND * basis.size) {
    const shift = quantile(residuals, loss.tau);
    return mean.map((value, j) => value + shift * basis.constant[j]);
  }
  // With many rows each interval can have a shift of its own, which follows a changing spread.
  const response = multiplyBanded(rows.design, mean);
  for (let interval = 0; interval < basis.intervals; interval++) {
    const [first, end] = rows.starts.subarray(interval, interval + 2);
    const shift = first < end ? clamp(quantile(residuals.subarray(first, end), loss.tau), -WILD, WILD) : 0;
    for (let i = first; i < end; i++) response[i] += shift;
  }
  return mergerFor(penalties, systemByRotations(basis, { ...rows, response }))
    .merge(u, v)
    .solve();
}

const MAX_ROUNDS = 16;
/** Signs of residuals come and go, so λ can hop about its fixed point. Moves then shrink by this each time they turn. */
const DAMPING = 0.5;
/** A λ that runs off to ∞ has settled when the edf moves less than this share of the tolerance. */
const EDF_SHARE = 0.1;

export async function settle(
  run: Run,
  loss: Loss,
  rows: LevelRows,
  choice: Choice,
  lambdaUnit: number,
  start: Float64Array,
): Promise<Settled> {
  const { penalties } = rows;
  const regionFor = (n: number): Region => searchRegion(penalties, { n, meanWeight: lambdaUnit }, choice);
  if (isGiven(choice)) {
    const { lowU, lowV } = regionFor(rows.weights.length);
    await run.breathe();
    return { ...loss.solve(rows, [lowU, lowV], start), logLambda: [lowU, lowV] };
  }
  let solution = solutionAt(loss, rows, start);
  let logLambda: number[] | undefined;
  let lastMove = 0;
  for (let round = 0, share = 1; round < MAX_ROUNDS; round++) {
    await run.breathe();
    const working = workingAt(loss, rows, solution);
    const chosen = chooseLambda(penalties, working, choice, regionFor(working.information));
    const from = logLambda ?? chosen;
    const merger = mergerFor(penalties, working.system);
    const move = merger.merge(chosen[0], chosen[1]).edf - merger.merge(from[0], from[1]).edf;
    if (move * lastMove < 0) share *= DAMPING;
    lastMove = move;
    const next = from.map((value, p) => value + share * (chosen[p] - value));
    const isNear = choice.edf === undefined && next.every((value, p) => Math.abs(value - from[p]) < loss.tolerance);
    if (logLambda && (isNear || Math.abs(share * move) < EDF_SHARE * loss.tolerance * (choice.edf ? 0.1 : 1))) break;
    logLambda = next;
    await run.breathe();
    solution = loss.solve(rows, logLambda, solution.coefficients);
  }
  return { ...solution, logLambda: logLambda as number[] };
}
