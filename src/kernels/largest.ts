import shader from "../../shaders/largest.wgsl";
import { type Kernel, Status } from "../engine/job.ts";

export const largest: Kernel<Record<"curve" | "maximum", Float64Array>, { count: number }> = {
  name: "largest",
  shader,
  passes: () => [{ entry: "find", lanes: 1 }],
  twin:
    ({ curve, maximum }) =>
    () => {
      let most = 0;
      for (let i = 0; i < curve.length; i++) most = Math.max(most, Math.abs(curve[i]));
      maximum[0] = most;
      return Status.fitted;
    },
};
