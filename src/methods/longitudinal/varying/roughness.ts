// The roughness penalty of each curve, and the decades over which its λ matters.
import { hasFixedSize, type Term } from "../../../basis/options.ts";
import { extent } from "../../../math/vector.ts";
import type { Sample } from "./data.ts";
import type { Setting } from "./setting.ts";

/** With no more distinct times than `most`, each is a knot, and a penalized curve is a smoothing spline. */
export function termWith({ plan: { term }, times }: Sample, k: number, most: number = k): Term {
  if (hasFixedSize(term)) return term;
  return times.length <= most ? { ...term, knots: "all" } : { ...term, k };
}

export interface Roughness {
  /** A power is log₁₀ of the ridge on the smoothest function that is penalized. Past these the curve hardly changes. */
  low: number;
  high: number;
  /** The power that leaves about this share of the functions free. */
  powerKeeping(share: number): number;
  lambdaAt(power: number, curve: number): number;
  ridgeAt(lambda: ArrayLike<number>): Float64Array;
}

export function roughnessOf({ sample, roughness, edges, design: { k, curves } }: Setting): Roughness {
  const [least, most] = extent(roughness.filter((value) => value > 0));
  // A pseudo-response is in the units of its own curve, so there a covariate's units cancel.
  const exponent = sample.plan.method === "component" ? 0 : 2;
  const squares = sample.covariates.flatMap(({ centres, spread }) => centres.map(() => spread ** exponent));
  return {
    low: Math.floor(Math.log10(least / most)) - 2,
    high: 4,
    powerKeeping: (share) => Math.log10(least / Math.max(least, roughness.slice().sort()[Math.floor(share * k)])),
    lambdaAt: (power, curve) => (10 ** power * squares[curve]) / least,
    ridgeAt: (lambda) =>
      new Float64Array(edges[edges.length - 1]).map((_, j) => {
        const curve = Math.floor(j / k);
        // So large a ridge is as good as a constraint, and its square still fits in float32.
        return curve < curves ? Math.min((lambda[curve] / squares[curve]) * roughness[j % k], 1e15) : 0;
      }),
  };
}
