// Between the user's λ and the kernels' log λ, which is free of the units of x, y and the weights.
import type { Basis } from "../basis/basis.ts";
import { clamp, type Region } from "../math/minimize.ts";
import { DECADE, type Penalties } from "../model/penalties.ts";
import type { Choice } from "./options.ts";
import type { Units } from "./rows.ts";

type Weighting = Pick<Units, "n" | "meanWeight">;

/** This far past the ends of the search, a λ is as good as 0 or ∞. */
const REACH = 8 * DECADE;

function writeLogs(lambdas: Float64Array, shift: number, lowest: number, highest: number, out: Float64Array): void {
  for (let i = 0; i < out.length; i++) {
    out[i] = clamp(Math.log(lambdas[i]) + shift, lowest, highest);
  }
}

export function toLogLambdas(
  { basis, landmarks }: Penalties,
  { n, meanWeight }: Weighting,
  p: number,
  lambdas: Float64Array,
): Float64Array {
  const shift = Math.log(basis.penalties[p].unit) - Math.log(meanWeight);
  const logs = new Float64Array(lambdas.length);
  writeLogs(lambdas, shift, landmarks[p].bottom + Math.log(n) - REACH, landmarks[p].top + Math.log(n) + REACH, logs);
  return logs;
}

export function toUserLambda(basis: Basis, meanWeight: number, p: number, logLambda: number): number {
  return (Math.exp(logLambda) * meanWeight) / basis.penalties[p].unit;
}

/** Where the search runs. A given λ makes its axis a point. */
export function searchRegion(penalties: Penalties, units: Weighting, { lambda }: Pick<Choice, "lambda">): Region {
  const logN = Math.log(units.n);
  const ends = (p: number): [number, number] => {
    const given = lambda[p];
    if (given === undefined) return [0, 0];
    if (given === null) return [penalties.landmarks[p].bottom + logN, penalties.landmarks[p].top + logN];
    const [at] = toLogLambdas(penalties, units, p, Float64Array.of(given));
    return [at, at];
  };
  const [lowU, highU] = ends(0);
  const [lowV, highV] = ends(1);
  return { lowU, highU, lowV, highV };
}

/** Lattice points along each axis, at about `density` a decade, or a third of that if both are searched. */
export function latticeSize(
  { size, spec }: Basis,
  { lambda }: Pick<Choice, "lambda">,
  density: number,
): [number, number] {
  const perDecade = lambda[0] === null && lambda[1] === null ? density / 3 : density;
  const points = (p: number): number =>
    lambda[p] === null ? Math.ceil(perDecade * (12 + 2 * spec.orders[p] * Math.log10(size))) + 1 : 1;
  return [points(0), points(1)];
}

/** Whether an estimated λ ran off to 0 or ∞. */
export function isAtBoundary({ landmarks }: Penalties, n: number, p: number, logLambda: number): boolean {
  const perRow = logLambda - Math.log(n);
  return perRow < landmarks[p].bottom + DECADE || perRow > landmarks[p].top - DECADE;
}
