import windowLibrary from "../../shaders/lib/window.wgsl";
import shader from "../../shaders/reduce.wgsl";
import { type Basis, polynomialAt } from "../basis/basis.ts";
import { type Kernel, Status } from "../engine/job.ts";
import { absorbRow } from "../math/band.ts";
import { Moments } from "./moments.ts";
import { closeSystem, rootOf, type SystemShape } from "./system.ts";

export interface ReduceShape extends SystemShape {
  SPAN: number;
  STEP: number;
  intervals: number;
  /** Invocations to an interval. */
  runs: number;
}

export interface ReduceViews {
  pieces: Float64Array;
  starts: Uint32Array;
  position: Float64Array;
  weights: Float64Array;
  response: Float64Array;
  system: Float64Array;
}

const ROWS_IN_A_RUN = 256;

export function reduceShape({ size, width, span, step, intervals }: Basis, rows: number): ReduceShape {
  const runs = Math.max(1, Math.ceil(rows / intervals / ROWS_IN_A_RUN));
  return { k: size, W: width, SPAN: span, STEP: step, intervals, runs };
}

/** Reduces by Givens rotations, which is right whatever the rows are. */
export function rotateRows(views: ReduceViews, shape: ReduceShape, row = new Float64Array(shape.W + 1)): void {
  const { pieces, starts, position, weights, response, system } = views;
  const { W, SPAN, STEP, intervals } = shape;
  const root = rootOf(system.fill(0), shape);
  let rss = 0;
  let count = 0;
  for (let interval = 0; interval < intervals; interval++) {
    for (let i = starts[interval]; i < starts[interval + 1]; i++) {
      if (!(weights[i] > 0)) continue;
      const rootWeight = Math.sqrt(weights[i]);
      for (let a = 0; a < W; a++) {
        row[a] = a < SPAN ? rootWeight * polynomialAt(pieces, (interval * SPAN + a) * SPAN, SPAN, position[i], 0) : 0;
      }
      row[W] = rootWeight * response[i];
      rss += absorbRow(root, interval * STEP, row) ** 2;
      count++;
    }
  }
  closeSystem(system, rss, count);
}

export const reduce: Kernel<ReduceViews, ReduceShape> = {
  name: "reduce",
  shader: [windowLibrary, shader].join("\n"),
  workspace: ({ SPAN, intervals, runs }) => ({
    partial: { kind: "scratch", length: intervals * runs * (SPAN * (SPAN + 1) + 2) },
  }),
  passes: ({ intervals, runs }) => [
    { entry: "rotate", lanes: intervals * runs },
    { entry: "combine", lanes: 1 },
  ],
  twin(views, shape) {
    const moments = shape.SPAN === 4 && shape.W === 4 ? new Moments(shape) : undefined;
    const row = new Float64Array(shape.W + 1);
    return () => {
      moments?.gather(views.starts, views.position, views.weights, views.response);
      if (!moments?.factor(views.pieces, views.system)) rotateRows(views, shape, row);
      return Status.fitted;
    };
  },
};
