// What a model can evaluate from its layout and its raw coefficients, however those were found.
import { InputError } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { LINKS, type LinkName } from "../../kernels/links.ts";
import { addRows, createRows, denseRow, expandRow, type SparseRows, stackRows } from "../../math/sparse-rows.ts";
import { concatenate } from "../../math/vector.ts";
import { type Design, INTERCEPT, type Model, type PredictOptions } from "../model.ts";
import { checkMinus, readSelection } from "../selection.ts";
import { type Linear, readDerivative } from "./derivative.ts";
import type { Layout, ModelTerm } from "./layout.ts";
import { type ColumnRanges, type Points, readPoints, rowsAt } from "./points.ts";
import { predictionLimits } from "./prediction-limits.ts";
import { publicationOf } from "./published.ts";
import { onResponseScale, type Predictor } from "./response-scale.ts";

export interface LayoutParts {
  layout: Layout;
  /** The variables that are offsets. */
  offsets: number[];
  ranges: ColumnRanges;
  link: LinkName;
  /** With the identity link, so that a new observation is its mean plus normal noise. */
  isGaussian: boolean;
}

const aliasOf = ({ part: { spec } }: ModelTerm): string[] => (spec.kind === "random" && spec.alias ? [spec.alias] : []);

export abstract class LayoutModel {
  readonly predictionLimits = predictionLimits;
  private publication?: Model["published"];

  constructor(
    readonly parts: LayoutParts,
    readonly coefficients: Float64Array,
  ) {}

  private request(at: unknown, options: PredictOptions) {
    const { layout, ranges } = this.parts;
    const labels = layout.terms
      .flatMap((term) => [term.label, ...aliasOf(term)])
      .filter((label) => label !== INTERCEPT);
    const { scale, takes } = readSelection({ ...options, derivative: 0 }, labels);
    const isTaken = (term: ModelTerm): boolean =>
      [term.label, ...aliasOf(term)][options.include === undefined ? "every" : "some"](takes);
    const terms = layout.terms.filter(isTaken);
    const request = { layout, ranges, terms, offsets: options.include === undefined ? this.parts.offsets : [] };
    const points = readPoints("at", at, request);
    const minus = options.minus === undefined ? undefined : readPoints("minus", options.minus, request, points.table);
    if (minus) checkMinus(minus.count, points.count);
    const derivative = readDerivative(options.derivative, points, layout.spec.variables);
    const isWhole = layout.terms.every((term) => terms.includes(term) || term.part.spec.kind === "random");
    return { points, minus, derivative, scale, isWhole };
  }

  /** A centred linear column owes its centre to the intercept. This gives each what is its own. */
  private rows(points: Pick<Points, "count" | "frame" | "terms">): SparseRows {
    const rows = rowsAt(points);
    const hasIntercept = points.terms.some(({ label }) => label === INTERCEPT);
    const owed = this.parts.layout.terms.flatMap((term) => {
      const { spec } = term.part;
      const share = +points.terms.includes(term) - +hasIntercept;
      return spec.kind === "linear" && spec.centre !== 0 && share !== 0
        ? [[term.first, (share * spec.centre) / spec.spread]]
        : [];
    });
    if (owed.length === 0) return rows;
    return addRows(
      rows,
      {
        count: 1,
        width: owed.length,
        columns: Uint32Array.from(owed, ([column]) => column),
        values: Float64Array.from(owed, ([, value]) => value),
      },
      1,
    );
  }

  design(at: unknown, options: PredictOptions): Design {
    const { points, minus, derivative, scale, isWhole } = this.request(at, options);
    const link = scale === "response" && this.parts.link !== "identity" ? LINKS[this.parts.link] : undefined;
    const common = {
      unit: 1,
      at: points.at,
      dates: points.dates,
      isMean: isWhole && !derivative && !minus && (scale === "response" || this.parts.isGaussian),
    };
    const valueAt = (own: Points): Linear => ({ rows: this.rows(own), offset: own.offset });
    const linearAt = derivative?.at ?? valueAt;
    if (link && (derivative || minus)) {
      const order = derivative?.order ?? 0;
      if (order > 2)
        throw new InputError('on the response scale, derivative can be 1 or 2 in all; for more use scale: "link"');
      const predictorAt = (own: Points): Predictor =>
        derivative ? [valueAt(own), ...(order > 1 ? derivative.slopes(own) : []), derivative.at(own)] : [valueAt(own)];
      return {
        ...common,
        ...onResponseScale(link, this.coefficients, predictorAt(points), minus && predictorAt(minus)),
      };
    }
    const { rows, offset } = linearAt(points);
    if (!minus) return { ...common, rows, offset, link };
    const base = linearAt(minus);
    const shift = offset.map((value, i) => value - base.offset[minus.count === 1 ? 0 : i]);
    return { ...common, rows: addRows(rows, base.rows, -1), offset: shift };
  }

  /** Along each smooth, and on the first few coefficients of every other term. */
  probes(): SparseRows {
    const byTerm = this.parts.layout.terms.map(({ part, first, size }): SparseRows => {
      const count = Math.min(8, size / part.span);
      const columns = new Uint32Array(count).map((_, j) => j * part.stride);
      const own = part.smooth?.probes() ?? { count, width: 1, columns, values: new Float64Array(count).fill(1) };
      return { ...own, columns: own.columns.map((column) => first + column) };
    });
    return stackRows(byTerm);
  }

  get published(): Model["published"] {
    this.publication ??= this.publish();
    return this.publication;
  }

  private publish(): Model["published"] {
    const { layout } = this.parts;
    const publications = layout.terms.map((term) => publicationOf(term, layout));
    const names = publications.flatMap((own) => own.names);
    const size = this.coefficients.length;
    return {
      names,
      shift: new Float64Array(names.length),
      publish: (raw) => concatenate(publications.map((own) => own.publish(raw))),
      rows: (at, options) => {
        const raw = this.design(at, { ...options, scale: "link" }).rows;
        checkLimit("numbers in one result", raw.count * names.length);
        const rows = createRows(raw.count, names.length);
        const dense = new Float64Array(size);
        for (let i = 0; i < raw.count; i++) {
          expandRow(raw, i, dense);
          const row = concatenate(publications.map((own) => own.rowOf(dense)));
          rows.values.set(dense.some(Number.isNaN) ? row.fill(Number.NaN) : row, i * names.length);
        }
        return { ...rows, columns: rows.columns.map((_, at) => at % names.length) };
      },
      parametric: () =>
        layout.terms.flatMap(({ part: { spec }, first, label }, t) =>
          spec.kind !== "linear"
            ? []
            : publications[t].names.map((name, j) => {
                const intercept = (): SparseRows => this.rows({ count: 1, frame: [], terms: [layout.terms[t]] });
                const rows =
                  label === INTERCEPT
                    ? intercept()
                    : { ...denseRow(Float64Array.of(1 / spec.spread)), columns: Uint32Array.of(first + j) };
                return { name, design: { rows, offset: 0, unit: 1 } };
              }),
        ),
    };
  }
}
