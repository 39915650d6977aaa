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

function score(
  { roughness, lambda, folded, scores }: ScoreViews,
  { kx, ky }: ScoreShape,
  lane: number,
  lostY: Float64Array,
): void {
  const strength = lambda[1 + lane];
  let rss = 0;
  let prss = 0;
  let keptNoise = 0;
  for (let j = 0, at = 0; j < ky; j++, at += 6) {
    const stiffness = strength * roughness[kx + j];
    const kept = 1 / (1 + stiffness);
    const lost = stiffness * kept;
    lostY[j] = lost;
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

/** Multiplies `ratio`, a product and a power of two, by the shares lost in the pairs of these modes of x and of y. */
function multiplyLosses(x: Float64Array, lostY: Float64Array, from: number, to: number, ratio: Float64Array): void {
  let product = ratio[0];
  let exponent = ratio[1];
  // A block stays in registers, and the running product waits for only one step in eight.
  for (let at = 0; at < x.length; at += 2 * BLOCK) {
    // biome-ignore format: a pair for each mode
    const r0 = x[at], w0 = x[at + 1], r1 = x[at + 2], w1 = x[at + 3],
      r2 = x[at + 4], w2 = x[at + 5], r3 = x[at + 6], w3 = x[at + 7],
      r4 = x[at + 8], w4 = x[at + 9], r5 = x[at + 10], w5 = x[at + 11],
      r6 = x[at + 12], w6 = x[at + 13], r7 = x[at + 14], w7 = x[at + 15];
    for (let j = from; j < to; j++) {
      const y = lostY[j];
      const first = (r0 + w0 * y) * (r1 + w1 * y) * ((r2 + w2 * y) * (r3 + w3 * y));
      const second = (r4 + w4 * y) * (r5 + w5 * y) * ((r6 + w6 * y) * (r7 + w7 * y));
      product *= first * second;
      if (product < TINY) {
        product *= HUGE;
        exponent -= RESCALING;
      }
    }
  }
  ratio[0] = product;
  ratio[1] = exponent;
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
    const [lostY, ratio] = [new Float64Array(shape.ky), new Float64Array(2)];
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
        score(views, shape, lane, lostY);
        if (!shape.RATIO) continue;
        ratio[0] = 1;
        ratio[1] = 0;
        multiplyLosses(penalized, lostY, 0, shape.free_y, ratio);
        multiplyLosses(all, lostY, shape.free_y, shape.ky, ratio);
        views.scores[SCORES_A_PAIR * lane + 3] = Math.log(ratio[0]);
        views.scores[SCORES_A_PAIR * lane + 4] = ratio[1];
      }
      return Status.fitted;
    };
  },
};
