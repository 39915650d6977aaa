import randomLibrary from "../../shaders/lib/random.wgsl";
import shader from "../../shaders/posterior.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
import { backSolve } from "../math/band.ts";
import { RandomStream, Stream } from "../math/random.ts";

export const posteriorDraw: Kernel<Record<"root" | "departure", Float64Array>, { k: number; width: number }> = {
  name: "posterior",
  shader: [randomLibrary, shader].join("\n"),
  passes: () => [{ entry: "draw", lanes: 1 }],
  twin({ root, departure }, { k, width }, seed) {
    const random = new RandomStream();
    const band = { size: k, width, stride: width, values: root };
    return (item) => {
      random.select(seed, item, Stream.posterior);
      for (let j = 0; j < k; j++) departure[j] = random.normal(j);
      backSolve(band, departure);
      return Status.fitted;
    };
  },
};
