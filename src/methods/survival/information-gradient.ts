// The gradient in β of tr(V·H), where H is the information, for the exact gradient of a criterion in λ. With v a row
// of the design and q = v'Vv, a risk set adds E[q] − E[v]'V·E[v] to the trace. Its slope in a row's log risk is
// linear in that row's q and v, so each pool's ledger can gather it over time.
import type { Run } from "../../engine/run.ts";
import { addColumnSums, writeQuadraticForms } from "../../kernels/row-products.ts";
import { addAt, dotAt } from "../../math/runs.ts";
import { addAtTime, addBasis, dotBasis, type RiskDesign } from "./risk-design.ts";
import { type Crowd, RiskWalk } from "./risk-walk.ts";
import { TieShares } from "./tie-shares.ts";

/** V as it acts on vectors (x, z), at one failure time after another. */
class Metric {
  /** Among the fixed columns, laid out as a gram. */
  readonly fixed: Float64Array;
  /** Its column for each z. */
  private readonly columns: Float64Array[];
  /** Those with their fixed part doubled, so that v'Vv = x'Vx + Σ zⱼ·v'doubledⱼ. */
  readonly doubled: Float64Array[];
  private readonly spare: Float64Array;

  constructor(
    private readonly design: RiskDesign,
    private readonly matrix: Float64Array,
  ) {
    const { fixedColumns, curves, size } = design;
    const { length } = fixedColumns;
    this.fixed = new Float64Array(length * (length + 1));
    fixedColumns.forEach((row, c) => {
      for (let l = 0; l < length; l++) this.fixed[c * (length + 1) + l] = matrix[row * (size + 1) + fixedColumns[l]];
    });
    this.columns = curves.map(() => new Float64Array(length + curves.length));
    this.doubled = this.columns.map((column) => column.slice());
    this.spare = new Float64Array(size);
  }

  moveTo(f: number): void {
    const { fixedColumns, curves, size } = this.design;
    const { spare, columns, doubled } = this;
    for (let j = 0; j < curves.length; j++) {
      const { basis } = curves[j];
      spare.fill(0);
      for (let at = f * basis.width; at < (f + 1) * basis.width; at++)
        addAt(spare, 0, basis.values[at], this.matrix, basis.columns[at] * (size + 1), size);
      let c = 0;
      for (; c < fixedColumns.length; c++) {
        columns[j][c] = spare[fixedColumns[c]];
        doubled[j][c] = 2 * columns[j][c];
      }
      for (const curve of curves) doubled[j][c] = columns[j][c++] = dotBasis(curve, f, spare);
    }
  }

  multiply(v: Float64Array, out: Float64Array): void {
    const { length } = this.design.fixedColumns;
    const { fixed, columns } = this;
    for (let c = 0; c < length; c++) out[c] = dotAt(fixed, c * (length + 1), v, 0, length);
    for (let j = 0; j < columns.length; j++) {
      addAt(out, 0, v[length + j], columns[j], 0, length);
      out[length + j] = dotAt(columns[j], 0, v, 0, v.length);
    }
  }

  /** Σ r·v'Vv. */
  formOf({ pools }: Crowd): number {
    const { doubled } = this;
    let total = 0;
    for (const pool of pools) {
      const { factor, form, z } = pool;
      total += factor * form;
      for (let j = 0; j < z.length; j++) total += factor * z[j] * pool.dotSums(doubled[j]);
    }
    return total;
  }
}

/** A row's slope over its risk is hazard·q + constant + v'(slopes + hazard·Σ zⱼ·perZⱼ). */
interface Entry {
  hazard: number;
  constant: number;
  slopes: Float64Array;
  perZ: Float64Array[];
}

/** Writes the entry in each pool's ledger, and adds the sum of its rows' slopes times z to `inCurves`. */
function enter(
  { pools }: Crowd,
  sign: number,
  { hazard, constant, slopes, perZ }: Entry,
  inCurves: Float64Array,
): void {
  for (const pool of pools) {
    const { z, sums, support } = pool;
    const factor = sign * pool.factor;
    let total = hazard * pool.form + constant * pool.mass;
    pool.hazard += factor * hazard;
    pool.constant += factor * constant;
    for (let i = 0; i < support.length; i++) {
      const c = support[i];
      let slope = slopes[c];
      for (let j = 0; j < z.length; j++) slope += hazard * z[j] * perZ[j][c];
      pool.slopes[c] += factor * slope;
      total += slope * sums[c];
    }
    for (let j = 0; j < z.length; j++) inCurves[j] += factor * total * z[j];
  }
}

export async function informationGradient(
  run: Run,
  design: RiskDesign,
  raw: Float64Array,
  matrix: Float64Array,
): Promise<Float64Array> {
  const { fixed, fixedColumns, curves, size } = design;
  const metric = new Metric(design, matrix);
  const forms = new Float64Array(fixed.count);
  writeQuadraticForms(fixed, fixed.count, metric.fixed, forms);
  const walk = new RiskWalk(design, raw, forms);
  const shares = new TieShares();
  const { atRisk, tied } = walk;
  const { first, second, third } = shares;
  const width = atRisk.sums.length;
  const [ofAll, ofTied, slopes, fixedSums] = [0, 1, 2, 3].map(() => new Float64Array(width));
  const inCurves = new Float64Array(curves.length);
  const gradient = new Float64Array(size);

  const credits = await walk.walk(run, (f) => {
    shares.read(design, walk, f);
    metric.moveTo(f);
    metric.multiply(atRisk.sums, ofAll);
    const isShared = tied.pools.length > 0;
    if (isShared) metric.multiply(tied.sums, ofTied);
    const form = metric.formOf(atRisk);
    const tiedForm = metric.formOf(tied);
    const square = dotAt(ofAll, 0, atRisk.sums, 0, width);
    const product = isShared ? dotAt(ofAll, 0, tied.sums, 0, width) : 0;
    const tiedSquare = isShared ? dotAt(ofTied, 0, tied.sums, 0, width) : 0;
    // Those that fail are in the risk set, less the share a: the same terms again, with one more power of a.
    for (let i = 0; i <= +isShared; i++) {
      const constant =
        2 * (third[i] * square - 2 * third[i + 1] * product + third[i + 2] * tiedSquare) -
        (second[i] * form - second[i + 1] * tiedForm);
      for (let c = 0; c < width; c++) slopes[c] = 2 * (second[i + 1] * ofTied[c] - second[i] * ofAll[c]);
      const entry = { hazard: first[i], constant, slopes, perZ: metric.doubled };
      enter(i === 0 ? atRisk : tied, i === 0 ? 1 : -1, entry, inCurves);
    }
    for (let j = 0; j < curves.length; j++) {
      addBasis(curves[j], f, inCurves[j], gradient);
      inCurves[j] = 0;
    }
  });

  addColumnSums(fixed, fixed.count, credits, fixedSums.subarray(0, fixedColumns.length));
  addAtTime(design, 0, 1, fixedSums, gradient);
  return gradient;
}
