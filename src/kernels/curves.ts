import shader from "../../shaders/curves.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
import { multiplyRows } from "../math/sparse-rows.ts";
import { lanesFor } from "./lanes.ts";

type CurveViews = Record<"values" | "coefficients" | "curve", Float64Array> & { columns: Uint32Array };

export const curves: Kernel<CurveViews, { points: number; sets: number; width: number }> = {
  name: "curves",
  shader,
  passes: ({ points, sets }) => [{ entry: "evaluate", lanes: lanesFor(points * sets) }],
  twin({ columns, values, coefficients, curve }, { points, sets, width }) {
    const rows = { count: points, width, columns, values };
    const manySets = (): void => {
      curve.fill(0);
      for (let at = 0; at < points * width; at++) {
        const value = values[at];
        const from = columns[at] * sets;
        const to = Math.floor(at / width) * sets;
        for (let set = 0; set < sets; set++) curve[to + set] += value * coefficients[from + set];
      }
    };
    return () => {
      if (sets === 1) multiplyRows(rows, coefficients, curve);
      else manySets();
      return Status.fitted;
    };
  },
};
