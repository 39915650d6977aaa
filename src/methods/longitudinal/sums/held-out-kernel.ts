// Leave-one-subject-out errors without refitting: (I − U A⁻¹U')⁻¹ times a subject's residuals. That is exact while the
// penalty stays as it is. Under selection it is the approximate cross-validation of Wang, Li and Huang (2008).
import cholesky from "../../../../shaders/lib/dense-root.wgsl";
import shader from "../../../../shaders/subject-held-out.wgsl";
import { type Kernel, Status } from "../../../engine/job.ts";
import { ArrowFactor } from "../../../math/arrow.ts";
import { dotAt } from "../../../math/runs.ts";
import { type DesignShape, rowWriter, type SubjectDesign, sizeOf } from "./design.ts";

type HeldOutViews = Omit<SubjectDesign, keyof DesignShape> & {
  departure: Float64Array;
  kept: Float64Array;
  root: Float64Array;
  /** A part for each lane, of the sum of squared errors less that of the residuals at the anchor. */
  excess: Float64Array;
};

export interface HeldOutShape extends DesignShape {
  subjects: number;
  /** The most rows that a subject has. */
  visits: number;
  parts: number;
}

/** What a subject alone determines cannot be predicted without it. With this on the diagonal it adds no error. */
export const SLACK = 1e-9;

/** On the device, each lane keeps a subject's matrix after the root of the fit. */
export const rootLength = ({ visits, parts, ...shape }: HeldOutShape): number =>
  sizeOf(shape) * (sizeOf(shape) + 1) + parts * visits * (visits + 1);

/** Overwrites four neighbouring vectors, from `first` on, with L⁻¹ times each. They share each load of L. */
function whitenFour(lower: Float64Array, size: number, vectors: Float64Array, first: number): void {
  const [second, third, fourth] = [first + size, first + 2 * size, first + 3 * size];
  for (let j = 0, at = 0; j < size; j++, at++) {
    let a = vectors[first + j];
    let b = vectors[second + j];
    let c = vectors[third + j];
    let d = vectors[fourth + j];
    for (let i = 0; i < j; i++, at++) {
      const entry = lower[at];
      a -= entry * vectors[first + i];
      b -= entry * vectors[second + i];
      c -= entry * vectors[third + i];
      d -= entry * vectors[fourth + i];
    }
    const inverse = 1 / lower[at];
    vectors[first + j] = a * inverse;
    vectors[second + j] = b * inverse;
    vectors[third + j] = c * inverse;
    vectors[fourth + j] = d * inverse;
  }
}

export const subjectHeldOut: Kernel<HeldOutViews, HeldOutShape> = {
  name: "subject-held-out",
  shader: [cholesky, shader].join("\n"),
  workspace: (shape) => ({ work: { kind: "scratch", length: shape.parts * shape.visits * (sizeOf(shape) + 1) } }),
  passes: ({ parts }) => [{ entry: "hold_out", lanes: parts }],
  twin(views, shape) {
    const { starts, response, departure, kept, root, excess } = views;
    const { subjects, visits } = shape;
    const size = sizeOf(shape);
    const rowAt = rowWriter({ ...views, ...shape });
    const whitened = new Float64Array((visits + 3) * size);
    const lower = new Float64Array((size * (size + 1)) / 2);
    const [matrix, errors] = [new Float64Array(visits * (visits + 1)), new Float64Array(visits)];
    const ones = new Float64Array(visits).fill(1 + SLACK);
    const factors = Array.from({ length: visits + 1 }, (_, border) => new ArrowFactor({ border, levels: 0, block: 0 }));
    return () => {
      const active = Uint32Array.from(kept.subarray(0, kept[size]));
      const columns = active.length;
      for (let j = 0, at = 0; j < columns; j++) for (let i = 0; i <= j; i++) lower[at++] = root[i * (columns + 1) + j];
      excess.fill(0);
      for (let subject = 0; subject < subjects; subject++) {
        const first = starts[subject];
        const count = starts[subject + 1] - first;
        for (let a = 0; a < count; a++) {
          const row = rowAt(first + a);
          errors[a] = response[first + a] - dotAt(row, 0, departure, 0, size);
          for (let i = 0; i < columns; i++) whitened[a * columns + i] = row[active[i]];
        }
        whitened.fill(0, count * columns, (count + 3) * columns);
        for (let a = 0; a < count; a += 4) whitenFour(lower, columns, whitened, a * columns);
        for (let a = 0; a < count; a++)
          for (let b = 0; b <= a; b++)
            matrix[b * (count + 1) + a] = -dotAt(whitened, a * columns, whitened, b * columns, columns);
        if (!factors[count].factorize(matrix, ones, 0)) return Status.noSolution;
        factors[count].solve(errors);
        for (let a = 0; a < count; a++) excess[0] += errors[a] ** 2 - response[first + a] ** 2;
      }
      return Status.fitted;
    };
  },
};
