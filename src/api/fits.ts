import { checkInteger } from "../data/checks.ts";
import { InputError, named } from "../data/errors.ts";
import type { Run } from "../engine/run.ts";
import type { SeriesFit, SeriesResults, Shelf } from "../fit/many/results.ts";
import { type Design, evaluate, type PredictOptions } from "../model/model.ts";
import { DEFAULT_POINTS, readSelection } from "../model/selection.ts";
import { Batch, type Curves, hostCurves } from "./batch.ts";
import { Fit } from "./fit.ts";

/** One fit a series. */
export class Fits extends Batch {
  readonly #results: SeriesResults;
  readonly #countPoints: (at: unknown) => number;
  readonly #label: string;

  /** @internal */
  constructor(results: SeriesResults, label: string, countPoints: (at: unknown) => number, run: Run) {
    super(results, run);
    this.#results = results;
    this.#label = label;
    this.#countPoints = countPoints;
  }

  #fitOf(series: number): SeriesFit | undefined {
    return this.#results.shelves[series]?.fit(this.#results.slots[series]);
  }

  /** Like a loaded fit, it predicts and gives bands but holds no rows. Throws if the series could not be fitted. */
  get(index: number): Fit {
    return named("get", () => {
      const fit = this.#fitOf(checkInteger("index", index, 0, this.length - 1));
      if (!fit) throw new InputError(`series ${index} was not fitted: ${this.#results.whyFailed(index)}`);
      const { backend, reason } = this.diagnostics;
      return new Fit({
        ...fit,
        record: { ...fit.record, diagnostics: { ...fit.record.diagnostics, backend, reason } },
      });
    });
  }

  /** @internal */
  protected curves(at: unknown, options: PredictOptions): Curves {
    const { shelves, slots } = this.#results;
    readSelection(options, [this.#label]);
    // Centring is each series's own, so a part of the curve cannot use a common design.
    const isWhole = options.include === undefined && options.exclude === undefined;
    const designs = new Map<Shelf, { design: Design; coefficients: Float64Array }>();
    return hostCurves(at === undefined ? DEFAULT_POINTS : this.#countPoints(at), (series, curve) => {
      const shelf = shelves[series];
      const known = shelf && designs.get(shelf);
      if (!shelf) curve.fill(Number.NaN);
      else if (known && shelf.common) {
        const { offset, unit } = shelf.common.write(slots[series], known.coefficients);
        evaluate(
          { rows: known.design.rows, offset: known.design.isMean ? offset : 0, unit },
          known.coefficients,
          curve,
        );
      } else {
        const { model } = shelf.fit(slots[series]);
        const design = model.design(at, options);
        evaluate(design, model.coefficients, curve);
        if (isWhole && shelf.common) designs.set(shelf, { design, coefficients: model.coefficients.slice() });
      }
    });
  }
}
