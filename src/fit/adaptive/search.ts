// REML for an adaptive P-spline. The SOP fixed point (Rodríguez-Álvarez et al. 2019, equation 14) finds the basin from
// afar, but converges only linearly, so Newton's method finishes.
import { leastRss, rowCount } from "../../kernels/system.ts";
import { clamp } from "../../math/minimize.ts";
import { type Bounds, newton, type Probe } from "../../math/newton.ts";
import { dot } from "../../math/vector.ts";
import { DECADE } from "../../model/penalties.ts";
import { AdaptivePoint, type AdaptiveProblem } from "./point.ts";

export interface AdaptiveSearch {
  /** Log λ of an earlier solution to a like problem. */
  start?: Float64Array;
  /** For each variance, its log λ if that is given. */
  given?: readonly (number | null)[];
  /** Awaited between steps. */
  breathe?(): Promise<void> | void;
}

const MAX_SOP_STEPS = 30;
/** SOP hands over once a step gains less than this, in log-likelihood. */
const SLOW = 0.05;
/** Of the fall that Newton's method still predicts: to compare starts, and to finish. */
const ROUGHLY = 1e-3;
const ENOUGH = 1e-10;
/** Of the curve's own mean square. */
const ROUNDING = 1e-20;

const varianceCount = ({ weights }: AdaptiveProblem): number => weights.columns[weights.columns.length - 1] + 1;

export function boundsOf(problem: AdaptiveProblem, given?: AdaptiveSearch["given"]): Bounds {
  const { bottom, top } = problem.penalties.landmarks[0];
  const end = (perRow: number): Float64Array =>
    new Float64Array(varianceCount(problem)).map((_, l) => given?.[l] ?? perRow + Math.log(rowCount(problem.system)));
  return { low: end(bottom), high: end(top) };
}

const within = ({ low, high }: Bounds, logLambda: Float64Array): Float64Array =>
  logLambda.map((value, l) => clamp(value, low[l], high[l]));

/** One step of SOP, in O(k): the log λ that come after this point's. */
export function sopStep(point: AdaptivePoint, bounds: Bounds = boundsOf(point.problem)): Float64Array {
  const { edf, penalty } = point.balance;
  const moved = point.logLambda.map((value, l) =>
    edf[l] > 0 ? value + Math.log((point.scale * edf[l]) / penalty[l]) : value,
  );
  return within(bounds, moved);
}

/** REML often has several minima. These are the best ordinary P-spline, to a decade, and one that is barely penalized. */
function coldStarts(problem: AdaptiveProblem, bounds: Bounds): AdaptivePoint[] {
  const { bottom, saturation } = problem.penalties.landmarks[0];
  const at = (perRow: number): AdaptivePoint =>
    new AdaptivePoint(problem, within(bounds, bounds.low.slice().fill(perRow + Math.log(rowCount(problem.system)))));
  let best = at(saturation);
  for (let perRow = saturation - DECADE; perRow > bottom + 4 * DECADE; perRow -= DECADE) {
    const next = at(perRow);
    if (next.value < best.value) best = next;
  }
  return varianceCount(problem) > 1 ? [best, at(bottom + 8 * DECADE)] : [best];
}

/** Whether the curve leaves only rounding of the response, in which a search would find false minima. */
function isExact({ problem, coefficients, scores }: AdaptivePoint): boolean {
  const size = (rowCount(problem.system) * dot(coefficients, coefficients)) / coefficients.length;
  return leastRss(problem.system) + scores.prss < ROUNDING * size;
}

function probeOf(point: AdaptivePoint): Probe & { point: AdaptivePoint } {
  const count = point.logLambda.length;
  return {
    point,
    x: point.logLambda,
    value: point.value,
    gradient: async () => point.gradient(),
    async hessian(free) {
      const all = point.hessian();
      const part = new Float64Array(free.length ** 2);
      for (let i = 0; i < free.length; i++) {
        for (let j = 0; j < free.length; j++) part[i * free.length + j] = all[free[i] * count + free[j]];
      }
      return part;
    },
  };
}

export async function solveAdaptive(
  problem: AdaptiveProblem,
  { start, given, breathe }: AdaptiveSearch = {},
): Promise<{ point: AdaptivePoint; converged: boolean }> {
  const bounds = boundsOf(problem, given);
  const visit = async (logLambda: Float64Array): Promise<AdaptivePoint> => {
    await breathe?.();
    return new AdaptivePoint(problem, logLambda);
  };
  if (given && !given.includes(null)) return { point: await visit(bounds.low), converged: true };
  const stiffest = start ? undefined : await visit(bounds.high);
  if (stiffest && isExact(stiffest)) return { point: stiffest, converged: true };
  const descend = (from: AdaptivePoint, enough: number) =>
    newton(async (x) => probeOf(await visit(x)), probeOf(from), bounds, enough);
  const ends = [];
  for (const point of start ? [await visit(within(bounds, start))] : coldStarts(problem, bounds))
    ends.push(await descend(await bySop(point, bounds, visit), ROUGHLY));
  // Of two ends in one minimum, rounding must not pick.
  const lowest = ends.map(({ best }) => best.point).reduce((a, b) => (b.value < a.value - ROUGHLY ? b : a));
  const { best, converged } = await descend(lowest, ENOUGH);
  return { point: best.point, converged };
}

async function bySop(
  from: AdaptivePoint,
  bounds: Bounds,
  visit: (logLambda: Float64Array) => Promise<AdaptivePoint>,
): Promise<AdaptivePoint> {
  let point = from;
  for (let step = 0, gain = Infinity; step < MAX_SOP_STEPS && gain > SLOW; step++) {
    const next = await visit(sopStep(point, bounds));
    gain = point.value - next.value;
    if (gain > 0) point = next;
  }
  return point;
}
