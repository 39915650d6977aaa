import shader from "../../../shaders/grid-score.wgsl";
import productLibrary from "../../../shaders/lib/product.wgsl";
import { type Kernel, Status } from "../../engine/job.ts";

export type ScoreViews = Record<"roughness" | "squares" | "noise" | "lambda" | "folded" | "scores", Float64Array>;
export type ScoreShape = Record<"RATIO" | "kx" | "ky" | "free_x" | "free_y" | "run", number>;

export const SCORES_A_PAIR = 5;

const RESCALING = 300;
const TINY = 2 ** -RESCALING;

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

function multiplyLosses(views: ScoreViews, shape: ScoreShape, lane: number, kept: Float64Array, lost: Float64Array) {
  const { kx, ky, free_x, free_y } = shape;
  let product = 1;
  let exponent = 0;
  for (let j = 0; j < ky; j++) {
    const stiffness = views.lambda[1 + lane] * views.roughness[kx + j];
    const down = stiffness / (1 + stiffness);
    let i = j < free_y ? free_x : 0;
    for (; (kx - i) % 4 > 0; i++) product *= lost[i] + kept[i] * down;
    // Four at a time, since each step of the running product waits for the last.
    do {
      if (i < kx) {
        const pair = (lost[i] + kept[i] * down) * (lost[i + 1] + kept[i + 1] * down);
        product *= pair * ((lost[i + 2] + kept[i + 2] * down) * (lost[i + 3] + kept[i + 3] * down));
      }
      for (; product < TINY && product > 0; exponent -= RESCALING) product /= TINY;
      i += 4;
    } while (i < kx);
  }
  views.scores[SCORES_A_PAIR * lane + 3] = Math.log(product);
  views.scores[SCORES_A_PAIR * lane + 4] = exponent;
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
    return () => {
      for (let i = 0; i < shape.kx; i++) {
        const stiffness = views.lambda[0] * views.roughness[i];
        kept[i] = 1 / (1 + stiffness);
        lost[i] = stiffness * kept[i];
      }
      fold(views, kept, lost);
      for (let lane = 0; lane < shape.run; lane++) {
        score(views, shape, lane);
        if (shape.RATIO) multiplyLosses(views, shape, lane, kept, lost);
      }
      return Status.fitted;
    };
  },
};
