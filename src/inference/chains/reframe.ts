// Warm-up's other tuning. Chains with a likelihood are exact whatever quadratic frames them, and over many small
// groups they mix better with its mean curvature and mean score than with those at the mode.
import type { Run } from "../../engine/run.ts";
import { ChainFrame, type FrameViews } from "../../kernels/chain-frame.ts";
import { arrowSize, multiplyArrow, rowStart } from "../../math/arrow.ts";
import { addAt } from "../../math/runs.ts";
import type { PluggedLikelihood, Target } from "./target.ts";

/** The quadratic about the origin that agrees with the deviance on average over these departures. */
export async function meanQuadratic(
  run: Run,
  { space: { shape }, gram: atFit, priorGram }: Target,
  gramAt: NonNullable<PluggedLikelihood["gramAt"]>,
  departures: Float64Array[],
): Promise<Float64Array> {
  const gram = new Float64Array(atFit.length);
  const mean = new Float64Array(arrowSize(shape));
  for (const departure of departures) {
    addAt(gram, 0, 1 / departures.length, await gramAt(run, departure), 0, gram.length);
    addAt(mean, 0, 1 / departures.length, departure, 0, mean.length);
  }
  multiplyArrow(shape, gram, mean).forEach((value, a) => {
    gram[rowStart(shape, a) + shape.border] += value;
  });
  if (priorGram) addAt(gram, 0, 1, priorGram, 0, gram.length);
  return gram;
}

/** Gives what whitens a chain's coefficients again, in place, for another gram. It says whether it could. */
export function rewhitening(
  { space: { shape } }: Target,
  views: FrameViews,
  gram: Float64Array,
): (position: Float64Array, white: Float64Array) => boolean {
  const [before, after] = [views, { ...views, gram }].map((own) => new ChainFrame(own, shape));
  const [departure, beta] = [0, 1].map(() => new Float64Array(arrowSize(shape)));
  return (position, white) => {
    if (!before.moveTo(position) || !after.moveTo(position)) return false;
    before.place(white, departure, beta);
    white.set(after.whiten(departure, beta));
    return true;
  };
}
