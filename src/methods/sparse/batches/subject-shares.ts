import shader from "../../../../shaders/subject-shares.wgsl";
import { type Kernel, Status } from "../../../engine/job.ts";

/** Sparse rows of uneven length, each in order of column. */
export interface Pieces {
  starts: Uint32Array;
  columns: Uint32Array;
  values: Float64Array;
}

/** Subject i has the pieces from `firsts[i]` up to `firsts[i + 1]`. */
export interface Shares extends Pieces {
  firsts: Uint32Array;
}

interface SumsViews extends Shares {
  weights: Float64Array;
  whole: Float64Array;
  gram: Float64Array;
}

interface SumsShape {
  subjects: number;
  /** Random effects to a subject. */
  block: number;
  width: number;
  /** Partial sums on the GPU. */
  parts: number;
}

/** Adds `amount` times the outer products of a run of pieces to the upper triangle of `out`. */
export function addPieces(
  { starts, columns, values }: Pieces,
  first: number,
  last: number,
  amount: number,
  width: number,
  out: Float64Array,
): void {
  for (let piece = first; piece < last; piece++) {
    const end = starts[piece + 1] | 0;
    let a = starts[piece] | 0;
    // Two rows share each load.
    for (; a + 1 < end; a += 2) {
      const upper = columns[a] * width;
      const lower = columns[a + 1] * width;
      const first = amount * values[a];
      const second = amount * values[a + 1];
      out[upper + columns[a]] += first * values[a];
      for (let b = a + 1; b < end; b++) {
        const column = columns[b];
        const value = values[b];
        out[upper + column] += first * value;
        out[lower + column] += second * value;
      }
    }
    if (a < end) out[columns[a] * (width + 1)] += amount * values[a] * values[a];
  }
}

/** A subject's rows add to the gram, and its random effects then take some of that away. */
export function addShare(
  shares: Shares,
  subject: number,
  block: number,
  amount: number,
  width: number,
  out: Float64Array,
): void {
  const last = shares.firsts[subject + 1];
  addPieces(shares, shares.firsts[subject], last - block, amount, width, out);
  addPieces(shares, last - block, last, -amount, width, out);
}

export function mirror(upper: Float64Array, width: number): Float64Array {
  for (let i = 1; i < width; i++) for (let j = 0; j < i; j++) upper[i * width + j] = upper[j * width + i];
  return upper;
}

export const partsFor = (subjects: number, width: number): number =>
  Math.max(1, Math.min(Math.ceil(subjects / 256), 64, Math.floor(2 ** 18 / width ** 2)));

export const subjectShares: Kernel<SumsViews, SumsShape> = {
  name: "subject-shares",
  shader,
  workspace: ({ parts, width }) => ({ partial: { kind: "scratch", length: parts * width * width } }),
  passes: ({ parts, width }) => [
    { entry: "gather", lanes: parts },
    { entry: "total", lanes: width },
  ],
  twin(views, { subjects, block, width }) {
    const { weights, whole, gram } = views;
    return () => {
      gram.set(whole);
      for (let i = 0; i < subjects; i++) if (weights[i] !== 1) addShare(views, i, block, weights[i] - 1, width, gram);
      mirror(gram, width);
      return Status.fitted;
    };
  },
};
