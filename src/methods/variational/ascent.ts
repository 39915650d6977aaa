// Raises the lower bound. A round matches a quadratic to the rows under the present factors, and finds the best factors
// for it. That is a natural-gradient step of length 1 (Knowles and Minka 2011), and it is shortened until the bound rises.
import { InputError } from "../../data/errors.ts";
import type { Run } from "../../engine/run.ts";
import { devianceOf } from "../../kernels/row-pass.ts";
import type { Goal } from "./goal.ts";
import { movedTo, type Quadratic, traceOfProduct } from "./quadratic.ts";
import { bestFactors, type Factors } from "./variances.ts";

export interface State {
  /** What gave the factors, and what matches the rows under them. Both are about the factors' mean. */
  quadratic: Quadratic;
  matched: Quadratic;
  factors: Factors;
  /** How far the expected log-likelihood of the rows lies above that of `quadratic`. */
  correction: number;
  /** The bound, before `spreadCost`. */
  height: number;
  converged: boolean;
}

/** Of the bound. It leaves the estimates within about a thousandth of their standard errors. */
const ENOUGH = 1e-8;
const MOST_ROUNDS = 3000;
const LEAST_SHARE = 2 ** -14;
/** Of log λ, in a full step. It shrinks as the step's square, so that a short enough step must lead uphill. */
const REACH = 8;
/** A loss this small, for each row, is the error of quadrature. */
const NOISE = 1e-8;

async function stateFrom(
  run: Run,
  goal: Goal,
  given: Quadratic,
  x: Float64Array,
  limits: { reach: number; enough: number },
): Promise<State | undefined> {
  const { best: factors, converged } = await bestFactors(run, goal, given, x, limits);
  if (factors.value === Infinity) return undefined;
  const { solver, scale } = factors;
  const { shape } = goal.space;
  const quadratic = movedTo(shape, given, solver.beta);
  if (!goal.match) return { quadratic, matched: quadratic, factors, correction: 0, height: -factors.value, converged };
  const inverse = solver.inverted(!goal.isBayes);
  const matched = await goal.match(run, { mean: solver.beta, inverse, scale });
  const excess = quadratic.gram.map((entry, at) => entry - matched.gram[at]);
  const correction = (devianceOf(excess) / scale + traceOfProduct(shape, excess, inverse)) / 2;
  if (!Number.isFinite(correction)) return undefined;
  return { quadratic, matched, factors, correction, height: correction - factors.value, converged };
}

/** Where the rows say little, η starts so wide that the mean of eᶯ is absurd. Every row then gets weight until it is not. */
async function firstState(run: Run, goal: Goal, start: Quadratic, x: Float64Array, enough: number): Promise<State> {
  let state = await stateFrom(run, goal, start, x, { reach: goal.match ? 2 : Infinity, enough });
  let even: Float64Array | undefined;
  for (let weight = 1e-4; goal.evenGram && weight < 1e4 && !(state && state.correction > -goal.n); weight *= 10) {
    even ??= await goal.evenGram(run);
    const gram = even.map((entry, at) => start.gram[at] + weight * entry);
    const next = await stateFrom(run, goal, { ...start, gram }, x, { reach: 0, enough });
    if (next && !(state && next.height < state.height)) state = next;
  }
  if (state) return state;
  throw new InputError("the coefficients are not determined under these priors; use a smaller k, or firmer priors");
}

/** Stops when a round gains less than `enough`. `visit` sees each state that is kept. */
export async function ascend(
  run: Run,
  goal: Goal,
  start: Quadratic,
  x: Float64Array,
  enough: number,
  visit?: (state: State) => void,
): Promise<State> {
  let state = await firstState(run, goal, start, x, enough / 10);
  visit?.(state);
  if (!goal.match) return state;
  let [share, lastGain] = [1, Infinity];
  for (let round = 0; round < MOST_ROUNDS && share >= LEAST_SHARE; round++) {
    const { quadratic, matched, factors, height } = state;
    const gram = quadratic.gram.map((entry, at) => entry + share * (matched.gram[at] - entry));
    const limits = { reach: REACH * share * share, enough: enough / 10 };
    const next = await run.part(0.1, () => stateFrom(run, goal, { ...matched, gram }, factors.x, limits));
    const gain = next ? next.height - height : -Infinity;
    if (!next || gain < 0) {
      if (-gain < share * (enough + NOISE * goal.n) && share < 1) return state;
      if (-gain < enough && share === 1) return state;
      share /= 2;
      continue;
    }
    state = next;
    visit?.(state);
    if (gain < enough * share) return state;
    // Full steps can swing across the top and gain little each time. An occasional half step lands between.
    share = gain > lastGain / 2 && share === 1 && round % 4 === 3 ? 0.5 : Math.min(1, 1.5 * share);
    lastGain = gain;
  }
  return { ...state, converged: false };
}

/** With the height after each round. A prior pulls λ back from its plateau; without one, it gets a second chance. */
export async function summit(
  run: Run,
  goal: Goal,
  start: Quadratic,
  x: Float64Array,
): Promise<{ state: State; heights: number[] }> {
  async function from(quadratic: Quadratic, point: Float64Array): Promise<{ state: State; heights: number[] }> {
    const heights: number[] = [];
    return { state: await ascend(run, goal, quadratic, point, ENOUGH, ({ height }) => heights.push(height)), heights };
  }
  const pulledBack = (point: Float64Array): Float64Array =>
    point.map((value, j) => Math.min(value, goal.plateaus[j] ?? value));
  const first = await from(start, goal.isBayes ? pulledBack(x) : x);
  const { matched, factors, height } = first.state;
  if (goal.isBayes || !goal.match || goal.plateaus.every((edge, j) => factors.x[j] <= edge)) return first;
  const second = await from(matched, pulledBack(factors.x));
  return second.state.height > height ? second : first;
}
