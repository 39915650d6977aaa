import productLibrary from "../../shaders/lib/product.wgsl";
import shader from "../../shaders/spectral.wgsl";
import { type Kernel, Status } from "../engine/job.ts";

export type SpectralViews = Record<"modes" | "reference" | "log_lambda" | "scores", Float64Array>;

function scoreModes({ modes, reference, log_lambda, scores }: SpectralViews): number {
  const relief = Math.exp(reference[0] - log_lambda[0]);
  let edf = reference[2];
  let rss = 0;
  let prss = 0;
  let logRatio = reference[1];
  let product = 1;
  for (let at = 0; at < modes.length; at += 3) {
    const g = modes[at] * relief;
    const h = modes[at + 1];
    const inverse = 1 / (g + h);
    const lost = h * inverse * modes[at + 2];
    edf += g * inverse;
    rss += h * inverse * lost;
    prss += lost;
    product *= g + h;
    if (product > 1e200 || product < 1e-200) {
      logRatio += Math.log(product);
      product = 1;
    }
  }
  scores[0] = edf;
  scores[1] = rss;
  scores[2] = prss;
  scores[3] = logRatio + Math.log(product);
  return Status.fitted;
}

export const spectral: Kernel<SpectralViews, { count: number }> = {
  name: "spectral",
  shader: [productLibrary, shader].join("\n"),
  passes: () => [{ entry: "score", lanes: 1 }],
  twin: (views) => () => scoreModes(views),
};
