import randomLibrary from "../../shaders/lib/random.wgsl";
import shader from "../../shaders/reweight.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
import { RandomStream, Stream } from "../math/random.ts";
import { lanesFor } from "./lanes.ts";

interface ReweightViews {
  unit: Uint32Array;
  weights: Float64Array;
  drawn: Float64Array;
}

interface ReweightShape {
  BAYESIAN: number;
  rows: number;
  units: number;
}

export const reweight: Kernel<ReweightViews, ReweightShape> = {
  name: "reweight",
  shader: [randomLibrary, shader].join("\n"),
  atomic: true,
  workspace: ({ BAYESIAN, units }) => ({ counts: { kind: "tally", length: BAYESIAN ? 1 : units } }),
  passes: ({ BAYESIAN, rows, units }) => [
    ...(BAYESIAN ? [] : [{ entry: "draw", lanes: lanesFor(units) }]),
    { entry: "weigh", lanes: lanesFor(rows) },
  ],
  twin({ unit, weights, drawn }, { BAYESIAN, rows, units }, seed) {
    const random = new RandomStream();
    const factors = new Float64Array(units);
    return (item) => {
      random.select(seed, item, Stream.resample);
      if (BAYESIAN) for (let i = 0; i < units; i++) factors[i] = -Math.log(random.uniform(i));
      else random.tally(factors);
      for (let i = 0; i < rows; i++) drawn[i] = weights[i] * factors[unit[i]];
      return Status.fitted;
    };
  },
};
