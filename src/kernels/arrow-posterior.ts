import shader from "../../shaders/arrow-posterior.wgsl";
import arrowLibrary from "../../shaders/lib/arrow.wgsl";
import randomLibrary from "../../shaders/lib/random.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
import { ArrowFactor, type ArrowShape } from "../math/arrow.ts";
import { RandomStream, Stream } from "../math/random.ts";
import { Transform } from "../math/transform.ts";

type PosteriorViews = Record<"root" | "transform" | "departure", Float64Array> & { extents: Uint32Array };

export const arrowPosterior: Kernel<PosteriorViews, ArrowShape & { raw_border: number }> = {
  name: "arrow-posterior",
  shader: [randomLibrary, arrowLibrary, shader].join("\n"),
  workspace: ({ border }) => ({ working: { kind: "scratch", length: border } }),
  passes: () => [{ entry: "draw", lanes: 1 }],
  twin(views, shape, seed) {
    const random = new RandomStream();
    const factor = new ArrowFactor(shape);
    const transform = new Transform(shape, shape.raw_border, views.transform, views.extents);
    const working = new Float64Array(factor.size);
    factor.values.set(views.root);
    return (item) => {
      random.select(seed, item, Stream.posterior);
      for (let j = 0; j < working.length; j++) working[j] = random.normal(j);
      transform.expand(factor.back(working), views.departure);
      return Status.fitted;
    };
  },
};
