// Where the truth is at the edge of a shape (flat, straight or 0), the shape pushes the fit away from it, and a replicate
// as far again, so percentiles miss it (Andrews 2000). Bias-aware replicates therefore also draw where that edge is.
import type { Resample } from "../../inference/loop-bootstrap.ts";
import { forwardSolve } from "../../math/band.ts";
import { createRows, expandRow, multiplyRows } from "../../math/sparse-rows.ts";
import { dot } from "../../math/vector.ts";
import { mergerFor } from "../../model/penalties.ts";
import { type Constrained, ShapedSystem } from "./constrained.ts";
import type { Anchor } from "./replicates.ts";
import type { Constraint } from "./shapes.ts";

/** An inequality is near if the fit clears it by less than one of these, in standard errors. */
const REACHES = [0.01, 0.125, 0.25, 0.5, 1, 2];
/** A replicate takes the largest of them that is below a normal draw with this standard deviation. */
const REACH_SD = 2;
/** The data reject equalities that add more than this to χ². Many that are each near can be far off together. */
const MOST_COST = 25;

/** With the inequalities of `held` made equalities, by adding their opposites. */
function holding(constraint: Constraint, held: number[]): Constraint {
  const { rows, bounds } = constraint.inequalities;
  const { count, width } = rows;
  const sources = [...bounds.keys(), ...held];
  const sign = (i: number): number => (i < count ? 1 : -1);
  const both = createRows(sources.length, width);
  sources.forEach((source, i) => {
    for (let l = 0; l < width; l++) {
      both.columns[i * width + l] = rows.columns[source * width + l];
      both.values[i * width + l] = sign(i) * rows.values[source * width + l];
    }
  });
  const inequalities = { rows: both, bounds: Float64Array.from(sources, (source, i) => sign(i) * bounds[source]) };
  return { ...constraint, inequalities };
}

/** How many standard errors inside each inequality the fit lies. */
function clearancesOf(
  { penalties, solution, scale }: Anchor,
  constraint: Constraint,
  system: Float64Array,
): Float64Array {
  const { rows, bounds } = constraint.inequalities;
  const { factor } = mergerFor(penalties, system).merge(solution.logLambda[0], solution.logLambda[1]);
  return multiplyRows(rows, solution.coefficients).map((value, i) => {
    const normal = expandRow(rows, i, new Float64Array(factor.size));
    forwardSolve(factor, normal);
    return (value - bounds[i]) / Math.sqrt(scale * dot(normal, normal));
  });
}

export interface Edge {
  constraint: Constraint;
  /** A curve near the fit that meets it. */
  start: Float64Array;
}

/** Half of the resamples keep the fit's constraint, and half hold the near inequalities as equalities. */
export function edgeDrawer(fit: Anchor, constraint: Constraint, system: Float64Array): (resample: Resample) => Edge {
  const { penalties, solution, scale } = fit;
  const clearances = clearancesOf(fit, constraint, system);
  const solve = (own: Constraint): Constrained => new ShapedSystem(own, system).solve(solution.logLambda, false);
  const most = solve(constraint).scores.prss + MOST_COST * scale;
  const edges = REACHES.flatMap((reach) => {
    const near = [...clearances.keys()].filter((i) => clearances[i] < reach);
    const held = holding(constraint, near);
    const { converged, scores, coefficients } = solve(held);
    return converged && scores.prss <= most ? [{ reach, constraint: held, start: coefficients }] : [];
  });
  const pastThePenalties = penalties.basis.penalties.length * penalties.basis.size;
  return (resample) => {
    const drawn = REACH_SD * resample.noise(pastThePenalties);
    return edges.filter(({ reach }) => reach < drawn).at(-1) ?? { constraint, start: solution.coefficients };
  };
}
