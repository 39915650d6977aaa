// The sandwich covariance, which lets a subject's errors be correlated in any way.
import type { Run } from "../../../engine/run.ts";
import { addAt, dotAt } from "../../../math/runs.ts";
import { lessFit, rowWriter, subjectCount } from "./design.ts";
import type { GroupSolver } from "./group-solver.ts";
import { scoreInflater } from "./jackknife.ts";
import { denseFactor, type System } from "./system.ts";

/** A symmetric matrix as the sum of the outer products of these vectors. */
export type Root = Float64Array[];

/** Of four neighbouring vectors, which share each store, to an upper triangle. */
function addOuterProducts(four: Float64Array, size: number, total: Float64Array): void {
  for (let j = 0; j < size; j++) {
    const a = four[j];
    const b = four[size + j];
    const c = four[2 * size + j];
    const d = four[3 * size + j];
    for (let l = j, to = j * (size + 2); l < size; l++, to++)
      total[to] += a * four[l] + b * four[size + l] + c * four[2 * size + l] + d * four[3 * size + l];
  }
}

/** A root of Σ vv' over `count` vectors, with no more vectors than each has entries. */
export async function compress(
  run: Run,
  count: number,
  size: number,
  vectorAt: (i: number) => Float64Array,
): Promise<Root> {
  const total = new Float64Array(size * (size + 1));
  const four = new Float64Array(4 * size);
  await run.loop(Math.ceil(count / 4), (block) => {
    four.fill(0);
    for (let i = 4 * block; i < Math.min(count, 4 * block + 4); i++) four.set(vectorAt(i), (i % 4) * size);
    addOuterProducts(four, size | 0, total);
  });
  const factor = denseFactor(size);
  factor.factorize(total, new Float64Array(size), 1e-13, true);
  const rows = Array.from({ length: size }, (_, j) =>
    factor.values.slice(j * (size + 1), j * (size + 1) + size).fill(0, 0, j),
  );
  return rows.filter((row, j) => row[j] > 0);
}

/** A⁻¹v on the coefficients that were kept, and 0 on the others. */
export function solveKept({ active, factor }: GroupSolver, v: Float64Array): Float64Array {
  const out = new Float64Array(v.length);
  factor.solve(Float64Array.from(active, (j) => v[j])).forEach((value, i) => {
    out[active[i]] = value;
  });
  return out;
}

export interface Sandwich {
  /** Of A⁻¹(Σ ss')A⁻¹, where s is a subject's score. */
  root: Root;
  /** The variance of a score along the coefficients from `first` up to `end`, over what independent errors of variance 1 would give. */
  dispersion(first: number, end: number): number;
}

export async function sandwichOf(run: Run, system: System, solver: GroupSolver, jackknife = false): Promise<Sandwich> {
  const design = lessFit(system.design, solver.departure);
  const { starts, response } = design;
  const size = system.anchor.length;
  const rowAt = rowWriter(design);
  const score = new Float64Array(size);
  const inflate = jackknife ? scoreInflater(system.gram, solver) : undefined;
  const meat = await compress(run, subjectCount(design), size, (subject) => {
    score.fill(0);
    for (let row = starts[subject]; row < starts[subject + 1]; row++)
      addAt(score, 0, response[row], rowAt(row), 0, size);
    inflate?.(starts[subject + 1] - starts[subject], (i) => rowAt(starts[subject] + i), score);
    return score;
  });
  const root = meat.map((v) => solveKept(solver, v));
  const freedoms = solver.freedoms();
  return {
    root,
    dispersion(first, end) {
      const trace = meat.reduce((total, v, i) => total + dotAt(v, first, root[i], first, end - first), 0);
      return Math.max(trace, 0) / freedoms.subarray(first, end).reduce((total, share) => total + share, 1e-12);
    },
  };
}
