// One least-squares system under a shape: its solution at a λ, and the choice of that λ.
import { InputError } from "../../data/errors.ts";
import { latticeSize } from "../../fit/lambda-range.ts";
import { type Choice, isGiven } from "../../fit/options.ts";
import { CRITERIA, criterionValue, type Sample, UNUSABLE } from "../../kernels/criteria.ts";
import type { Merger, Scores } from "../../kernels/merger.ts";
import { leastRss, rightSide, rootOf, rowCount } from "../../kernels/system.ts";
import { backSolve, multiply } from "../../math/band.ts";
import { projectOnto } from "../../math/cone.ts";
import { Lattice } from "../../math/lattice.ts";
import { findRoot, type Region, refineMinimum } from "../../math/minimize.ts";
import { dot } from "../../math/vector.ts";
import { mergerFor } from "../../model/penalties.ts";
import type { Constraint } from "./shapes.ts";

export interface Constrained {
  logLambda: number[];
  coefficients: Float64Array;
  /** The sums of squares and the edf are the constrained curve's. The determinants are those without the shape. */
  scores: Scores;
  converged: boolean;
}

export interface Search {
  choice: Choice;
  region: Region;
  /** Unit-free, or 0 if it is estimated. */
  knownScale: number;
}

export const SHAPE_CRITERIA = ["reml", "gcv", "ubre", "aic", "aicc"] as const;

const POINTS_A_DECADE = 2;
const STARTS = 3;
const PRECISION = { spacing: 1e-3, noise: 1e-9 };
/** For a replicate, whose λ needs only to vary as the fit's would. */
const ROUGHLY = { spacing: 0.5, noise: 1e-3 };
/** A λ whose criterion is this far above the best is not looked at more closely. */
const HOPELESS = 2;

export class ShapedSystem {
  private readonly merger: Merger;

  /** `tension` holds right-hand sides for the rows of the penalties. */
  constructor(
    private readonly constraint: Constraint,
    private readonly system: Float64Array,
    tension?: Float64Array,
  ) {
    this.merger = mergerFor(constraint.penalties, system, undefined, tension);
  }

  /** The edf is the trace of the hat matrix on the face where the solution lies: each active inequality takes a direction out. */
  solve([u, v]: number[], withEdf: boolean = true): Constrained {
    const { merger, system, constraint } = this;
    const { factor, prss, logRatio, edf } = merger.merge(u, v);
    const { point, cost, blocked, converged } = projectOnto(constraint.inequalities, factor, merger.solve());
    // Where neither rows nor penalty hold the curve, rounding can. The least λ of the search is as good as 0, and does.
    const least = constraint.penalties.landmarks[0].bottom + Math.log(rowCount(system));
    if (!converged && u < least) return this.solve([least, v], withEdf);
    constraint.clear(point);
    const data = rootOf(system, constraint.penalties.shape);
    const z = rightSide(data);
    const misses = multiply(data, point).map((value, j) => value - z[j]);
    let lost = 0;
    for (const direction of withEdf ? blocked : []) {
      backSolve(factor, direction);
      multiply(data, direction, direction);
      lost += dot(direction, direction);
    }
    const scores = { edf: Math.max(0, edf - lost), rss: dot(misses, misses), prss: prss + cost, logRatio };
    return { logLambda: [u, v], coefficients: point, scores: { ...scores, logRestriction: 0 }, converged };
  }

  /** With `near`, only the minimum closest to it is sought. */
  choose({ choice, region, knownScale }: Search, near?: number[]): number[] {
    if (isGiven(choice)) return [region.lowU, region.lowV];
    if (choice.edf !== undefined) return this.reach(region, choice.edf);
    const { system, constraint } = this;
    const { basis, shape } = constraint.penalties;
    const criterion = CRITERIA[choice.criterion as (typeof SHAPE_CRITERIA)[number]];
    const sample = { n: rowCount(system), leastRss: leastRss(system), free: shape.M, knownScale };
    const objective = (u: number, v: number): number => {
      const { scores, converged } = this.solve([u, v], criterion.needsEdf);
      return converged ? criterionValue(criterion, scores, sample) : UNUSABLE;
    };
    if (near) {
      const point = { u: near[0], v: near[1], value: objective(near[0], near[1]) };
      refineMinimum(objective, point, region, 1.5, ROUGHLY);
      return [point.u, point.v];
    }
    const lattice = new Lattice(region, ...latticeSize(basis, choice, POINTS_A_DECADE));
    if (criterion.needsEdf) lattice.values.set(lattice.values.map((_, i) => objective(lattice.u(i), lattice.v(i))));
    else this.scanReml(lattice, sample);
    if (lattice.descend(objective, STARTS, PRECISION)) return [lattice.best.u, lattice.best.v];
    throw new InputError(
      `no λ gives a usable ${choice.criterion} with ${sample.n} rows; use another criterion, or give lambda`,
    );
  }

  /**
   * The misfit is at least what it is without the shape, and at least what it is at any smaller λ. That rules most of
   * the lattice out, and those points keep their lower bound.
   */
  private scanReml(lattice: Lattice, sample: Sample): void {
    const { values } = lattice;
    const { misfit, complexity } = CRITERIA.reml;
    const complexities = values.map((_, i) => {
      const free = this.merger.merge(lattice.u(i), lattice.v(i));
      values[i] = misfit(free, sample) + complexity(free);
      return complexity(free);
    });
    const open = new Set(values.keys());
    for (let best = Infinity; open.size > 0; ) {
      const next = [...open].reduce((lowest, i) => (values[i] <= values[lowest] ? i : lowest));
      if (values[next] > best + HOPELESS) return;
      open.delete(next);
      const [u, v] = [lattice.u(next), lattice.v(next)];
      const { scores, converged } = this.solve([u, v], false);
      values[next] = converged ? misfit(scores, sample) + complexities[next] : UNUSABLE;
      best = Math.min(best, values[next]);
      for (const i of converged ? open : []) {
        if (lattice.u(i) >= u && lattice.v(i) >= v)
          values[i] = Math.max(values[i], misfit(scores, sample) + complexities[i]);
      }
    }
  }

  /** The edf jumps where an inequality comes or goes, so the one reached may fall beside the one wanted. */
  private reach({ lowU, highU, lowV, highV }: Region, edf: number): number[] {
    const along = (share: number): number[] => [lowU + share * (highU - lowU), lowV + share * (highV - lowV)];
    return along(findRoot((share) => edf - this.solve(along(share)).scores.edf, 0, 1));
  }
}
