// Means of smooth functions of a normal variable, good to about 1e-7 for the log-likelihood of a link.
import { symmetricEigen } from "../../math/eigen.ts";

/** Adds `mass` times a function's value and its first two derivatives to `sums`. */
export type Integrand = (eta: number, mass: number, sums: Float64Array) => void;

/** Gauss-Hermite nodes and masses, from the recurrence of the polynomials (Golub and Welsch 1969). */
function hermiteRule(count: number): { nodes: Float64Array; masses: Float64Array } {
  const jacobi = new Float64Array(count * count);
  for (let i = 1; i < count; i++) jacobi[i * count + i - 1] = jacobi[(i - 1) * count + i] = Math.sqrt(i);
  const firsts = new Float64Array(count).fill(1, 0, 1);
  return { nodes: symmetricEigen(jacobi, count, firsts), masses: firsts.map((first) => first * first) };
}

/** The widest standard deviation that each rule serves, and its nodes. */
const RULES = [
  [0.1, 4],
  [0.3, 7],
  [0.55, 14],
].map(([widest, count]) => ({ widest, ...hermiteRule(count) }));

/** Past those, η is wide beside the bend of a link, and even steps of η do better. They reach this many deviations. */
const REACH = 6.4;
const STEP = 0.5;
const MOST_STEPS = 400;

export function addNormalMean(of: Integrand, mean: number, variance: number, weight: number, sums: Float64Array): void {
  const sd = Math.sqrt(variance);
  for (const { widest, nodes, masses } of RULES) {
    if (sd > widest) continue;
    for (let i = 0; i < nodes.length; i++) of(mean + sd * nodes[i], weight * masses[i], sums);
    return;
  }
  const step = Math.max(STEP / sd, REACH / MOST_STEPS);
  for (let z = step / 2; z < REACH; z += step) {
    const mass = (weight * step * Math.exp((-z * z) / 2)) / Math.sqrt(2 * Math.PI);
    of(mean - sd * z, mass, sums);
    of(mean + sd * z, mass, sums);
  }
}
