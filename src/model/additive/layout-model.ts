// What a model can evaluate from its layout and its raw coefficients, however those were found.
import { InputError } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { LINKS, type LinkName } from "../../kernels/links.ts";
import { addRows, createRows, denseRow, expandRow, type SparseRows, stackRows } from "../../math/sparse-rows.ts";
import { concatenate } from "../../math/vector.ts";
import { type Design, INTERCEPT, type Model, type PredictOptions } from "../model.ts";
import { checkMinus, readSelection } from "../selection.ts";
import { debtsOf } from "./centres.ts";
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

const rowOf = (entries: [column: number, value: number][]): SparseRows => ({
  ...denseRow(Float64Array.from(entries, ([, value]) => value)),
  columns: Uint32Array.from(entries, ([column]) => column),
});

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

  /** A centred linear column owes its centre to its host. This gives each what is its own. */
  private rows(points: Pick<Points, "count" | "frame" | "terms">): SparseRows {
    const isTaken = (term?: ModelTerm): number => +points.terms.some((own) => own === term);
    let rows = rowsAt(points);
    const constants: [column: number, value: number][] = [];
    for (const { term, host, amount } of debtsOf(this.parts.layout)) {
      const owed = (isTaken(term) - isTaken(host)) * amount;
      if (owed === 0) continue;
      if (!host || host.label === INTERCEPT) constants.push([term.first, owed]);
      else {
        const levels = rowsAt({ ...points, terms: [host] });
        const columns = levels.columns.map((column) => Math.max(column - host.first, 0) + term.first);
        rows = addRows(rows, { ...levels, columns }, owed);
      }
    }
    return constants.length === 0 ? rows : addRows(rows, rowOf(constants), 1);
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
      parametric: () => {
        const debts = debtsOf(layout);
        return layout.terms.flatMap((term, t) => {
          const { spec } = term.part;
          if (spec.kind !== "linear") return [];
          const owedHere = debts.filter(({ host }) => host === term);
          return publications[t].names.map((name, j) => {
            const owed = owedHere.map((own): [number, number] => [own.term.first + j, -own.amount]);
            const rows = rowOf([[term.first + j, 1 / spec.spread], ...owed]);
            return { name, design: { rows, offset: 0, unit: 1 } };
          });
        });
      },
    };
  }
}
