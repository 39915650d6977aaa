import { checkChoice, checkLevel, checkOptionNames } from "../data/checks.ts";
import { named } from "../data/errors.ts";
import { type BatchDiagnostics, RUN_OPTIONS, type Run, type RunOptions } from "../engine/run.ts";
import type { Band } from "../inference/band.ts";
import { drawsBand } from "../inference/draws-band.ts";
import type { Replicates } from "../inference/problem.ts";
import { type At, evaluate, type Model, PREDICT_OPTIONS, type PredictOptions } from "../model/model.ts";
import { Batch, type Curves, hostCurves } from "./batch.ts";

export interface DrawsBandOptions extends PredictOptions, RunOptions {
  /** @default 0.95 */
  level?: number;
  /** "simultaneous" holds over all the points at once. @default "pointwise" */
  kind?: "pointwise" | "simultaneous";
}

/** Bootstrap replicates or posterior draws of a fit. */
export class Draws extends Batch {
  readonly #model: Model;
  readonly #replicates: Replicates;

  /** @internal */
  constructor(replicates: Replicates, model: Model, run: Run) {
    super(replicates, run);
    this.#model = model;
    this.#replicates = replicates;
  }

  /** @internal */
  protected curves(at: unknown, options: PredictOptions): Curves {
    const design = this.#model.design(at, options);
    const centre = this.#model.coefficients;
    const { departures } = this.#replicates;
    const coefficients = new Float64Array(centre.length);
    return hostCurves(design.rows.count, (item, curve) => {
      for (let j = 0; j < centre.length; j++) coefficients[j] = centre[j] + departures[item * centre.length + j];
      evaluate(design, coefficients, curve);
    });
  }

  /** A band around the fit's own curve, from the draws that could be fitted. `diagnostics` is of the band's own batch. */
  band(at?: At, options: DrawsBandOptions = {}): Promise<Band & { diagnostics: BatchDiagnostics }> {
    return named("band", async () => {
      checkOptionNames(options, [...PREDICT_OPTIONS, ...RUN_OPTIONS, "level", "kind"]);
      const level = checkLevel(options.level);
      const kind = checkChoice("kind", options.kind ?? "pointwise", ["pointwise", "simultaneous"] as const);
      const run = this.startRun(options);
      const band = await drawsBand(run, this.#model, this.#replicates, this.#model.design(at, options), level, kind);
      return Object.defineProperty(band, "diagnostics", { value: run.finish() }) as Band & {
        diagnostics: BatchDiagnostics;
      };
    });
  }
}
