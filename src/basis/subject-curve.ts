// The basis of one subject's curve, turned so that its penalties are diagonal. Every direction is penalized, which is what
// tells the subjects' curves from the population's.
import { InputError } from "../data/errors.ts";
import { clamp } from "../math/minimize.ts";
import { addAt } from "../math/runs.ts";
import { combine } from "../math/singular.ts";
import { dot, orthonormalize } from "../math/vector.ts";
import { isFree, smoothDirections } from "./directions.ts";
import { readSmoothTerm, type SmoothBasis, type SmoothTerm, type SmoothTermOptions } from "./smooth-basis.ts";

export interface TurnedBasis {
  /** On the plain basis. As the basis's own coefficients they are orthonormal. */
  directions: number[][];
  /** For each variance, its penalty on each direction. */
  penalties: { name: string; diagonal: number[] }[];
}

export function readSubjectTerm(options: SmoothTermOptions): SmoothTerm {
  if (options.basis !== undefined && !["pspline", "natural", "osullivan"].includes(options.basis))
    throw new InputError('a curve for each subject takes basis "pspline", "natural" or "osullivan"');
  if (options.adaptive !== undefined) throw new InputError("a curve for each subject cannot be adaptive");
  if (options.knots === "all") throw new InputError('a curve for each subject cannot have knots "all"; give k');
  const term = readSmoothTerm(options);
  if (term.plain.orders.length > 1) throw new InputError("a curve for each subject takes one order of penalty");
  return term;
}

/** Half of a typical subject's visits, since the cost of a fit grows with k for every subject. */
export const defaultSubjectSize = (visits: number): number => clamp(Math.round(visits / 2), 5, 20);

/** The same span as `free`, with the constant first. */
function constantFirst(basis: SmoothBasis, free: Float64Array[]): Float64Array[] {
  const constant = basis.coefficientsOf(basis.plain.constant);
  const mixes = [Float64Array.from(free, (vector) => dot(basis.coefficientsOf(vector), constant))];
  // The axis nearest to the constant is the one that it replaces.
  const sizes = Array.from(mixes[0], Math.abs);
  const nearest = sizes.indexOf(Math.max(...sizes));
  for (const j of free.keys()) if (j !== nearest) mixes.push(new Float64Array(free.length).fill(1, j, j + 1));
  orthonormalize(mixes);
  return mixes.flatMap((mix) => combine(free, mix));
}

const FREE_NAMES = ["level", "slope"];

/**
 * Beside the penalty on roughness there is a ridge on all coefficients (Rodríguez-Álvarez et al. 2019, §4.2); or, with
 * `splitsFree`, a variance for each direction that roughness leaves free, as in a factor smooth of mgcv.
 */
export function turnForSubjects(basis: SmoothBasis, splitsFree: boolean): TurnedBasis {
  const all = smoothDirections(basis, undefined);
  const rough = all.filter((direction) => !isFree(direction));
  const free = constantFirst(
    basis,
    all.filter(isFree).map(({ vector }) => vector),
  );
  const directions = [...rough.map(({ vector }) => vector), ...free].map((vector) => Array.from(vector));
  const penalty = (name: string, entry: (j: number) => number) => ({
    name,
    diagonal: directions.map((_, j) => entry(j)),
  });
  const others = splitsFree
    ? free.map((_, f) => penalty(FREE_NAMES[f] ?? `bend ${f - 1}`, (j) => +(j === rough.length + f)))
    : [penalty("ridge", () => 1)];
  const roughness = rough.length > 0 ? [penalty("roughness", (j) => rough[j]?.squares[0] ?? 0)] : [];
  return { directions, penalties: [...roughness, ...others] };
}

/** Maps each subject's run of turned values to the basis's own. Being a rotation, it serves coefficients and rows alike. */
export function turnBack(basis: SmoothBasis, { directions }: TurnedBasis, turned: Float64Array): Float64Array {
  const { size } = basis;
  const own = directions.map((vector) => basis.coefficientsOf(Float64Array.from(vector)));
  const out = new Float64Array(turned.length);
  for (let at = 0; at < turned.length; at += size)
    for (let j = 0; j < size; j++) addAt(out, at, turned[at + j], own[j], 0, size);
  return out;
}
