import randomLibrary from "../../shaders/lib/random.wgsl";
import shader from "../../shaders/perturb.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
import { RandomStream, Stream } from "../math/random.ts";
import { lanesFor } from "./lanes.ts";

export const PERTURBATIONS = { residual: 0, wild: 1, parametric: 2, block: 3 } as const;

interface PerturbViews {
  unit: Uint32Array;
  pool: Float64Array;
  effects: Float64Array;
  correlation: Float64Array;
  spread: Float64Array;
  drawn: Float64Array;
}

interface PerturbShape {
  METHOD: number;
  /** 1 if each cluster draws an effect of its own. */
  EFFECTS: number;
  rows: number;
  units: number;
  block_length: number;
  /** Errors drawn and thrown away ahead of a run of rows, so that an autoregression forgets where it started. */
  warm_up: number;
}

export const warmUpFor = (correlation: number): number => Math.ceil(Math.log(1e-5) / Math.log(Math.abs(correlation)));

export const perturb: Kernel<PerturbViews, PerturbShape> = {
  name: "perturb",
  shader: [randomLibrary, shader].join("\n"),
  passes: ({ rows, warm_up }) => [
    { entry: "perturb", lanes: Math.min(lanesFor(rows), Math.ceil(rows / Math.max(1, warm_up))) },
  ],
  twin({ unit, pool, effects, correlation, spread, drawn }, shape, seed) {
    const { METHOD, EFFECTS, rows, units, block_length: length, warm_up: warmUp } = shape;
    const random = new RandomStream();
    const clusterErrors = new Float64Array(units);
    let phase = 0;
    const rowError = [
      (i: number) => pool[random.index(i, rows)],
      (i: number) => pool[i] * random.normal(unit[i]),
      (i: number) => pool[0] * random.normal(i),
      (i: number) => pool[(random.index(Math.floor((i + phase) / length), rows) + ((i + phase) % length)) % rows],
    ][METHOD];
    return (item) => {
      random.select(seed, item, Stream.clusterEffect);
      phase = random.index(0, length);
      for (let c = 0; c < units * EFFECTS; c++) {
        clusterErrors[c] =
          METHOD === PERTURBATIONS.parametric ? effects[0] * random.normal(c) : effects[random.index(c, units)];
      }
      random.select(seed, item, Stream.resample);
      let error = 0;
      for (let i = -warmUp; i < rows; i++) {
        error = correlation[0] * error + rowError(i + warmUp);
        if (i >= 0) drawn[i] = spread[i] * (error + clusterErrors[unit[i]]);
      }
      return Status.fitted;
    };
  },
};
