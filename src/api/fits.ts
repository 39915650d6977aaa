import { type Basis, basisRows, rangeOf } from "../basis/basis.ts";
import { checkInteger } from "../data/checks.ts";
import { InputError, named } from "../data/errors.ts";
import type { Run } from "../engine/run.ts";
import type { SeriesFit, SeriesResults } from "../fit/many/results.ts";
import type { FitDiagnostics } from "../fit/record.ts";
import { addRows, type SparseRows } from "../math/sparse-rows.ts";
import { evenlySpaced } from "../math/vector.ts";
import { type Covariate, labelOf, readPoints } from "../model/curve-model.ts";
import { evaluate, type PredictOptions } from "../model/model.ts";
import { checkMinus, DEFAULT_POINTS, readSelection } from "../model/selection.ts";
import { Batch, type Curves, hostCurves } from "./batch.ts";
import { Fit } from "./fit.ts";

/** Makes the rows of a basis, stretched over a range if there is one. They are reused until that changes. */
function commonRows(at: Float64Array | undefined, minus: Float64Array | undefined, derivative: number) {
  const latest = new Map<Basis, { low: number; high: number; rows: SparseRows }>();
  return (basis: Basis, range: [number, number] | undefined): SparseRows => {
    const [low, high] = range && (at || minus) ? range : [0, 1];
    const known = latest.get(basis);
    if (known?.low === low && known.high === high) return known.rows;
    const rowsAt = (x: Float64Array): SparseRows =>
      basisRows(
        basis,
        x.map((value) => (value - low) / (high - low)),
        derivative,
      );
    let rows = at ? rowsAt(at) : basisRows(basis, evenlySpaced(...rangeOf(basis.spec), DEFAULT_POINTS), derivative);
    if (minus) rows = addRows(rows, rowsAt(minus), -1);
    latest.set(basis, { low, high, rows });
    return rows;
  };
}

/** One fit a series. */
export class Fits extends Batch {
  readonly #results: SeriesResults;
  readonly #covariate: Covariate;
  readonly #origin: Pick<FitDiagnostics, "backend" | "reason">;

  /** @internal */
  constructor(results: SeriesResults, covariate: Covariate, run: Run) {
    super(results, run);
    this.#results = results;
    this.#covariate = covariate;
    this.#origin = { backend: this.diagnostics.backend, reason: this.diagnostics.reason };
  }

  #fitOf(series: number): SeriesFit | undefined {
    return this.#results.shelves[series]?.fit(this.#results.slots[series]);
  }

  /** Like a loaded fit, it predicts and gives bands but holds no rows. Throws if the series could not be fitted. */
  get(index: number): Fit {
    return named("get", () => {
      const fit = this.#fitOf(checkInteger("index", index, 0, this.length - 1));
      if (!fit) throw new InputError(`series ${index} was not fitted: ${this.#results.whyFailed(index)}`);
      return new Fit({
        ...fit,
        record: { ...fit.record, diagnostics: { ...fit.record.diagnostics, ...this.#origin } },
      });
    });
  }

  /** @internal */
  protected curves(at: unknown, options: PredictOptions): Curves {
    const { shelves, slots } = this.#results;
    const covariate = this.#covariate;
    const { derivative } = readSelection(options, [labelOf(covariate)]);
    const points = readPoints("at", at, covariate, [0, 1]);
    const minus = options.minus === undefined ? undefined : readPoints("minus", options.minus, covariate, [0, 1]);
    if (minus) checkMinus(minus.length, points.length);
    const given = at === undefined || at === null ? undefined : points;
    // Centring is each series's own, so a part of the curve cannot use a common design.
    const isWhole = options.include === undefined && options.exclude === undefined;
    const isLevel = derivative === 0 && !minus;
    const rowsFor = commonRows(given, minus, derivative);
    let coefficients = new Float64Array(0);
    return hostCurves(points.length, (series, curve) => {
      const shelf = shelves[series];
      if (!shelf) curve.fill(Number.NaN);
      else if (isWhole && shelf.common) {
        const { basis, write } = shelf.common;
        if (coefficients.length !== basis.size) coefficients = new Float64Array(basis.size);
        const { offset, unit } = write(slots[series], coefficients);
        const range = shelf.common.rangeOf?.(series);
        const perUnit = range ? (range[1] - range[0]) ** -derivative : 1;
        evaluate(
          { rows: rowsFor(basis, range), offset: isLevel ? offset : 0, unit: unit * perUnit },
          coefficients,
          curve,
        );
      } else {
        const { model } = shelf.fit(slots[series]);
        evaluate(model.design(given, { ...options, minus }), model.coefficients, curve);
      }
    });
  }
}
