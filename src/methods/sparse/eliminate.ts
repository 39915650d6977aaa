// Takes each subject's random effects out of the least-squares problem, one subject at a time. With M = Z'WZ + S = R'R,
// a subject adds X'WX − C'C to the gram, where C = R⁻ᵀZ'WX. Its rows and C are kept as sparse pieces, so that any
// fold or resample is a weighted sum of them. The last column holds the residuals.
import type { Run } from "../../engine/run.ts";
import type { DataBlock } from "../../kernels/row-pass.ts";
import { rowWidth } from "../../kernels/row-products.ts";
import { ArrowFactor } from "../../math/arrow.ts";
import { dotAt } from "../../math/runs.ts";
import { shareableBytes } from "../../math/shareable.ts";
import type { Pieces, Shares } from "./batches/subject-shares.ts";
import type { SparseDesign } from "./design.ts";

export interface Eliminated {
  shares: Shares;
  /** For each subject and effect, the row of M⁻¹Z'W[X, y − Xβ]: how the effect falls as β rises, and then the effect. */
  effects: Pieces;
  /** Σ tr(M⁻¹Z'WZ). */
  freedom: number;
  /** The diagonal of X'WX. */
  squares: Float64Array;
}

class PieceWriter implements Pieces {
  readonly starts: Uint32Array;
  readonly columns: Uint32Array;
  readonly values: Float64Array;
  count = 0;
  private length = 0;

  constructor(pieces: number, entries: number) {
    this.starts = new Uint32Array(shareableBytes(4 * (pieces + 1)));
    this.columns = new Uint32Array(shareableBytes(4 * entries));
    this.values = new Float64Array(shareableBytes(8 * entries));
  }

  add(column: number, value: number): void {
    this.columns[this.length] = column;
    this.values[this.length++] = value;
  }

  close(): void {
    this.starts[++this.count] = this.length;
  }

  written(): Pieces {
    const { starts, columns, values, length } = this;
    return { starts, columns: columns.subarray(0, length), values: values.subarray(0, length) };
  }
}

/** `beta` is the raw border and `stiffness` that of one subject, over the mean weight. Responses are divided by `unit`. */
export async function eliminate(
  run: Run,
  design: SparseDesign,
  beta: Float64Array,
  stiffness: Float64Array,
  unit: number,
): Promise<Eliminated> {
  const { rows, subjects, meanWeight } = design;
  const { border, block } = rows.layout.shape;
  const segments = rows.slots.length - 1;
  const span = rows.slots[segments];
  const n = rows.chosen.length;
  let [reach, mostVisits] = [0, 0];
  for (let i = 0; i < subjects.count; i++) {
    const visits = subjects.starts[i + 1] - subjects.starts[i];
    reach += block * (Math.min(border, visits * span) + 1);
    mostVisits = Math.max(mostVisits, visits);
  }
  const shares = new PieceWriter(n + subjects.count * block, n * (span + 1) + reach);
  const effects = new PieceWriter(subjects.count * block, reach);
  const firsts = subjects.starts.map((start, subject) => start + subject * block);
  const squares = new Float64Array(border);
  const z = new Float64Array(mostVisits * block);
  const own = new Float64Array(block * (block + 1));
  const crossed = new Float64Array((border + 1) * block);
  const isTouched = new Uint8Array(border + 1);
  const touched = new Uint32Array(border + 1);
  const factor = new ArrowFactor({ border: block, levels: 0, block: 0 });
  const inverse = new Float64Array(own.length);
  const column = new Float64Array(block);
  let freedom = 0;

  function addRow(from: DataBlock, i: number, visit: number): void {
    const root = Math.sqrt(from.weights[i] / meanWeight);
    const at = i * rowWidth(from);
    let residual = from.response[i] - from.offset[i];
    for (let s = 0; s < segments; s++) {
      for (let l = rows.slots[s], j = from.starts[i * segments + s]; l < rows.slots[s + 1]; l++, j++) {
        if (from.values[at + l] === 0) continue;
        residual -= from.values[at + l] * beta[j];
        shares.add(j, root * from.values[at + l]);
        squares[j] += (root * from.values[at + l]) ** 2;
      }
    }
    shares.add(border, (root * residual) / unit);
    shares.close();
    for (let b = 0; b < block; b++) z[visit * block + b] = root * from.values[at + span + b];
  }

  /** Fills M and Z'W[X, y − Xβ], and returns how many columns the subject touches. */
  function crossProducts(first: number, visits: number): number {
    const { starts, columns, values } = shares;
    own.fill(0);
    for (let visit = 0; visit < visits; visit++) {
      for (let b = 0; b < block; b++) {
        const entry = z[visit * block + b];
        for (let c = 0; c < block; c++) own[b * (block + 1) + c] += entry * z[visit * block + c];
        for (let at = starts[first + visit]; at < starts[first + visit + 1]; at++) {
          crossed[columns[at] * block + b] += entry * values[at];
          isTouched[columns[at]] = 1;
        }
      }
    }
    let count = 0;
    for (let j = 0; j <= border; j++) if (isTouched[j]) touched[count++] = j;
    isTouched.fill(0);
    return count;
  }

  function solveAndWrite(half: "forward" | "back", count: number, to: PieceWriter, written: number): void {
    for (let t = 0; t < count; t++) {
      const at = touched[t] * block;
      for (let b = 0; b < block; b++) column[b] = crossed[at + b];
      factor[half](column);
      for (let b = 0; b < block; b++) crossed[at + b] = column[b];
    }
    for (let b = 0; b < block; b++) {
      for (let t = 0; t < written; t++) to.add(touched[t], crossed[touched[t] * block + b]);
      to.close();
    }
  }

  function closeSubject(first: number, visits: number): void {
    const count = crossProducts(first, visits);
    factor.factorize(own, stiffness, 0);
    factor.invert(inverse);
    for (let b = 0; b < block; b++) freedom += 1 - stiffness[b] * inverse[b * (block + 2)];
    // Residuals are taken after the effects, so C needs no column for them.
    solveAndWrite("forward", count, shares, count - 1);
    solveAndWrite("back", count, effects, count);
    for (let visit = 0; visit < visits; visit++)
      shares.values[shares.starts[first + visit + 1] - 1] -= dotAt(z, visit * block, crossed, border * block, block);
    crossed.fill(0);
  }

  let subject = 0;
  await rows.each(run, (from, first) => {
    for (let i = 0; i < from.count; i++) {
      const visit = first + i - subjects.starts[subject];
      addRow(from, i, visit);
      if (first + i + 1 < subjects.starts[subject + 1]) continue;
      if (block > 0) closeSubject(firsts[subject], visit + 1);
      subject++;
    }
  });
  return { shares: { ...shares.written(), firsts }, effects: effects.written(), freedom, squares };
}
