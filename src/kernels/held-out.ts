import shader from "../../shaders/held-out.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
import { type SystemShape, systemLength } from "./system.ts";

type HeldOutViews = Record<"held" | "departure" | "loss", Float64Array> & { which: Uint32Array };

export const heldOut: Kernel<HeldOutViews, SystemShape> = {
  name: "held-out",
  shader,
  passes: () => [{ entry: "measure", lanes: 1 }],
  twin({ held, which, departure, loss }, shape) {
    const { k, W } = shape;
    return () => {
      const start = which[0] * systemLength(shape);
      let sum = held[start + k * (W + 1)];
      for (let j = 0, at = start; j < k; j++, at += W + 1) {
        let residual = held[at + W];
        for (let l = Math.min(W, k - j) - 1; l >= 0; l--) residual -= held[at + l] * departure[j + l];
        sum += residual * residual;
      }
      loss[0] = sum;
      return Status.fitted;
    };
  },
};
