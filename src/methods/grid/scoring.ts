// The scores of a projection: at one pair of λ in float64, or over a whole grid of them as a batch.
import { input, output, Status, scratch, shared, step } from "../../engine/job.ts";
import type { Run } from "../../engine/run.ts";
import { LIKELIHOOD_TOLERANCE, relativeGap } from "../../fit/contract.ts";
import { concatenate, dot } from "../../math/vector.ts";
import worker from "./grid.worker.ts";
import type { Projection } from "./projection.ts";
import { gridScore, SCORES_A_PAIR, type ScoreShape, type ScoreViews } from "./score-kernel.ts";

export interface GridScores {
  edf: number;
  /** Each of these two includes what no coefficients could fit. */
  rss: number;
  prss: number;
  /** tr(SΣ), for the cells' covariance Σ in units of the scale. On a complete grid it is the edf. */
  keptNoise: number;
  /** log|B'B + P| − log|P|₊, up to a constant. Only if it was asked for. */
  logRatio: number;
}

/** An item takes up to this many λ of y. */
const LONGEST_RUN = 128;
/** What the squares are scaled to add up to: high in the range of float32, so that a tiny share of them stays in it. */
const TOTAL = 1e20;
/** λ times a mode's roughness must lie within this factor of 1, for float32. */
const WIDEST_STIFFNESS = 1e30;
/** Past this, a mode is gone in float64 too. */
const MOST_STRENGTH = 1e200;

export class Scorer {
  private readonly shape: Omit<ScoreShape, "RATIO" | "run">;
  private readonly tables: Pick<ScoreViews, "roughness" | "squares" | "noise">;
  private readonly isComplete: boolean;
  private readonly views: ScoreViews;
  private readonly scoreOne: (item: number) => number;
  private readonly scores: GridScores = { edf: 0.5, rss: 0.5, prss: 0.5, keptNoise: 0.5, logRatio: 0.5 };
  private leastRss = 0;
  private squareUnit = 1;

  constructor(
    readonly projection: Projection,
    private readonly wantsRatio: boolean,
  ) {
    const [x, y] = projection.axes;
    this.shape = { kx: x.seen, ky: y.seen, free_x: x.free, free_y: y.free };
    this.isComplete = projection.totalNoise === projection.cells && projection.noise.every((own) => own === 1);
    this.tables = {
      roughness: concatenate([x, y].map(({ roughness, seen }) => roughness.subarray(0, seen))),
      squares: new Float64Array(x.seen * y.seen),
      noise: new Float64Array(x.seen * y.seen).map(
        (_, at) => projection.noise[Math.floor(at / x.seen) * x.size + (at % x.seen)],
      ),
    };
    const [lambda, folded, scores] = [2, 6 * y.seen, SCORES_A_PAIR].map((length) => new Float64Array(length));
    this.views = { ...this.tables, lambda, folded, scores };
    this.scoreOne = gridScore.twin(this.views, { ...this.shape, RATIO: +wantsRatio, run: 1 }, 0);
    this.setResponse(projection.modes, projection.leastRss);
  }

  /** Another response on the same grid. */
  setResponse(modes: Float64Array, leastRss: number): void {
    const [x, y] = this.projection.axes;
    const { squares } = this.tables;
    this.leastRss = leastRss;
    this.squareUnit = dot(modes, modes) / TOTAL || 1;
    for (let j = 0; j < y.seen; j++)
      for (let i = 0; i < x.seen; i++) squares[j * x.seen + i] = modes[j * x.size + i] ** 2 / this.squareUnit;
  }

  private read(raw: Float64Array, lane: number, edf: number): GridScores {
    const { scores, leastRss, squareUnit } = this;
    const at = SCORES_A_PAIR * lane;
    scores.edf = edf;
    scores.rss = leastRss + squareUnit * raw[at];
    scores.prss = leastRss + squareUnit * raw[at + 1];
    scores.keptNoise = this.isComplete ? edf : raw[at + 2];
    scores.logRatio = -raw[at + 3] - Math.LN2 * raw[at + 4];
    return scores;
  }

  /** The result is reused. */
  at(lambdaX: number, lambdaY: number): GridScores {
    const [x, y] = this.projection.axes;
    this.views.lambda[0] = Math.min(lambdaX, MOST_STRENGTH);
    this.views.lambda[1] = Math.min(lambdaY, MOST_STRENGTH);
    this.scoreOne(0);
    return this.read(this.views.scores, 0, x.edf(lambdaX) * y.edf(lambdaY));
  }

  /** Hands over the scores of every pair, with the λ of y running fastest. The edf is a product of the axes' own. */
  async over(run: Run, lambdas: Float64Array[], receive: (index: number, scores: GridScores) => void): Promise<void> {
    const { projection, shape, tables, wantsRatio } = this;
    const [across, down] = lambdas;
    const [edfX, edfY] = projection.axes.map((axis, a) => lambdas[a].map((lambda) => axis.edf(lambda)));
    const [suitsX, suitsY] = projection.axes.map(({ roughness, free, seen }) => (lambda: number) => {
      const ends = [lambda, lambda * roughness[free], lambda * roughness[seen - 1]].slice(0, seen > free ? 3 : 1);
      return ends.every((end) => end > 1 / WIDEST_STIFFNESS && end < WIDEST_STIFFNESS) || (!lambda && !wantsRatio);
    });
    const runs = Math.ceil(down.length / LONGEST_RUN);
    const length = Math.ceil(down.length / runs);
    const runSuits = Array.from({ length: runs }, (_, r) => down.subarray(r * length, (r + 1) * length).every(suitsY));
    const [lambda, scores] = [input(1 + length), output(SCORES_A_PAIR * length)];
    const blocks = {
      roughness: shared(tables.roughness),
      squares: shared(tables.squares),
      noise: shared(tables.noise),
    };
    const folded = scratch(6 * shape.ky);
    await run.execute({
      items: across.length * runs,
      steps: [step(gridScore, { ...blocks, lambda, folded, scores }, { ...shape, RATIO: +wantsRatio, run: length })],
      cost: shape.ky * (3 * shape.kx + length * (3 + (wantsRatio ? shape.kx : 0))),
      worker,
      load(item) {
        const [i, r] = [Math.floor(item / runs), item % runs];
        lambda.view[0] = Math.min(across[i], MOST_STRENGTH);
        for (let lane = 0; lane < length; lane++)
          lambda.view[1 + lane] = Math.min(down[Math.min(r * length + lane, down.length - 1)], MOST_STRENGTH);
        return suitsX(across[i]) && runSuits[r] ? Status.fitted : Status.needsFloat64;
      },
      store: (item) => {
        const [i, first] = [Math.floor(item / runs), (item % runs) * length];
        for (let j = first; j < Math.min(first + length, down.length); j++)
          receive(i * down.length + j, this.read(scores.view, j - first, edfX[i] * edfY[j]));
      },
      compare: (onGpu) => {
        let worst = 0;
        for (let lane = 0; lane < length; lane++) {
          const { rss, prss, keptNoise, logRatio } = this.read(onGpu(scores), lane, 1);
          const exact = this.read(scores.view, lane, 1);
          const gap = (own: number, other: number): number => (own === other ? 0 : relativeGap(own, other));
          const ratioGap = wantsRatio ? Math.abs(logRatio - exact.logRatio) / (2 * LIKELIHOOD_TOLERANCE) : 0;
          worst = Math.max(
            worst,
            gap(rss, exact.rss),
            gap(prss, exact.prss),
            gap(keptNoise, exact.keptNoise),
            ratioGap,
          );
        }
        return worst;
      },
    });
  }
}
