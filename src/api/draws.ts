import { checkChoice, checkLevel, checkNumber, checkOptionNames, reject } from "../data/checks.ts";
import { InputError, named, quote } from "../data/errors.ts";
import { Status } from "../engine/job.ts";
import { type BatchDiagnostics, RUN_OPTIONS, type Run, type RunOptions } from "../engine/run.ts";
import type { FitRecord } from "../fit/record.ts";
import type { Band } from "../inference/band.ts";
import { drawsBand } from "../inference/draws-band.ts";
import { asPlace, type Interval, intervalOf, type Measured, type Place } from "../inference/interval.ts";
import type * as Finders from "../inference/panels.ts";
import type { Finder, Panels } from "../inference/panels.ts";
import type { Replicates } from "../inference/problem.ts";
import { DIRECTIONS, type Range, readStretch } from "../inference/stretch.ts";
import { clamp } from "../math/minimize.ts";
import { type At, evaluate, type Model, PREDICT_OPTIONS, type PredictOptions } from "../model/model.ts";
import { Batch, type Curves, hostCurves } from "./batch.ts";
import { insideOf } from "./fit.ts";

export interface IntervalOptions extends PredictOptions, RunOptions {
  /** @default 0.95 */
  level?: number;
}

export interface CrossingOptions extends IntervalOptions {
  /** "up" counts only where the curve rises through the value. @default "either" */
  direction?: (typeof DIRECTIONS)[number];
  /** The one to take from a curve that crosses more than once. @default "first" */
  which?: "first" | "last";
}

export interface DrawsBandOptions extends IntervalOptions {
  /** "simultaneous" holds over all the points at once. @default "pointwise" */
  kind?: "pointwise" | "simultaneous";
}

/** A peak or a trough. */
export interface Extreme {
  at: Place;
  height: Interval;
}

/** A number made from a curve's values at the points `at`. NaN, ±∞, null or undefined means that it has none. */
export type Statistic = (curve: Float64Array, at: Float64Array) => number | null | undefined;

const INTERVAL_OPTIONS = [...PREDICT_OPTIONS, ...RUN_OPTIONS, "level"];

/** The draws that show where panels must be fine. */
const PROBES = 8;

function readLevel(options: IntervalOptions, ...otherNames: string[]): number {
  checkOptionNames(options, [...INTERVAL_OPTIONS, ...otherNames]);
  return checkLevel(options.level);
}

/** Bootstrap replicates or posterior draws of a fit. */
export class Draws extends Batch {
  readonly #model: Model;
  readonly #replicates: Replicates;
  readonly #fit?: Pick<FitRecord, "lambda" | "edf">;

  /** @internal */
  constructor(replicates: Replicates, model: Model, run: Run, fit?: Pick<FitRecord, "lambda" | "edf">) {
    super(replicates, run);
    this.#model = model;
    this.#replicates = replicates;
    this.#fit = fit;
  }

  /** @internal */
  protected curves(at: unknown, options: PredictOptions): Curves {
    const design = this.#model.design(at, options);
    const centre = this.#model.coefficients;
    const { departures } = this.#replicates;
    const size = departures.length / this.length;
    const coefficients = centre.slice();
    return hostCurves(design.rows.count, (item, curve) => {
      for (let j = 0; j < size; j++) coefficients[j] = centre[j] + departures[item * size + j];
      evaluate(design, coefficients, curve);
    });
  }

  /** @internal The coefficients of each draw that was fitted, less those of the model that they must have come from. */
  departuresFrom({ coefficients, covariance }: Model): Float64Array[] {
    if (covariance !== this.#model.covariance)
      throw new InputError("the draws are of another fit; pass this fit's own");
    const centre = this.#model.coefficients;
    const { departures, status } = this.#replicates;
    const fitted = Array.from(status.keys()).filter((item) => status[item] === Status.fitted);
    if (fitted.length < 2)
      throw new InputError(`${fitted.length} of the ${status.length} draws could be fitted; a band needs at least 2`);
    const size = departures.length / this.length;
    return fitted.map((item) =>
      centre.map((value, j) => value - coefficients[j] + (j < size ? departures[item * size + j] : 0)),
    );
  }

  /** @internal */
  checkOrigin(fit: unknown): void {
    this.departuresFrom(insideOf(fit).model);
  }

  /** A band around the fit's own curve, from the draws that could be fitted. `diagnostics` is of the band's own batch. */
  band(at?: At, options: DrawsBandOptions = {}): Promise<Band & { diagnostics: BatchDiagnostics }> {
    return named("band", async () => {
      const level = readLevel(options, "kind");
      const kind = checkChoice("kind", options.kind ?? "pointwise", ["pointwise", "simultaneous"] as const);
      const run = this.startRun(options);
      const band = await drawsBand(run, this.#model, this.#replicates, this.#model.design(at, options), level, kind);
      return Object.defineProperty(band, "diagnostics", { value: run.finish() }) as Band & {
        diagnostics: BatchDiagnostics;
      };
    });
  }

  /** How much each λ and the edf vary over the draws. They vary only if λ was chosen anew in each. */
  smoothness(options: { level?: number } = {}): { lambda: Interval[]; edf: Interval } {
    return named("smoothness", () => {
      checkOptionNames(options, ["level"]);
      const level = checkLevel(options.level);
      const { lambda, edf } = this.#replicates;
      const penalties = lambda.length / this.length;
      const summarize = (values: Float64Array, estimate: number = Number.NaN): Interval =>
        intervalOf({ estimate, values }, this.failed, level, "no value");
      return {
        lambda: Array.from({ length: penalties }, (_, p) =>
          summarize(
            edf.map((_, item) => lambda[item * penalties + p]),
            this.#fit?.lambda[p],
          ),
        ),
        edf: summarize(edf.slice(), this.#fit?.edf),
      };
    });
  }

  /**
   * An interval for any function of the curve's values at `at`. The array of values is reused from draw to draw.
   * @example
   * const ratio = await draws.interval(([early, late]) => late / early, [10, 40]);
   */
  interval(statistic: Statistic, at?: At, options: IntervalOptions = {}): Promise<Interval> {
    return named("interval", async () => {
      if (typeof statistic !== "function") reject("statistic", statistic, "a function of the curve's values");
      const level = readLevel(options);
      const run = this.startRun(options);
      const points = this.#model.design(at, options).at;
      const [measured] = await this.#measure(run, at, options, 1, (curve, found) => {
        const value: unknown = statistic(curve, points) ?? Number.NaN;
        if (typeof value !== "number")
          throw new InputError(`statistic returned ${quote(value)}; it must return a number`);
        found[0] = Number.isFinite(value) ? value : Number.NaN;
      });
      return intervalOf(measured, this.failed, level, "no finite value of the statistic");
    });
  }

  /** The highest point in `range`, by default that of the data. A curve that is highest at an end has no peak. */
  peak(range?: Range, options: IntervalOptions = {}): Promise<Extreme> {
    return named("peak", () => this.#extreme(range, options, 1, "no peak inside the range"));
  }

  /** The lowest point in `range`, by default that of the data. A curve that is lowest at an end has no trough. */
  trough(range?: Range, options: IntervalOptions = {}): Promise<Extreme> {
    return named("trough", () => this.#extreme(range, options, -1, "no trough inside the range"));
  }

  /** Where the curve passes through `value`. `repeated` counts the draws that do so more than once. */
  crossing(value: number, range?: Range, options: CrossingOptions = {}): Promise<Place & { repeated: number }> {
    return named("crossing", async () => {
      checkNumber("value", value, "a finite number", () => true);
      const level = readLevel(options, "direction", "which");
      const direction = checkChoice("direction", options.direction ?? "either", DIRECTIONS);
      const which = checkChoice("which", options.which ?? "first", ["first", "last"] as const);
      const { measured, dates } = await this.#search(range, options, 3, (panels, { crossingFinder }) =>
        crossingFinder(panels, value, direction),
      );
      const [first, last, counts] = measured;
      const interval = intervalOf(which === "first" ? first : last, this.failed, level, "no crossing");
      const repeated = counts.values.filter((count) => count > 1).length;
      if (repeated > 0) interval.warnings.push(`${repeated} draws cross more than once, and each gives its ${which}`);
      return { ...asPlace(interval, dates), repeated };
    });
  }

  /** The area under the curve over `range`, by default that of the data. Dates count in days. */
  integral(range?: Range, options: IntervalOptions = {}): Promise<Interval> {
    return named("integral", async () => {
      const level = readLevel(options);
      const { measured } = await this.#search(range, options, 1, (panels, { integralFinder }) =>
        integralFinder(panels),
      );
      return intervalOf(measured[0], this.failed, level, "no finite integral");
    });
  }

  async #extreme(range: unknown, options: IntervalOptions, sign: 1 | -1, lack: string): Promise<Extreme> {
    const level = readLevel(options);
    const { measured, dates } = await this.#search(range, options, 2, (panels, { extremeFinder }) =>
      extremeFinder(panels, sign),
    );
    const [at, height] = measured.map((quantity) => intervalOf(quantity, this.failed, level, lack));
    return { at: asPlace(at, dates), height };
  }

  #ownCurve(at: unknown, options: PredictOptions): Float64Array {
    return evaluate(this.#model.design(at, options), this.#model.coefficients);
  }

  /** Finds `count` quantities in the fit and in every draw, and holds one curve at a time. */
  async #measure(run: Run, at: unknown, options: PredictOptions, count: number, find: Finder): Promise<Measured[]> {
    const found = new Float64Array(count);
    find(this.#ownCurve(at, options), found);
    const measured = Array.from(found, (estimate) => ({
      estimate,
      values: new Float64Array(this.length).fill(Number.NaN),
    }));
    await this.curves(at, options).each(run, 0, this.length, (item, curve) => {
      if (this.#replicates.status[item] !== Status.fitted) return;
      find(curve, found);
      for (let i = 0; i < count; i++) measured[i].values[item] = found[i];
    });
    run.finish();
    return measured;
  }

  /** Measures along a range, on panels that are fine enough for the fit and the first few draws. */
  async #search(
    range: unknown,
    options: IntervalOptions,
    count: number,
    finderFor: (panels: Panels, finders: typeof Finders) => Finder,
  ): Promise<{ measured: Measured[]; dates: boolean }> {
    const run = this.startRun(options);
    const { from, to, dates, at } = readStretch(range, this.#model, options);
    const { status } = this.#replicates;
    const first = Math.max(0, status.indexOf(Status.fitted));
    const probe = async (points: Float64Array): Promise<Float64Array[]> => {
      const curves = [this.#ownCurve(at(points), options)];
      await this.curves(at(points), options).each(run, first, Math.min(first + PROBES, this.length), (item, curve) => {
        if (status[item] === Status.fitted) curves.push(curve.slice());
      });
      return curves;
    };
    // On demand, since most apps want only bands.
    const finders = await import("../inference/panels.ts");
    const panels = await run.part(0, () =>
      finders.fitPanels(from, to, clamp(this.#model.coefficients.length, 16, 1024), probe),
    );
    return { measured: await this.#measure(run, at(panels.nodes), options, count, finderFor(panels, finders)), dates };
  }
}
