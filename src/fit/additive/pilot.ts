// A large fit takes its first steps on a sample of the rows, which saves most of its passes over all of them.
import type { Run } from "../../engine/run.ts";
import { createSpace, type workingColumns } from "../../model/additive/space.ts";
import { DECADE } from "../../model/penalties.ts";
import { expand, irls, MANY_ROWS, type Source, sourceOf } from "./irls.ts";
import { lambdaRanges } from "./lambda-range.ts";
import { Rows } from "./rows.ts";

/** A prime, so that the sample does not fall in step with a cycle in the rows. */
const STRIDE = 17;

/** Coefficients near the fit's. Undefined if the fit is small or linear, or the sample cannot settle them. */
export async function pilotCoefficients(
  run: Run,
  { data, layout, family, chosen }: Rows,
  { columns, owners }: ReturnType<typeof workingColumns>,
  constant: Float64Array,
): Promise<Record<"raw" | "working", Float64Array> | undefined> {
  if (family.isLinear || chosen.length < MANY_ROWS || layout.shape.levels > 0) return undefined;
  const space = createSpace(layout, columns, owners);
  const sample = new Uint32Array(Math.floor(chosen.length / STRIDE)).map((_, i) => chosen[i * STRIDE]);
  const own = sourceOf(new Rows(data, layout, family, sample), space.transform);
  // In float64 on any back end, so that both start from the same point.
  const source: Source = { ...own, gram: (later, beta) => own.gram(later, beta, "fisher") };
  const start = await expand(run, source, space.transform.project(constant), "rough");
  const light = lambdaRanges(space, start.gram).map(({ middle }) => middle - 2 * DECADE);
  const solved = await irls({ run, space, leastDeviance: 0 }, source, start, light, "rough");
  return solved?.converged
    ? { working: solved.solver.beta, raw: space.transform.expand(solved.solver.beta) }
    : undefined;
}
