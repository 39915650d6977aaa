// The choice of (λx, λy): the criterion over a whole grid of pairs as one batch, and then a float64 polish.
import type { Run } from "../../engine/run.ts";
import type { Choice } from "../../fit/options.ts";
import { Lattice } from "../../math/lattice.ts";
import { clamp, findRoot, type Region, refineMinimum } from "../../math/minimize.ts";
import type { Axis } from "../../model/grid/axis.ts";
import { GridCriteria, type GridCriterion } from "./criteria.ts";
import type { Projection } from "./projection.ts";
import { type GridScores, Scorer } from "./scoring.ts";

const POINTS_AN_AXIS = 64;
const STARTS = 3;
/** At the ends of the search, every penalized mode is within this share of being kept whole, or lost whole. */
const END_SHARE = 1e-6;
/** What `Lattice` takes for no value. */
const UNUSABLE = 1e30;

/** Of log λ. With no penalized mode in sight, every λ gives the same fit. */
function rangeOf({ roughness, free, seen }: Axis): [number, number] {
  return seen > free ? [Math.log(END_SHARE / roughness[seen - 1]), -Math.log(END_SHARE * roughness[free])] : [0, 0];
}

export interface Found {
  lambda: number[];
  atBoundary: boolean;
}

export class Search {
  readonly scorer: Scorer;
  readonly criteria: GridCriteria;
  private readonly region: Region;
  private readonly measure: (scores: GridScores) => number;
  private readonly noise: number;

  constructor(
    private readonly projection: Projection,
    unit: number,
    private readonly choice: Choice,
  ) {
    this.scorer = new Scorer(projection, choice.criterion === "reml");
    this.criteria = new GridCriteria(projection, unit, choice.scale);
    const objective = this.criteria.objective(choice.criterion as GridCriterion);
    this.measure = (scores) => {
      const value = objective(scores);
      return Number.isFinite(value) ? value : UNUSABLE;
    };
    const [[lowU, highU], [lowV, highV]] = projection.axes.map((axis, a) =>
      choice.lambda[a] === null ? rangeOf(axis) : [0, 0],
    );
    this.region = { lowU, highU, lowV, highV };
    this.noise = 1e-14 * projection.cells;
  }

  private lambdaOf(axis: number, logLambda: number): number {
    return this.choice.lambda[axis] ?? Math.exp(logLambda);
  }

  private readonly objective = (u: number, v: number): number =>
    this.measure(this.scorer.at(this.lambdaOf(0, u), this.lambdaOf(1, v)));

  private found(u: number, v: number): Found {
    const { lowU, highU, lowV, highV } = this.region;
    const isAtEnd = (at: number, low: number, high: number): boolean => low < high && (at < low + 1 || at > high - 1);
    return {
      lambda: [this.lambdaOf(0, u), this.lambdaOf(1, v)],
      atBoundary: isAtEnd(u, lowU, highU) || isAtEnd(v, lowV, highV),
    };
  }

  private forEdf(run: Run, edf: number): Found {
    const { axes } = this.projection;
    const edfAt = (u: number): number => axes[0].edf(this.lambdaOf(0, u)) * axes[1].edf(this.lambdaOf(1, u));
    const root = findRoot((u) => edf - edfAt(u), ...rangeOf(axes[this.choice.lambda.indexOf(null)]));
    if (Math.abs(edfAt(root) - edf) > 1e-3)
      run.warn(`edf ${edf} is out of reach, so the nearest was used: ${edfAt(root).toPrecision(4)}`);
    return this.found(root, root);
  }

  async run(run: Run): Promise<Found> {
    const { region, choice, noise } = this;
    if (choice.edf !== undefined) return this.forEdf(run, choice.edf);
    if (!choice.lambda.includes(null)) return this.found(0, 0);
    const [across, down] = [region.lowU < region.highU, region.lowV < region.highV].map((isOpen) =>
      isOpen ? POINTS_AN_AXIS : 1,
    );
    const lattice = new Lattice(region, across, down);
    const lambdas = [
      new Float64Array(across).map((_, i) => this.lambdaOf(0, lattice.u(i * down))),
      new Float64Array(down).map((_, j) => this.lambdaOf(1, lattice.v(j))),
    ];
    await this.scorer.over(run, lambdas, (index, scores) => {
      lattice.values[index] = this.measure(scores);
    });
    if (lattice.descend(this.objective, STARTS, { spacing: 1e-3, noise }))
      return this.found(lattice.best.u, lattice.best.v);
    run.warn(`no λ gives a usable ${choice.criterion}, so the smoothest surface was taken`);
    return this.found(region.highU, region.highV);
  }

  /** The nearest minimum to a fit's λ, for another response. */
  near(lambda: number[], modes: Float64Array, leastRss: number): number[] {
    const { region, objective, noise } = this;
    this.scorer.setResponse(modes, leastRss);
    const u = clamp(Math.log(lambda[0]), region.lowU, region.highU);
    const v = clamp(Math.log(lambda[1]), region.lowV, region.highV);
    const point = { u, v, value: objective(u, v) };
    refineMinimum(objective, point, region, 0.5, { spacing: 0.1, noise });
    return this.found(point.u, point.v).lambda;
  }
}
