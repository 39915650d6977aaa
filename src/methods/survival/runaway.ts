// A partial likelihood has no finite maximum if some unpenalized direction puts every failure at the top of its risk
// set. Newton's method then gains a fixed share at each step, where it would otherwise converge quadratically.
import { type Expansion, expand, type IrlsContext, type Source, solveAt } from "../../fit/additive/irls.ts";
import { devianceOf } from "../../kernels/row-pass.ts";
import { diagonalAt } from "../../math/arrow.ts";

const MOST_STEPS = 100;
/** Of the decrement, over the mean weight of a row. */
const FLAT = 1e-7;
/** On the way to infinity each decrement is about 1/e of the last. */
const SLOW = 0.1;
/** Of the step's largest part, in standard errors at 0. */
const PART_OF_STEP = 0.02;
/** Of the curvature at 0: far above the rounding of the information, and far below what would move another estimate. */
const TETHER = 1e-9;

export interface Climb {
  reached: Expansion;
  /** The working coefficients that are on their way to infinity. */
  runaway: number[];
}

export async function climb(
  { run, space }: IrlsContext,
  start: Expansion,
  logLambda: Float64Array,
  weight: number,
): Promise<Climb> {
  const { shape, penalized } = space;
  let reached = start;
  let last: { decrement: number; step: Float64Array } | undefined;
  for (let steps = 0; steps < MOST_STEPS; steps++) {
    const solver = solveAt(space, reached, logLambda);
    if (!solver) break;
    const { decrement, step } = solver;
    if (decrement < FLAT * weight) {
      if (!last || decrement < SLOW * last.decrement) return { reached, runaway: [] };
      break;
    }
    last = { decrement, step };
    const { origin, gram, source } = reached;
    const ceiling = (devianceOf(gram) + solver.penaltyAt(origin)) * (1 + 1e-11);
    let next: Expansion | undefined;
    for (let share = 1; share > 1e-9 && !next; share /= 2) {
      const point = origin.map((value, a) => value + share * step[a]);
      const trial = await expand(run, source, point, "fisher");
      if (devianceOf(trial.gram) + solver.penaltyAt(point) <= ceiling) next = trial;
    }
    if (!next) break;
    reached = next;
  }
  if (!last) return { reached, runaway: [] };
  const parts = last.step.map((value, a) => Math.abs(value) * Math.sqrt(start.gram[diagonalAt(shape, a)]));
  const least = PART_OF_STEP * Math.max(...parts);
  return { reached, runaway: [...parts.keys()].filter((a) => a >= penalized && parts[a] > least) };
}

/** Ties the runaway coefficients to where they got, by a trace of curvature, so that the others can be fitted. */
export function tethered({ space: { shape } }: IrlsContext, start: Expansion, { reached, runaway }: Climb): Source {
  const { source } = start;
  return {
    ...source,
    async gram(run, beta, kind) {
      const gram = await source.gram(run, beta, kind);
      for (const a of runaway) {
        const stiffness = TETHER * start.gram[diagonalAt(shape, a)];
        const gap = beta[a] - reached.origin[a];
        gram[diagonalAt(shape, a)] += stiffness;
        gram[a * (shape.border + 1) + shape.border] -= stiffness * gap;
        gram[gram.length - 2] += stiffness * gap * gap;
      }
      return gram;
    },
  };
}
