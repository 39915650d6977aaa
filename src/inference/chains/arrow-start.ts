// Where the general sampler's chains begin.
import { InputError } from "../../data/errors.ts";
import type { ChainTwin } from "../../kernels/chain-twin.ts";
import type { PenalizedSolver } from "../../kernels/penalized-solver.ts";
import { clamp } from "../../math/minimize.ts";
import type { RandomStream } from "../../math/random.ts";
import type { Walk } from "./proposals.ts";
import type { PluggedLikelihood, Target } from "./target.ts";

/** Chains start this many standard deviations apart. */
const DISPERSION = 1.5;

/** Each λ that is sampled, and then each extra. */
export function walksOf(
  { lambdaPriors, logLambda }: Target,
  solver: PenalizedSolver,
  likelihood?: PluggedLikelihood,
): Walk[] {
  const { dimensions } = solver.balance();
  const ofLambda = lambdaPriors.flatMap(({ low, high }, place) => {
    const spread = Math.sqrt(2 / Math.max(dimensions[place], 0.5));
    return low < high ? [{ place, centre: clamp(logLambda[place], low, high), spread }] : [];
  });
  const extras = likelihood?.extras ?? [];
  return [...ofLambda, ...extras.map(({ centre, spread }, e) => ({ place: logLambda.length + 1 + e, centre, spread }))];
}

/** Writes a position and whitened coefficients about the fit, drawn nearer until the quadratic is a fair guide there. */
export function writeStart(
  target: Target,
  walks: Walk[],
  twin: ChainTwin,
  random: RandomStream,
  state: Float64Array,
): void {
  const { logLambda, lambdaPriors, scalePrior, scale, df, origin } = target;
  const width = state.length - origin.length;
  const scaleSpread = scalePrior.isHeld ? 0 : Math.sqrt(2 / Math.max(df, 8));
  state.set(logLambda);
  for (let reach = DISPERSION; reach > 1e-12; reach /= 2) {
    state[logLambda.length] = Math.log(scale) + reach * scaleSpread * random.normal(logLambda.length);
    for (const { place, centre, spread } of walks) {
      const { low = -Infinity, high = Infinity } = lambdaPriors[place] ?? {};
      state[place] = clamp(centre + reach * spread * random.normal(place), low, high);
    }
    for (let a = width; a < state.length; a++) state[a] = reach * Math.sqrt(scale) * random.normal(a);
    if (!twin.startAt(state.subarray(0, width), state.subarray(width))) continue;
    if (twin.remainder() < scale * (50 + origin.length)) return;
  }
  throw new InputError("the fit lies on the edge of its family's range, where a chain cannot start; try another link");
}
