import shader from "../../../../shaders/lasso.wgsl";
import { type Kernel, Status } from "../../../engine/job.ts";
import { Lasso } from "../../../math/lasso.ts";
import { dotAt } from "../../../math/runs.ts";

export type LassoViews = Record<
  "gram" | "columns" | "stiffness" | "thresholds" | "anchor" | "costs" | "departure" | "signs",
  Float64Array
>;

export interface LassoShape {
  raw: number;
  size: number;
  free: number;
}

/** Writes T'GT into `out`, for a gram that has a further row and column. */
export function projectGram(
  gram: Float64Array,
  columns: Float64Array,
  { raw, size }: LassoShape,
  out: Float64Array,
): Float64Array {
  const image = new Float64Array(raw);
  for (let i = 0; i < size; i++) {
    for (let a = 0; a < raw; a++) image[a] = dotAt(gram, a * (raw + 1), columns, i * raw, raw);
    for (let j = 0; j <= i; j++) out[i * size + j] = out[j * size + i] = dotAt(image, 0, columns, j * raw, raw);
  }
  return out;
}

/** A solver on these views, and what brings it up to date with their gram and their anchor. */
export function bindLasso(views: LassoViews, shape: LassoShape): { solver: Lasso; project(): void } {
  const { gram, columns, stiffness, anchor } = views;
  const { raw, size, free } = shape;
  const problem = { ...views, free, hessian: new Float64Array(size * size), slope: new Float64Array(size) };
  // The items of a path share their gram, and projecting it would be a third of their work.
  const projected = new Float64Array(gram.length).fill(Number.NaN);
  return {
    solver: new Lasso(problem, views.departure, views.signs),
    project() {
      if (gram.some((value, at) => value !== projected[at])) {
        projectGram(gram, columns, shape, problem.hessian);
        for (let i = 0; i < size; i++) problem.hessian[i * (size + 1)] += stiffness[i];
        projected.set(gram);
      }
      for (let i = 0; i < size; i++)
        problem.slope[i] = dotAt(gram, raw * (raw + 1), columns, i * raw, raw) - stiffness[i] * anchor[i];
    },
  };
}

const STATUS = { solved: Status.fitted, undetermined: Status.tooFewPoints, failed: Status.noSolution };

export const lasso: Kernel<LassoViews, LassoShape> = {
  name: "lasso",
  shader,
  workspace({ raw, size }) {
    const square = size * size;
    const lengths = {
      images: (size + 1) * raw,
      hessian: square,
      lower: square,
      members: size,
      work: size,
      gradient: size,
      duals: size,
    };
    return Object.fromEntries(Object.entries(lengths).map(([name, length]) => [name, { kind: "scratch", length }]));
  },
  passes: ({ size }) => [
    { entry: "project", lanes: size },
    { entry: "solve", lanes: 1 },
  ],
  twin(views, shape) {
    const { solver, project } = bindLasso(views, shape);
    return () => {
      project();
      return STATUS[solver.solve()];
    };
  },
};
