// From a grid's scores to the criteria that users see, in their own units.
import { smallSampleTerm } from "../../kernels/criteria.ts";
import type { Projection } from "./projection.ts";
import type { GridScores } from "./scoring.ts";

export const GRID_CRITERIA = ["gcv", "reml", "aic", "aicc", "ubre"] as const;
export type GridCriterion = (typeof GRID_CRITERIA)[number];

/** With fewer residual degrees of freedom, GCV is 0/0. */
const LEAST_RESIDUAL_DF = 1e-3;
/** A cell's squared residual is never taken to be below this, so that an exact fit has finite criteria. */
export const LEAST_SQUARE = 1e-30;

/** −ℓ of `count` normal observations with a sum of squares in units of `unit`², at a known scale or at the best. */
export function misfit(squares: number, count: number, unit: number, knownScale?: number): number {
  if (knownScale !== undefined)
    return ((squares * unit * unit) / knownScale + count * Math.log(2 * Math.PI * knownScale)) / 2;
  return (count / 2) * (1 + Math.log(2 * Math.PI * (squares / count + LEAST_SQUARE)) + 2 * Math.log(unit));
}

export class GridCriteria {
  private readonly cells: number;
  private readonly totalNoise: number;
  private readonly free: number;

  constructor(
    { cells, totalNoise, axes }: Projection,
    private readonly unit: number,
    private readonly knownScale?: number,
  ) {
    this.cells = cells;
    this.totalNoise = totalNoise;
    this.free = axes[0].free * axes[1].free;
  }

  /** On a complete grid, 1/(1 − edf/n)². Filled cells are not independent, and tr(SΣ)/tr Σ allows for that (Altman 1990). */
  private inflation({ keptNoise }: GridScores): number {
    const left = 1 - keptNoise / this.totalNoise;
    return left * this.cells > LEAST_RESIDUAL_DF ? 1 / (left * left) : Infinity;
  }

  private parameters({ edf }: GridScores): number {
    return this.knownScale === undefined ? edf + 1 : edf;
  }

  deviance({ rss }: GridScores): number {
    return rss * this.unit * this.unit;
  }

  gcv(scores: GridScores): number {
    const inflation = this.inflation(scores);
    return inflation < Infinity ? (this.deviance(scores) / this.cells) * inflation : Infinity;
  }

  reml({ prss, logRatio }: GridScores): number {
    return misfit(prss, this.cells - this.free, this.unit, this.knownScale) + logRatio / 2;
  }

  aic(scores: GridScores): number {
    return 2 * (this.parameters(scores) + misfit(scores.rss, this.cells, this.unit, this.knownScale));
  }

  aicc(scores: GridScores): number {
    return this.aic(scores) + smallSampleTerm(this.parameters(scores), this.cells);
  }

  ubre(scores: GridScores): number {
    return this.deviance(scores) / this.cells + (this.knownScale ?? 1) * ((2 * scores.edf) / this.cells - 1);
  }

  /** What a search minimizes: it ranks λ as the criterion does, in units of log-likelihood. */
  objective(name: GridCriterion): (scores: GridScores) => number {
    const { cells } = this;
    if (name === "reml") return (scores) => this.reml(scores);
    if (name === "aicc") return (scores) => this.aicc(scores) / 2;
    if (name !== "gcv") return (scores) => this.aic(scores) / 2;
    return (scores) => (cells / 2) * Math.log((scores.rss / cells + LEAST_SQUARE) * this.inflation(scores));
  }
}
