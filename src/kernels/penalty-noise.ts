import randomLibrary from "../../shaders/lib/random.wgsl";
import shader from "../../shaders/penalty-noise.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
import { RandomStream, Stream } from "../math/random.ts";

type NoiseViews = Record<"settings" | "log_lambda" | "roots" | "tension" | "shaken", Float64Array>;

/** Noise on the penalty rows, √λ·Dβ ≈ N(0, σ²), gives a replicate the smoothing bias that resampling cannot see. */
export const penaltyNoise: Kernel<NoiseViews, { k: number; width: number; penalties: number }> = {
  name: "penalty-noise",
  shader: [randomLibrary, shader].join("\n"),
  passes: ({ k, penalties }) => [{ entry: "shake", lanes: penalties * k }],
  twin({ settings, log_lambda, roots, tension, shaken }, { k, width, penalties }, seed) {
    const random = new RandomStream();
    return (item) => {
      random.select(seed, item, Stream.penaltyNoise);
      for (let p = 0; p < penalties; p++) {
        const size = settings[1] * Math.exp(-Math.max(log_lambda[p], settings[2 + p]) / 2);
        for (let i = p * k; i < (p + 1) * k; i++) {
          shaken[i] = settings[0] * tension[i] + (roots[i * width] === 0 ? 0 : size * random.normal(i));
        }
      }
      return Status.fitted;
    };
  },
};
