// A subject pulls the fit towards itself, so its score is too small. The jackknife turns each score into the one that moves
// the fit as far as leaving the subject out does, at the same penalty (Mancl and DeRouen 2001).
import type { ArrowFactor } from "../../../math/arrow.ts";
import { addAt, dotAt } from "../../../math/runs.ts";
import { dot, gather } from "../../../math/vector.ts";
import type { GroupSolver } from "./group-solver.ts";
import { denseFactor } from "./system.ts";

/** Past this many subjects the jackknife only costs time: the plain sandwich is as good. */
export const MOST_JACKKNIFED = 1000;
/** A subject cannot be left out if the others hold less than this share of what is known of some coefficient. */
const LEAST_SHARE = 1e-8;

/** Row i of one subject, on every coefficient. The result may be reused from row to row. */
type RowAt = (i: number) => Float64Array;

/**
 * Gives what adds G(A − G)⁻¹s to a subject's score s, where G is the gram of its `count` rows and A that of the fit with its
 * penalty. A subject that cannot be left out keeps its score.
 */
export function scoreInflater(gram: Float64Array, { active, stiffness, factor }: GroupSolver) {
  const [size, stride] = [active.length, stiffness.length + 1];
  const ridge = gather(stiffness, active);
  const factors: ArrowFactor[] = [];

  /** Undefined unless each pivot keeps a share of `whole`: against its own diagonal, rounding would pass. */
  function solved(matrix: Float64Array, added: Float64Array, whole: (j: number) => number, side: Float64Array) {
    const order = side.length;
    factors[order] ??= denseFactor(order);
    const own = factors[order];
    const holds = (_: number, j: number): boolean => own.values[j * (order + 2)] ** 2 > LEAST_SHARE * whole(j);
    return own.factorize(matrix, added, 0) && side.every(holds) ? own.solve(side) : undefined;
  }

  /** As U′(I − UA⁻¹U′)⁻¹UA⁻¹s, which is cheaper with fewer rows than coefficients. */
  function byRows(count: number, rowAt: RowAt, score: Float64Array): Float64Array | undefined {
    const rows = Array.from({ length: count }, (_, i) => gather(rowAt(i), active));
    const [matrix, side] = [new Float64Array(count * (count + 1)), new Float64Array(count)];
    rows.forEach((row, a) => {
      const moved = factor.solve(row.slice());
      side[a] = dot(moved, score);
      for (let b = a; b < count; b++) matrix[a * (count + 1) + b] = -dot(moved, rows[b]);
    });
    const shifts = solved(matrix, new Float64Array(count).fill(1), () => 1, side);
    if (!shifts) return;
    const extra = new Float64Array(size);
    for (let a = 0; a < count; a++) addAt(extra, 0, shifts[a], rows[a], 0, size);
    return extra;
  }

  function byCoefficients(count: number, rowAt: RowAt, score: Float64Array): Float64Array | undefined {
    const [own, rest] = [0, 1].map(() => new Float64Array(size * (size + 1)));
    for (let i = 0; i < count; i++) {
      const row = gather(rowAt(i), active);
      for (let a = 0; a < size; a++) addAt(own, a * (size + 2), row[a], row, a, size - a);
    }
    for (let a = 0; a < size; a++)
      for (let b = a; b < size; b++) {
        own[b * (size + 1) + a] = own[a * (size + 1) + b];
        rest[a * (size + 1) + b] = gram[active[a] * stride + active[b]] - own[a * (size + 1) + b];
      }
    const move = solved(rest, ridge, (j) => gram[active[j] * (stride + 1)] + ridge[j], score);
    return move?.map((_, a) => dotAt(own, a * (size + 1), move, 0, size));
  }

  return (count: number, rowAt: RowAt, score: Float64Array): void => {
    (count < size ? byRows : byCoefficients)(count, rowAt, gather(score, active))?.forEach((extra, a) => {
      score[active[a]] += extra;
    });
  };
}
