// A density: a curve on the log scale, divided by its integral over the support, and 0 outside it.
import { rangeOf } from "../../basis/basis.ts";
import { isCyclic } from "../../basis/smooth-basis.ts";
import { InputError } from "../../data/errors.ts";
import { LINKS, type Link } from "../../kernels/links.ts";
import { addRows, createRows, multiplyRows, type SparseRows, scaleRows } from "../../math/sparse-rows.ts";
import { extent, sum } from "../../math/vector.ts";
import { type Design, evaluate, evaluateLinear, type Model, type PredictOptions } from "../model.ts";
import { AdditiveModel, type AdditiveParts } from "./additive-model.ts";
import type { SmoothSpec } from "./parts.ts";

/** Gauss-Legendre on [0, 1], in each of a few panels to a knot interval. */
const NODES = [0.069431844202974, 0.330009478207572, 0.669990521792428, 0.930568155797026];
const NODE_WEIGHTS = [0.173927422568727, 0.326072577431273, 0.326072577431273, 0.173927422568727];
const PANELS = 4;

/** The usual link has no mean at 0. */
const SQUARE: Link = { ...LINKS.sqrt, mean: (root, out) => out.set([root * root, 2 * root, 2, 0]) };

function quadrature(breaks: number[]): { nodes: number[]; logWeights: number[] } {
  const points = breaks.slice(1).flatMap((end, i) => {
    const width = (end - breaks[i]) / PANELS;
    return Array.from({ length: PANELS }, (_, panel) =>
      NODES.map((node, q) => [breaks[i] + width * (panel + node), Math.log(width * NODE_WEIGHTS[q])]),
    ).flat();
  });
  return { nodes: points.map(([node]) => node), logWeights: points.map(([, logWeight]) => logWeight) };
}

export function curveOfDensity({ layout, link }: AdditiveParts): SmoothSpec | undefined {
  const [, curve, ...others] = layout.spec.parts;
  return link === "log" && curve?.kind === "smooth" && curve.by === undefined && others.length === 0
    ? curve
    : undefined;
}

export class DensityModel extends AdditiveModel {
  private readonly curve: SmoothSpec;
  private readonly logMasses: Pick<Design, "rows" | "offset" | "unit">;
  /** The log of the integral, and its gradient in the coefficients. */
  private readonly logTotal: number;
  private readonly meanRow: Float64Array;

  constructor(parts: AdditiveParts) {
    super(parts);
    this.curve = curveOfDensity(parts) as SmoothSpec;
    const { nodes, logWeights } = quadrature(this.curve.basis.breaks);
    const { rows } = super.design(nodes, { scale: "link" });
    this.logMasses = { rows, offset: Float64Array.from(logWeights), unit: 1 };
    this.logTotal = this.logTotalAt(this.coefficients);
    const masses = evaluateLinear(this.logMasses, this.coefficients).map((value) => Math.exp(value - this.logTotal));
    this.meanRow = new Float64Array(this.coefficients.length);
    scaleRows(rows, masses).values.forEach((value, at) => {
      this.meanRow[rows.columns[at]] += value;
    });
  }

  private logTotalAt(coefficients: Float64Array): number {
    const logs = evaluateLinear(this.logMasses, coefficients);
    const [, top] = extent(logs);
    return top + Math.log(sum(logs.map((value) => Math.exp(value - top))));
  }

  /** The rows, less `amounts` of the mean row, as the tangent at the fit to `values`. */
  private tangent(rows: SparseRows, amounts: Float64Array, values: Float64Array): Pick<Design, "rows" | "offset"> {
    const { meanRow } = this;
    const pulls = createRows(rows.count, meanRow.length);
    for (let at = 0; at < pulls.values.length; at++) {
      pulls.columns[at] = at % meanRow.length;
      pulls.values[at] = amounts[Math.floor(at / meanRow.length)] * meanRow[at % meanRow.length];
    }
    const centred = addRows(rows, pulls, -1);
    return { rows: centred, offset: multiplyRows(centred, this.coefficients).map((value, i) => values[i] - value) };
  }

  /** The integral is 1 for any coefficients, so a band owes nothing to the level of the curve. */
  override design(at: unknown, options: PredictOptions): Design {
    const raw = { ...super.design(at, options), isMean: false };
    const { derivative = 0, minus, include, exclude, scale } = options;
    const isPlain =
      minus === undefined && !(typeof derivative === "object" ? Object.values(derivative ?? {})[0] : derivative);
    if (include !== undefined || exclude !== undefined || (scale === "link" && !isPlain)) return raw;
    const { form, basis } = this.curve;
    const [low, high] = rangeOf(basis);
    const insideAt = (points: Float64Array): Float64Array =>
      points.map((x) => +(isCyclic(form) || !(x < low || x > high)));
    const inside = insideAt(raw.at);
    if (isPlain) {
      const logs = (coefficients: Float64Array, out?: Float64Array): Float64Array => {
        const [values, logTotal] = [evaluateLinear(raw, coefficients, out), this.logTotalAt(coefficients)];
        for (let i = 0; i < values.length; i++) values[i] = inside[i] ? values[i] - logTotal : -Infinity;
        return values;
      };
      const atFit = logs(this.coefficients);
      if (scale === "link") return { ...raw, ...this.tangent(scaleRows(raw.rows, inside), inside, atFit), exact: logs };
      // Bands are made for the square root. Made for the logarithm, they would soar wherever there are no data.
      const roots = atFit.map((value) => Math.exp(value / 2));
      const slopes = roots.map((root) => root / 2);
      const exact = (coefficients: Float64Array, out?: Float64Array): Float64Array => {
        const values = logs(coefficients, out);
        for (let i = 0; i < values.length; i++) values[i] = Math.exp(values[i]);
        return values;
      };
      return { ...raw, ...this.tangent(scaleRows(raw.rows, slopes), slopes, roots), link: SQUARE, exact };
    }
    if (minus !== undefined && (inside.includes(0) || insideAt(super.design(minus, {}).at).includes(0)))
      throw new InputError("with minus, the points must lie within the range of the density");
    const exact = (coefficients: Float64Array, out?: Float64Array): Float64Array => {
      const [values, factor] = [evaluate(raw, coefficients, out), Math.exp(-this.logTotalAt(coefficients))];
      for (let i = 0; i < values.length; i++) values[i] = inside[i] ? factor * values[i] : 0;
      return values;
    };
    const values = exact(this.coefficients);
    const factors = inside.map((own) => own * Math.exp(-this.logTotal));
    return { ...raw, ...this.tangent(scaleRows(raw.rows, factors), values, values), exact };
  }

  /** As users see them, the coefficients give the log density. */
  override get published(): Model["published"] {
    const { published } = new AdditiveModel(this.parts);
    published.shift[0] = -this.logTotal;
    const parametric = () =>
      published.parametric().map(({ name, design }) => ({ name, design: { ...design, offset: -this.logTotal } }));
    return { ...published, parametric };
  }

  override save(): { kind: string } {
    return { ...super.save(), kind: "density" };
  }
}
