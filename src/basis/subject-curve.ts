// The basis of one subject's curve, turned so that its penalties are diagonal. Every direction is penalized, which is what
// tells the subjects' curves from the population's.
import { InputError } from "../data/errors.ts";
import { ArrowFactor } from "../math/arrow.ts";
import { clamp } from "../math/minimize.ts";
import { addAt } from "../math/runs.ts";
import { combine } from "../math/singular.ts";
import { multiplyRows, type SparseRows } from "../math/sparse-rows.ts";
import { concatenate, dot, orthonormalize } from "../math/vector.ts";
import { basisRows } from "./basis.ts";
import { isFree, smoothDirections } from "./directions.ts";
import { readSmoothTerm, type SmoothBasis, type SmoothTerm, type SmoothTermOptions } from "./smooth-basis.ts";

export interface TurnedBasis {
  /** On the plain basis. */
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

/** Over the rows, makes the free functions orthonormal and the rough ones orthogonal to them. No roughness changes. */
function separateOver(rows: SparseRows, free: Float64Array[], rough: Float64Array[]): void {
  free.forEach((vector, f) => {
    const values = multiplyRows(rows, vector);
    const squares = dot(values, values);
    // Fewer distinct times than free functions.
    if (squares < 1e-20 * rows.count) return;
    for (const later of [...free.slice(f + 1), ...rough])
      addAt(later, 0, -dot(values, multiplyRows(rows, later)) / squares, vector, 0, vector.length);
    vector.set(vector.map((entry) => entry * Math.sqrt(rows.count / squares)));
  });
}

/**
 * Beside the penalty on roughness there is a ridge on all coefficients (Rodríguez-Álvarez et al. 2019, §4.2). Given
 * `times` it is mgcv's factor smooth instead, with a variance for each function that roughness leaves free.
 */
export function turnForSubjects(basis: SmoothBasis, times?: Float64Array): TurnedBasis {
  const all = smoothDirections(basis, undefined);
  const penalized = all.filter((direction) => !isFree(direction));
  const [rough, unturned] = [penalized, all.filter(isFree)].map((some) => some.map(({ vector }) => vector));
  const free = constantFirst(basis, unturned);
  if (times) separateOver(basisRows(basis.plain, times), free, rough);
  const directions = [...rough, ...free].map((vector) => Array.from(vector));
  const penalty = (name: string, entry: (j: number) => number): TurnedBasis["penalties"][0] => ({
    name,
    diagonal: directions.map((_, j) => entry(j)),
  });
  const nameOf = (f: number): string => (f === 0 ? "level" : free.length === 2 ? "slope" : `trend ${f}`);
  const others = times
    ? free.map((_, f) => penalty(nameOf(f), (j) => +(j === rough.length + f)))
    : [penalty("ridge", () => 1)];
  const roughness = rough.length > 0 ? [penalty("roughness", (j) => penalized[j]?.squares[0] ?? 0)] : [];
  return { directions, penalties: [...roughness, ...others] };
}

type Turn = (turned: Float64Array) => Float64Array;

/** From each subject's run of turned coefficients, or of a turned row of the design, to the basis's own. */
export function turnBack(basis: SmoothBasis, { directions }: TurnedBasis): { coefficients: Turn; row: Turn } {
  const { size } = basis;
  const own = directions.map((vector) => basis.coefficientsOf(Float64Array.from(vector)));
  const factor = new ArrowFactor({ border: size, levels: 0, block: 0 });
  factor.factorize(concatenate(own.map((a) => [...own.map((b) => dot(a, b)), 0])), new Float64Array(size));
  const duals = own.flatMap((_, j) => combine(own, factor.solve(new Float64Array(size).fill(1, j, j + 1))));
  const along =
    (vectors: Float64Array[]): Turn =>
    (turned) => {
      const out = new Float64Array(turned.length);
      for (let at = 0; at < turned.length; at += size)
        for (let j = 0; j < size; j++) addAt(out, at, turned[at + j], vectors[j], 0, size);
      return out;
    };
  return { coefficients: along(own), row: along(duals) };
}
