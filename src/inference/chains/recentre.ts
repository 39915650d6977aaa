// The samplers build their proposals on a quadratic. Priors can move the posterior far from the fit, most of all from
// a separated one, so the quadratic is taken again where the posterior lies.
import type { Run } from "../../engine/run.ts";
import { type Expansion, expand, irls, type Source } from "../../fit/additive/irls.ts";
import { PenalizedSolver } from "../../kernels/penalized-solver.ts";
import { devianceOf } from "../../kernels/row-pass.ts";
import { clamp } from "../../math/minimize.ts";
import { type PriorRow, withRows } from "./free-prior.ts";
import type { Posterior } from "./posterior.ts";
import type { LambdaPrior, Target } from "./target.ts";

const MOST_UPDATES = 10;
/** A change in log λ that is not worth another fit. */
const SETTLED = 0.5;
const MOST_HALVINGS = 30;

/** Far out the weights vanish and scoring steps lead nowhere. Halves the coefficients while that helps. */
async function drawnIn(run: Run, from: Expansion, penalties: PenalizedSolver): Promise<Expansion> {
  const height = ({ gram, origin }: Expansion): number => devianceOf(gram) + penalties.penaltyAt(origin);
  let best = from;
  for (let i = 0; i < MOST_HALVINGS; i++) {
    const trial = await expand(
      run,
      from.source,
      best.origin.map((value) => value / 2),
      "fisher",
    );
    if (!(height(trial) < height(best))) break;
    best = trial;
  }
  return best;
}

/** The fixed-point update of Fellner and Schall, for each λ that has a gamma prior. */
function updated(logLambda: Float64Array, priors: LambdaPrior[], solver: PenalizedSolver, scale: number): Float64Array {
  const { dimensions, roughness } = solver.balance();
  return logLambda.map((u, j) => {
    const { shape, rate, low, high } = priors[j];
    if (shape === 0) return u;
    const ratio = ((2 * shape + Math.max(dimensions[j], 0)) * scale) / (2 * rate * Math.exp(u) + roughness[j]);
    return clamp(u + Math.log(ratio), low, high);
  });
}

/** `rows` are those of a prior on the unpenalized coefficients, or none. */
export async function recentre(
  run: Run,
  posterior: Posterior,
  priors: LambdaPrior[],
  rows: PriorRow[],
  hasConverged: boolean,
): Promise<Pick<Target, "gram" | "origin" | "logLambda" | "priorGram">> {
  const { space, source, scale } = posterior;
  let { origin, logLambda } = posterior;
  let gram = withRows(posterior.gram, origin, rows);
  if (source && (rows.length > 0 || priors.some(({ shape }) => shape > 0))) {
    const shrunk: Source = {
      ...source,
      gram: async (own, beta, kind) => withRows(await source.gram(own, beta, kind), beta, rows),
    };
    const context = { run, space, leastDeviance: 0, knownScale: scale };
    let next = hasConverged ? logLambda : Float64Array.from(priors, ({ centre }) => centre);
    for (let i = 0; i < MOST_UPDATES; i++) {
      const from: Expansion = { source: shrunk, origin, gram, kind: "fisher" };
      const start = await drawnIn(run, from, new PenalizedSolver(space).setLambda(next));
      const solved = await irls(context, shrunk, start, next, "fisher");
      if (!solved) break;
      ({ gram, origin } = solved.expansion);
      logLambda = next;
      next = updated(next, priors, solved.solver, scale);
      if (logLambda.every((u, j) => !(Math.abs(next[j] - u) > SETTLED))) break;
    }
  }
  const priorGram = rows.length > 0 ? withRows(new Float64Array(gram.length), origin, rows) : undefined;
  return { gram, origin, logLambda, priorGram };
}
