import { Fit, insideOf } from "../../api/fit.ts";
import type { Summary } from "../../api/summary.ts";
import { figure, page, summaryText } from "../../api/summary-text.ts";
import { checkBoolean, checkLevel, checkOptionNames } from "../../data/checks.ts";
import { InputError, named } from "../../data/errors.ts";
import { type Band, createBand } from "../../inference/band.ts";
import { BAND_OPTIONS, type BandOptions } from "../../inference/covariance-band.ts";
import type { Fitted } from "../../inference/problem.ts";
import type { LocalKernelName } from "../../math/local/kernels.ts";
import { criticalValue } from "../../math/special.ts";
import type { At, PredictOptions } from "../../model/model.ts";
import { estimateErrors, type LocalErrors, simultaneousLevel, spreadOf } from "./bands.ts";
import type { Chosen } from "./choice/choose.ts";
import type { LocalModel } from "./model.ts";

export interface LocalBandOptions extends BandOptions {
  /** Takes the estimated bias off the curve, and lets the noise change along it. @default false */
  corrected?: boolean;
}

const modelOf = (fit: Fit): LocalModel => insideOf(fit).model as LocalModel;

/** Its `lambda` is what a sweep varies: the bandwidths, the count of neighbours, or the span. */
export class LocalFit<Bandwidth extends number | number[] = number> extends Fit {
  /** One for each of two covariates. If it varies, its median. */
  readonly bandwidth: Bandwidth;
  /** What chose it. */
  readonly selector: Chosen["selector"];
  readonly degree: number;
  readonly kernel: LocalKernelName;
  /** Along each axis, if the rows were binned. */
  readonly bins?: number[];
  /** n − 2 tr L + tr LL′ for the smoother matrix L, by which `scale` divides. */
  readonly residualDf: number;

  /** @internal */
  constructor(inside: Fitted) {
    super(inside);
    const { parts, typical } = modelOf(this);
    this.bandwidth = (typical.length > 1 ? [...typical] : typical[0]) as Bandwidth;
    this.selector = parts.selector;
    this.degree = parts.degree;
    this.kernel = parts.kernel;
    this.bins = parts.sites.bins?.slice();
    this.residualDf = parts.residualDf;
  }

  /** The bandwidth in use at each point, with any widening. With two covariates, that along the first. */
  bandwidthAt(at?: At): Float64Array {
    return named("bandwidthAt", () => {
      const model = modelOf(this);
      const [points, { smoother }] = [model.readPoints("at", at), model];
      return points[0].map((_, i) =>
        smoother.moveTo(points, i) ? smoother.widths[0] * smoother.solver.widening : Number.NaN,
      );
    });
  }

  /** Estimates of the bias and the variance at each point, on the scale of the link. */
  mse(at?: At, options: Pick<PredictOptions, "derivative"> = {}): LocalErrors {
    return named("mse", () => {
      checkOptionNames(options, ["derivative"]);
      const model = modelOf(this);
      return estimateErrors(
        model,
        model.request(at, { ...options, scale: "link" }),
        insideOf(this).record.scaleIsKnown,
      );
    });
  }

  /** Unless it is `corrected`, a band leaves the smoothing bias out. */
  override band(at?: At, options: LocalBandOptions = {}): Band {
    return named("band", () => {
      checkOptionNames(options, [...BAND_OPTIONS, "corrected"]);
      const { corrected = false, ...plain } = options;
      const { kind = "pointwise" } = plain;
      if (!checkBoolean("corrected", corrected) && kind !== "simultaneous") return super.band(at, plain);
      if (kind !== "pointwise" && kind !== "simultaneous")
        throw new InputError('a corrected band is for the curve, so its kind is "pointwise" or "simultaneous"');
      const [model, { scaleIsKnown }] = [modelOf(this), insideOf(this).record];
      const [level, request] = [checkLevel(plain.level), model.request(at, plain)];
      const spread = spreadOf(model, request, corrected, scaleIsKnown);
      const { estimate, se, df } = spread;
      const overallDf = scaleIsKnown ? Infinity : Math.max(1, this.residualDf);
      const pointwise = kind === "simultaneous" ? simultaneousLevel(spread, level, overallDf) : level;
      const multipliers = new Map(Array.from(new Set(df), (own) => [own, criticalValue(pointwise, own)]));
      const [lower, upper] = [-1, 1].map((side) =>
        estimate.map((value, i) => value + side * (multipliers.get(df[i]) as number) * se[i]),
      );
      const { dates } = model.parts.covariates[0];
      return createBand(
        { at: request.points[0], estimate, se, lower, upper, level, kind },
        { dates, link: request.link },
      );
    });
  }

  override summary(): Summary {
    const summary = { ...super.summary() };
    const { parts, typical, outline } = modelOf(this);
    const { kind, lambda } = parts.rule;
    const size = {
      constant: "",
      variable: "variable, median ",
      neighbours: `${lambda} neighbours, median `,
      span: `span ${figure(lambda[0])}, median `,
    };
    const notes = [
      `${outline.label}: local polynomial of degree ${this.degree}, ${this.kernel} kernel, ${this.bins ? `${this.bins.join(" × ")} bins` : "exact"}`,
      `${size[kind]}bandwidth ${typical.map(figure).join(" × ")} (${this.selector})`,
    ];
    const tables = summaryText({ ...summary, terms: [], diagnostics: { ...summary.diagnostics, warnings: [] } });
    const text = `${tables}\n${page(notes, summary.diagnostics.warnings)}`;
    return Object.defineProperty(summary, "toString", { value: () => text });
  }
}
