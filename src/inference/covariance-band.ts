// Bands from a fit's covariance (Ruppert, Wand and Carroll 2003, ch. 6).
import { checkBoolean, checkChoice, checkLevel, checkPositive, checkSeed } from "../data/checks.ts";
import { InputError } from "../data/errors.ts";
import { residualDf } from "../fit/likelihood.ts";
import { quantile } from "../math/quantile.ts";
import { foldSeed, RandomStream, Stream } from "../math/random.ts";
import { multiplyRows } from "../math/sparse-rows.ts";
import { chiSquaredTail, criticalValue } from "../math/special.ts";
import {
  type Design,
  evaluate,
  evaluateLinear,
  type Model,
  PREDICT_OPTIONS,
  type PredictOptions,
  standardErrors,
} from "../model/model.ts";
import { type Band, type BandKind, createBand } from "./band.ts";
import type { Fitted } from "./problem.ts";

export interface BandOptions extends PredictOptions {
  /** @default 0.95 */
  level?: number;
  /** "simultaneous" holds over all the points at once; "prediction" is for new observations. @default "pointwise" */
  kind?: BandKind;
  /** Leaves the smoothing bias out of the covariance, so that the band is narrower and covers less. @default false */
  frequentist?: boolean;
  /** The weight of a new observation, in a prediction band. For a binomial proportion, its trials. @default 1 */
  weight?: number;
  /** For the draws behind a simultaneous band. @default 1 */
  seed?: number;
}

export const BAND_OPTIONS = [...PREDICT_OPTIONS, "level", "kind", "frequentist", "weight", "seed"] as const;

const SIMULATIONS = 10_000;

/** The pointwise level at which the band holds at every point at once, by simulating its largest standardized error. */
function simultaneousLevel(
  model: Model,
  design: Design,
  se: Float64Array,
  level: number,
  frequentist: boolean,
  seed: number,
): number {
  const random = new RandomStream();
  const draw = new Float64Array(model.coefficients.length);
  const errors = new Float64Array(se.length);
  const perError = se.map((value) => (value > 0 ? design.unit / value : 0));
  const maxima = new Float64Array(SIMULATIONS).map((_, item) => {
    random.select(seed, item, Stream.posterior);
    for (let j = 0; j < draw.length; j++) draw[j] = random.normal(j);
    model.covariance.colour(draw, frequentist);
    multiplyRows(design.rows, draw, errors);
    let most = 0;
    for (let i = 0; i < errors.length; i++) {
      const size = Math.abs(errors[i]) * perError[i];
      if (size > most) most = size;
    }
    return most;
  });
  return Math.max(level, 1 - chiSquaredTail(quantile(maxima, level) ** 2, 1));
}

export function covarianceBand({ record, model }: Fitted, at: unknown, options: BandOptions): Band {
  const level = checkLevel(options.level);
  const kind = checkChoice("kind", options.kind ?? "pointwise", ["pointwise", "simultaneous", "prediction"] as const);
  const frequentist = checkBoolean("frequentist", options.frequentist ?? false);
  const weight = checkPositive("weight", options.weight ?? 1);
  const seed = foldSeed(checkSeed(options.seed));
  const design = model.design(at, options);
  if (kind === "prediction" && !design.isMean) {
    throw new InputError(
      "a prediction band is for new observations, so it cannot be of a derivative, a part, a difference or the link scale",
    );
  }
  const estimate = evaluateLinear(design, model.coefficients);
  const curveSe = standardErrors(design, model.covariance, frequentist);
  const se =
    kind === "prediction" ? curveSe.map((value) => Math.hypot(value, Math.sqrt(record.scale / weight))) : curveSe;
  const pointwise = kind === "simultaneous" ? simultaneousLevel(model, design, se, level, frequentist, seed) : level;
  const multiplier = criticalValue(
    pointwise,
    record.scaleIsKnown ? Infinity : Math.max(1, residualDf(record.n, record.edf)),
  );
  if (kind === "prediction" && model.predictionLimits && (record.family !== "gaussian" || design.link)) {
    const limitsAt = model.predictionLimits(record, weight, multiplier, level, design.at);
    const limits = Array.from(estimate, (eta, i) => limitsAt(eta, curveSe[i], i));
    const [sd, lower, upper] = [0, 1, 2].map((j) => estimate.map((_, i) => limits[i][j]));
    const means = evaluate(design, model.coefficients);
    return createBand({ at: design.at, estimate: means, se: sd, lower, upper, level, kind }, { dates: design.dates });
  }
  const lower = estimate.map((value, i) => value - multiplier * se[i]);
  const upper = estimate.map((value, i) => value + multiplier * se[i]);
  return createBand({ at: design.at, estimate, se, lower, upper, level, kind }, design);
}
