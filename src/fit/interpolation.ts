// The CPU's short cut for a dense sweep of one penalty. Each score is analytic in a strip about the real log λ axis, so
// polynomials through a few exact values give the rest to about 1e-12, at a cost that does not depend on k.
import type { Run } from "../engine/run.ts";
import { Interpolant } from "../math/interpolant.ts";
import { extent, sum } from "../math/vector.ts";

export type Columns<Name extends string> = Record<Name, Float64Array>;

/** The kernels' scores have their poles π from the axis. Their logarithms may have some at π/2, but in short cells that is far. */
export const CELLS = { wide: { cell: 2, order: 16 }, narrow: { cell: 1 / 16, order: 6 } };

/** Nanoseconds for one λ. */
const COST = 60;
/** Interpolation must save this many exact values for each that it takes. */
const POINTS_A_NODE = 8;
const POINTS_A_TURN = 2 ** 15;

/** Undefined if it would not pay, if a GPU should do the work, or if some exact value is not finite. */
export async function interpolated<Name extends string>(
  run: Run,
  logLambdas: Float64Array,
  { cell, order }: typeof CELLS.wide,
  exactly: (logLambdas: Float64Array) => Promise<Columns<Name>>,
): Promise<Columns<Name> | undefined> {
  const { length } = logLambdas;
  const range = extent(logLambdas);
  if (length < POINTS_A_NODE * Interpolant.nodeCount(range, cell, order) || (await run.gpuFor(length * COST)))
    return undefined;
  const interpolant = new Interpolant(range, cell, order);
  const known = Object.entries<Float64Array>(await run.part(0.3, () => exactly(interpolant.nodes)));
  if (!known.every(([, values]) => Number.isFinite(sum(values)))) return undefined;
  const columns = known.map(([name, values]) => ({
    name,
    differences: interpolant.fit(values),
    out: new Float64Array(length),
  }));
  await run.loop(Math.ceil(length / POINTS_A_TURN), (turn) => {
    const first = turn * POINTS_A_TURN;
    const points = logLambdas.subarray(first, first + POINTS_A_TURN);
    for (const { differences, out } of columns) interpolant.evaluate(differences, points, out.subarray(first));
  });
  return Object.fromEntries(columns.map(({ name, out }) => [name, out])) as Columns<Name>;
}
