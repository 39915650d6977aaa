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
}

export const perturb: Kernel<PerturbViews, PerturbShape> = {
  name: "perturb",
  shader: [randomLibrary, shader].join("\n"),
  passes: ({ rows }) => [{ entry: "perturb", lanes: lanesFor(rows) }],
  twin({ unit, pool, effects, spread, drawn }, { METHOD, EFFECTS, rows, units, block_length: length }, seed) {
    const random = new RandomStream();
    const clusterErrors = new Float64Array(units);
    const rowError = [
      (i: number) => pool[random.index(i, rows)],
      (i: number) => pool[i] * (1 - 2 * random.index(unit[i], 2)),
      (i: number) => pool[0] * random.normal(i),
      (i: number) => pool[random.index(Math.floor(i / length), rows - length + 1) + (i % length)],
    ][METHOD];
    return (item) => {
      random.select(seed, item, Stream.clusterEffect);
      for (let c = 0; c < units * EFFECTS; c++) {
        clusterErrors[c] =
          METHOD === PERTURBATIONS.parametric ? effects[0] * random.normal(c) : effects[random.index(c, units)];
      }
      random.select(seed, item, Stream.resample);
      for (let i = 0; i < rows; i++) drawn[i] = spread[i] * (rowError(i) + clusterErrors[unit[i]]);
      return Status.fitted;
    };
  },
};
