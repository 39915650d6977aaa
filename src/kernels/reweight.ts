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

function weigh(
  weights: Float64Array,
  factors: Float64Array | Int32Array,
  unit: Uint32Array,
  drawn: Float64Array,
): void {
  for (let i = 0, { length } = drawn; i < length; i++) drawn[i] = weights[i] * factors[unit[i]];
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
  twin({ unit, weights, drawn }, { BAYESIAN, units }, seed) {
    const random = new RandomStream();
    const factors = BAYESIAN ? new Float64Array(units) : new Int32Array(units);
    return (item) => {
      random.select(seed, item, Stream.resample);
      if (factors instanceof Int32Array) random.tally(factors);
      else for (let i = 0; i < units; i++) factors[i] = -Math.log(random.uniform(i));
      weigh(weights, factors, unit, drawn);
      return Status.fitted;
    };
  },
};
