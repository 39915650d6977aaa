import { Fit, insideOf, problemOf } from "../../api/fit.ts";
import { load as loadFit } from "../../api/load.ts";
import type { SavedFit } from "../../api/saved.ts";
import { checkChoice, checkLevel, checkOptionNames } from "../../data/checks.ts";
import { named } from "../../data/errors.ts";
import { type Band, createBand } from "../../inference/band.ts";
import { covarianceBand } from "../../inference/covariance-band.ts";
import type { Fitted } from "../../inference/problem.ts";
import { criticalValue } from "../../math/special.ts";
import type { At } from "../../model/model.ts";
import { logScaleAt, logScaleVariance, type Scatter, scatterOf } from "../../model/scatter.ts";
import type { FittedRobust } from "./robust-problem.ts";

export interface SigmaOptions {
  /** @default 0.95 */
  level?: number;
  /** "simultaneous" holds over all the points at once. @default "pointwise" */
  kind?: "pointwise" | "simultaneous";
  /** For the draws behind a simultaneous band. @default 1 */
  seed?: number;
}

/** A curve with t errors or a changing scale. `scale` is σ², or if that changes its geometric mean over the rows. */
export class RobustFit extends Fit {
  /** The degrees of freedom of the errors. Infinity if they are normal. */
  readonly df: number;
  /** The size of the spline for log σ², and its effective degrees of freedom. Absent if σ is constant. */
  readonly variance?: { k: number; edf: number };
  readonly #scatter: Scatter;

  /** @internal */
  constructor(inside: Fitted) {
    super(inside);
    this.#scatter = scatterOf(inside.model) as Scatter;
    const { df, logScale } = this.#scatter;
    this.df = df;
    this.variance = logScale && { k: logScale.coefficients.length, edf: logScale.shiftedEdf(0) };
  }

  /** How much each row counts, from 1 on the curve toward 0 for an outlier. In line with `fitted()`. */
  rowWeights(): Float64Array {
    return named("rowWeights", () => {
      problemOf(this);
      return (insideOf(this) as Required<FittedRobust>).rowWeights();
    });
  }

  /** The scale σ of an observation of weight 1, with a band. For normal errors that is its standard deviation. */
  sigma(at?: At, options: SigmaOptions = {}): Band {
    return named("sigma", () => {
      checkOptionNames(options, ["level", "kind", "seed"]);
      const level = checkLevel(options.level);
      const kind = checkChoice("kind", options.kind ?? "pointwise", ["pointwise", "simultaneous"] as const);
      const { record, model } = insideOf(this);
      const { logScale, dfVariance } = this.#scatter;
      const { at: x, dates } = model.design(at, {});
      let multiplier = criticalValue(level, Math.max(1, record.n - record.edf));
      if (logScale && kind === "simultaneous") {
        const { estimate, se, upper } = covarianceBand({ record, model: logScale }, x, options);
        const known = se.findIndex((value) => value > 0);
        multiplier = (upper[known] - estimate[known]) / se[known];
      }
      const logSe = logScaleVariance(this.#scatter, x).map((variance) => Math.sqrt(variance + dfVariance) / 2);
      const estimate = logScaleAt(this.#scatter, x).map((log) => Math.sqrt(record.scale) * Math.exp(log / 2));
      const [lower, upper] = [-multiplier, multiplier].map((by) =>
        estimate.map((own, i) => own * Math.exp(by * logSe[i])),
      );
      const se = estimate.map((own, i) => own * logSe[i]);
      return createBand({ at: x, estimate, se, lower, upper, level, kind }, { dates });
    });
  }
}

/** Opens a saved fit, or its JSON text. One from `robustSmooth` has its `df` and `sigma`: test with `"df" in fit`. */
export function load(json: SavedFit | string): RobustFit | Fit {
  const fit = loadFit(json);
  const inside = insideOf(fit);
  return scatterOf(inside.model) ? new RobustFit(inside) : fit;
}
