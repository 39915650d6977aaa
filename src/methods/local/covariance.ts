// The covariance of a local fit's coefficients: scale·AA′, where a row of A holds a coefficient's loading on each site.
import { checkLimit } from "../../data/limits.ts";
import { type Band, createBand, multiplyTransposed } from "../../math/band.ts";
import { factorizeBand } from "../../math/band-cholesky.ts";
import { addAt, dotAt } from "../../math/runs.ts";
import { expandRow, type SparseRows } from "../../math/sparse-rows.ts";
import { dot } from "../../math/vector.ts";
import type { Covariance } from "../../model/model.ts";
import type { Smoother } from "./smoother.ts";

/** Nearby coefficients are all but dependent, so each is given this share of its variance again, on its own. */
const JITTER = 1e-8;

export class LocalCovariance implements Covariance {
  /** The model lists here the rows of its designs, whose variances it can give without the nodes. */
  readonly exact = new WeakMap<SparseRows, () => Float64Array>();
  private knownLoadings?: { start: number; values: Float64Array }[];
  private root?: Band;

  constructor(
    private readonly smoother: Smoother,
    private readonly nodes: Float64Array[],
    private readonly termUnits: number[],
    private readonly scale: number,
  ) {}

  private get loadings(): { start: number; values: Float64Array }[] {
    const { smoother, nodes, termUnits } = this;
    const { window } = smoother.solver;
    const all = new Float64Array(smoother.sites.mass.length);
    this.knownLoadings ??= Array.from(nodes[0]).flatMap((_, node) => {
      smoother.moveTo(nodes, node);
      const [start, end] = [window.site[0], window.site[window.count - 1] + 1];
      return termUnits.map((unit, term) => {
        const functional = termUnits.map((_unit, j) => +(j === term));
        smoother.addLoadings(functional, Math.sqrt(this.scale) / unit, all.fill(0, start, end));
        return { start, values: all.slice(start, end) };
      });
    });
    return this.knownLoadings;
  }

  private bySite(v: Float64Array): Float64Array {
    const total = new Float64Array(this.smoother.sites.mass.length);
    for (const [j, { start, values }] of this.loadings.entries()) addAt(total, start, v[j], values, 0, values.length);
    return total;
  }

  variances(rows: SparseRows): Float64Array {
    const exact = this.exact.get(rows);
    if (exact) return exact();
    const row = new Float64Array(this.loadings.length);
    return new Float64Array(rows.count).map((_, i) => {
      const loads = this.bySite(expandRow(rows, i, row));
      return dot(loads, loads);
    });
  }

  multiply(v: Float64Array): void {
    const loads = this.bySite(v);
    for (const [j, { start, values }] of this.loadings.entries()) v[j] = dotAt(values, 0, loads, start, values.length);
  }

  colour(noise: Float64Array): void {
    this.root ??= this.factorize();
    multiplyTransposed(this.root, noise, noise);
  }

  private factorize(): Band {
    const { loadings } = this;
    checkLimit("dense coefficients", loadings.length);
    const root = createBand(loadings.length, loadings.length);
    loadings.forEach((own, j) => {
      for (let l = j; l < loadings.length; l++) {
        const other = loadings[l];
        const start = Math.max(own.start, other.start);
        const count = Math.min(own.start + own.values.length, other.start + other.values.length) - start;
        root.values[j * root.stride + l - j] = dotAt(
          own.values,
          start - own.start,
          other.values,
          start - other.start,
          count,
        );
      }
      root.values[j * root.stride] *= 1 + JITTER;
    });
    // Only a fit with no noise at all fails, and its draws do not vary.
    if (!factorizeBand(root)) root.values.fill(0);
    return root;
  }
}
