// The choice of λ for one working least-squares problem of the loop, under one penalty or two, or an adaptive one.
import { varianceWeights } from "../../basis/adaptive.ts";
import type { Run } from "../../engine/run.ts";
import { AdaptivePoint, type AdaptiveProblem } from "../../fit/adaptive/point.ts";
import { boundsOf, solveAdaptive, sopStep } from "../../fit/adaptive/search.ts";
import { latticeSize, searchRegion, toLogLambdas } from "../../fit/lambda-range.ts";
import { type Choice, isGiven } from "../../fit/options.ts";
import type { Units } from "../../fit/rows.ts";
import type { Scores } from "../../kernels/merger.ts";
import { leastRss, rowCount } from "../../kernels/system.ts";
import type { Band } from "../../math/band.ts";
import { Lattice } from "../../math/lattice.ts";
import { findRoot, type Region, refineMinimum } from "../../math/minimize.ts";
import type { SparseRows } from "../../math/sparse-rows.ts";
import { mergerFor, type Penalties } from "../../model/penalties.ts";

export interface Solved {
  coefficients: Float64Array;
  /** The root of X'WX + S. */
  factor: Band;
  scores: Scores;
}

/** Each method takes a reduced system, and the scale of its rows of weight 1. Each choice is by REML. */
export interface Smoothness {
  logLambda: Float64Array;
  /** Finds the best λ, near the last unless `isWide`. With no scale, that is estimated too. */
  search(run: Run, system: Float64Array, scale: number | undefined, isWide: boolean): Promise<void> | void;
  /** Moves λ most of the way to the nearest optimum. */
  refine(system: Float64Array, scale: number): void;
  solve(system: Float64Array): Solved;
}

const PRECISION = { spacing: 2e-3, noise: 1e-11 };

export class EvenSmoothness implements Smoothness {
  logLambda: Float64Array = new Float64Array(2);
  private readonly region: Region;

  constructor(
    private readonly penalties: Penalties,
    units: Pick<Units, "n" | "meanWeight">,
    private readonly choice: Choice,
  ) {
    this.region = searchRegion(penalties, units, choice);
    this.logLambda.set([this.region.highU, this.region.highV]);
  }

  private objective(system: Float64Array, scale: number | undefined): (u: number, v: number) => number {
    const merger = mergerFor(this.penalties, system);
    const contrasts = rowCount(system) - this.penalties.shape.M;
    return (u, v) => {
      const { prss, logRatio } = merger.merge(u, v);
      return logRatio + (scale ? prss / scale : contrasts * Math.log(leastRss(system) + prss));
    };
  }

  search(_: Run, system: Float64Array, scale: number | undefined, isWide: boolean): void {
    if (!isWide || isGiven(this.choice) || this.choice.edf !== undefined) {
      this.refine(system, scale);
      return;
    }
    const objective = this.objective(system, scale);
    const lattice = new Lattice(this.region, ...latticeSize(this.penalties.basis, this.choice, 1));
    for (let i = 0; i < lattice.values.length; i++) lattice.values[i] = objective(lattice.u(i), lattice.v(i));
    if (lattice.descend(objective, 2, PRECISION)) this.logLambda = Float64Array.of(lattice.best.u, lattice.best.v);
  }

  refine(system: Float64Array, scale: number | undefined): void {
    const { region, choice } = this;
    const [u, v] = this.logLambda;
    if (isGiven(choice)) return;
    if (choice.edf === undefined) {
      const objective = this.objective(system, scale);
      const point = { u, v, value: objective(u, v) };
      refineMinimum(objective, point, region, 0.4, PRECISION);
      this.logLambda = Float64Array.of(point.u, point.v);
      return;
    }
    const merger = mergerFor(this.penalties, system);
    const wanted = choice.edf;
    this.logLambda =
      choice.lambda[0] === null
        ? Float64Array.of(
            findRoot((at) => wanted - merger.merge(at, v).edf, region.lowU, region.highU),
            v,
          )
        : Float64Array.of(
            u,
            findRoot((at) => wanted - merger.merge(u, at).edf, region.lowV, region.highV),
          );
  }

  solve(system: Float64Array): Solved {
    const merger = mergerFor(this.penalties, system).merge(this.logLambda[0], this.logLambda[1]);
    return { coefficients: merger.solve(), factor: merger.factor, scores: merger };
  }
}

const SOP_STEPS = 3;

export class AdaptiveSmoothness implements Smoothness {
  logLambda: Float64Array;
  readonly weights: SparseRows;
  private readonly given: (number | null)[];

  constructor(
    private readonly penalties: Penalties,
    units: Pick<Units, "n" | "meanWeight">,
    { lambda }: Choice,
  ) {
    this.weights = varianceWeights(penalties.basis, lambda.length);
    this.given = lambda.map((value) =>
      value === null ? null : toLogLambdas(penalties, units, 0, Float64Array.of(value))[0],
    );
    this.logLambda = new Float64Array(lambda.length);
  }

  private problem(system: Float64Array, knownScale?: number): AdaptiveProblem {
    return { penalties: this.penalties, weights: this.weights, system, knownScale };
  }

  /** Only the first search, which has no scale, is wide: each costs tens of steps. */
  async search(run: Run, system: Float64Array, scale: number | undefined): Promise<void> {
    const options = { start: scale ? this.logLambda : undefined, given: this.given, breathe: () => run.breathe() };
    this.logLambda = (await solveAdaptive(this.problem(system, scale), options)).point.logLambda;
  }

  refine(system: Float64Array, scale: number): void {
    const problem = this.problem(system, scale);
    const bounds = boundsOf(problem, this.given);
    for (let step = 0; step < SOP_STEPS; step++)
      this.logLambda = sopStep(new AdaptivePoint(problem, this.logLambda), bounds);
  }

  solve(system: Float64Array): Solved {
    return new AdaptivePoint(this.problem(system, 1), this.logLambda);
  }
}
