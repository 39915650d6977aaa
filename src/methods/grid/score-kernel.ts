import shader from "../../../shaders/grid-score.wgsl";
import productLibrary from "../../../shaders/lib/product.wgsl";
import { type Kernel, Status } from "../../engine/job.ts";

export type ScoreViews = Record<"roughness" | "squares" | "noise" | "lambda" | "folded" | "scores", Float64Array>;
export type ScoreShape = Record<"RATIO" | "kx" | "ky" | "free_x" | "free_y" | "run", number>;

export const SCORES_A_PAIR = 5;

/** The product is kept between 2⁻¹⁰⁰ and 2⁹⁰⁰, so a block of 8 factors may be as small as 2⁻⁹⁰⁰. */
const BLOCK = 8;
const RESCALING = 1000;
const TINY = 2 ** -100;
const HUGE = 2 ** RESCALING;

function fold({ squares, noise, folded }: ScoreViews, kept: Float64Array, lost: Float64Array): void {
  const kx = kept.length;
  for (let j = 0; 6 * j < folded.length; j++) {
    let lostLost = 0;
    let lostKept = 0;
    let keptKept = 0;
    let keptNoise = 0;
    for (let i = 0, at = j * kx; i < kx; i++, at++) {
      const gone = lost[i] * squares[at];
      lostLost += gone * lost[i];
      lostKept += gone * kept[i];
      keptKept += kept[i] * kept[i] * squares[at];
      keptNoise += kept[i] * noise[at];
    }
    folded[6 * j] = lostLost;
    folded[6 * j + 1] = 2 * lostKept;
    folded[6 * j + 2] = keptKept;
    // The two shares add up to 1.
    folded[6 * j + 3] = lostLost + lostKept;
    folded[6 * j + 4] = lostKept + keptKept;
    folded[6 * j + 5] = keptNoise;
  }
}

function score({ roughness, lambda, folded, scores }: ScoreViews, { kx, ky }: ScoreShape, lane: number): void {
  const strength = lambda[1 + lane];
  let rss = 0;
  let prss = 0;
  let keptNoise = 0;
  for (let j = 0, at = 0; j < ky; j++, at += 6) {
    const stiffness = strength * roughness[kx + j];
    const kept = 1 / (1 + stiffness);
    const lost = stiffness * kept;
    rss += folded[at] + lost * (folded[at + 1] + lost * folded[at + 2]);
    prss += folded[at + 3] + lost * folded[at + 4];
    keptNoise += kept * folded[at + 5];
  }
  scores[SCORES_A_PAIR * lane] = rss;
  scores[SCORES_A_PAIR * lane + 1] = prss;
  scores[SCORES_A_PAIR * lane + 2] = keptNoise;
}

/** Each mode of x as a pair, the shares lost and kept. Pairs of 1 and 0 pad it to whole blocks, and stand for modes left out. */
function paddedShares(kx: number): Float64Array {
  return new Float64Array(2 * BLOCK * Math.ceil(kx / BLOCK)).map((_, at) => 1 - (at % 2));
}

function multiplyLosses(
  views: ScoreViews,
  shape: ScoreShape,
  lane: number,
  all: Float64Array,
  penalized: Float64Array,
) {
  const { roughness, lambda, scores } = views;
  const { kx, ky, free_y } = shape;
  let product = 1;
  let exponent = 0;
  for (let j = 0; j < ky; j++) {
    const stiffness = lambda[1 + lane] * roughness[kx + j];
    const y = stiffness / (1 + stiffness);
    const x = j < free_y ? penalized : all;
    // A block at a time, since each step of the running product waits for the last.
    for (let at = 0; at < x.length; at += 2 * BLOCK) {
      const a = (x[at] + x[at + 1] * y) * (x[at + 2] + x[at + 3] * y);
      const b = (x[at + 4] + x[at + 5] * y) * (x[at + 6] + x[at + 7] * y);
      const c = (x[at + 8] + x[at + 9] * y) * (x[at + 10] + x[at + 11] * y);
      const d = (x[at + 12] + x[at + 13] * y) * (x[at + 14] + x[at + 15] * y);
      product *= a * b * (c * d);
      if (product < TINY) {
        product *= HUGE;
        exponent -= RESCALING;
      }
    }
  }
  scores[SCORES_A_PAIR * lane + 3] = Math.log(product);
  scores[SCORES_A_PAIR * lane + 4] = exponent;
}

export const gridScore: Kernel<ScoreViews, ScoreShape> = {
  name: "grid-score",
  shader: [productLibrary, shader].join("\n"),
  passes: ({ ky, run }) => [
    { entry: "fold", lanes: ky },
    { entry: "score", lanes: run },
  ],
  twin(views, shape) {
    const [kept, lost] = [new Float64Array(shape.kx), new Float64Array(shape.kx)];
    const [all, penalized] = [paddedShares(shape.kx), paddedShares(shape.kx)];
    return () => {
      for (let i = 0; i < shape.kx; i++) {
        const stiffness = views.lambda[0] * views.roughness[i];
        kept[i] = 1 / (1 + stiffness);
        lost[i] = stiffness * kept[i];
        all[2 * i] = lost[i];
        all[2 * i + 1] = kept[i];
      }
      if (shape.RATIO) penalized.set(all.subarray(2 * shape.free_x), 2 * shape.free_x);
      fold(views, kept, lost);
      for (let lane = 0; lane < shape.run; lane++) {
        score(views, shape, lane);
        if (shape.RATIO) multiplyLosses(views, shape, lane, all, penalized);
      }
      return Status.fitted;
    };
  },
};
