import shader from "../../shaders/leave-one-out.wgsl";
import inverseLibrary from "../../shaders/lib/inverse.wgsl";
import windowLibrary from "../../shaders/lib/window.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
import { localCovarianceRoots, localVariance } from "../math/band.ts";
import { lanesFor } from "./lanes.ts";
import { rootOf, type SystemShape } from "./system.ts";

/** `values` and `response` come multiplied by √weight. */
type LeaveOneOutViews = Record<"factor" | "departure" | "values" | "response" | "loss", Float64Array> & {
  columns: Uint32Array;
};

interface LeaveOneOutShape extends SystemShape {
  SPAN: number;
  rows: number;
  parts: number;
}

export const leaveOneOutShape = ({ k, W }: SystemShape, SPAN: number, rows: number): LeaveOneOutShape => ({
  k,
  W,
  SPAN,
  rows,
  parts: lanesFor(rows),
});

/** Nearer to 1 than this, a row is fitted by itself alone, and has no prediction from the others. */
const MOST_LEVERAGE = 1 - 1e-10;

export const leaveOneOut: Kernel<LeaveOneOutViews, LeaveOneOutShape> = {
  name: "leave-one-out",
  shader: [windowLibrary, inverseLibrary, shader].join("\n"),
  workspace: ({ k, W, parts }) => ({
    inverse_roots: { kind: "scratch", length: k * W * W },
    sums: { kind: "scratch", length: parts },
  }),
  passes: ({ parts }) => [
    { entry: "invert", lanes: 1 },
    { entry: "add_rows", lanes: parts },
    { entry: "total", lanes: 1 },
  ],
  twin({ factor, departure, columns, values, response, loss }, shape) {
    const { k, W, SPAN, rows } = shape;
    const root = rootOf(factor, shape);
    const inverseRoots = new Float64Array(k * W * W);
    return () => {
      localCovarianceRoots(root, inverseRoots);
      let sum = 0;
      for (let i = 0; i < rows; i++) {
        const first = columns[i * SPAN];
        let residual = response[i];
        for (let a = 0; a < SPAN; a++) residual -= values[i * SPAN + a] * departure[first + a];
        const leverage = localVariance(inverseRoots, W, first, values, i * SPAN, SPAN);
        if (!(leverage < MOST_LEVERAGE)) return Status.noSolution;
        sum += (residual / (1 - leverage)) ** 2;
      }
      loss[0] = sum;
      return Status.fitted;
    };
  },
};
