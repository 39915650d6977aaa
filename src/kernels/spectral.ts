import productLibrary from "../../shaders/lib/product.wgsl";
import shader from "../../shaders/spectral.wgsl";
import { type Kernel, Status } from "../engine/job.ts";

export type SpectralViews = Record<"modes" | "reference" | "log_lambda" | "scores", Float64Array>;

function scoreModes({ modes, reference, log_lambda, scores }: SpectralViews): number {
  const relief = Math.exp(reference[0] - log_lambda[0]);
  let edf = reference[2];
  let rss = 0;
  let prss = 0;
  let product = 1;
  // Counted, since a call of Math.log in the loop would keep its sums out of registers.
  let rescalings = 0;
  for (let at = 0, { length } = modes; at < length; at += 3) {
    const g = modes[at] * relief;
    const h = modes[at + 1];
    const inverse = 1 / (g + h);
    const share = h * inverse;
    const lost = share * modes[at + 2];
    edf += g * inverse;
    rss += share * lost;
    prss += lost;
    product *= g + h;
    if (product > 1e150) {
      product *= 1e-150;
      rescalings++;
    } else if (product < 1e-150) {
      product *= 1e150;
      rescalings--;
    }
  }
  scores[0] = edf;
  scores[1] = rss;
  scores[2] = prss;
  scores[3] = reference[1] + Math.log(product) + rescalings * 150 * Math.LN10;
  return Status.fitted;
}

export const spectral: Kernel<SpectralViews, { count: number }> = {
  name: "spectral",
  shader: [productLibrary, shader].join("\n"),
  passes: () => [{ entry: "score", lanes: 1 }],
  twin: (views) => () => scoreModes(views),
};
