// The step that draws errors on a grid, for replicates and for posterior draws.
import { type Block, type Step, scratch, shared, step } from "../../engine/job.ts";
import { gridDraw } from "../../kernels/grid-draw.ts";
import type { CellMeans } from "../../math/cell-means.ts";
import { dot } from "../../math/vector.ts";
import type { Axis } from "./axis.ts";

/** A cell's error is its `spread` times a standard normal number, or times a draw from `pool` for each observation. */
export interface CellErrors {
  spread: Float64Array;
  pool?: Float64Array;
  starts?: Uint32Array;
}

export interface Draw {
  axes: Axis[];
  means?: CellMeans;
  errors?: CellErrors;
  finish?: Record<"gain" | "sd", Float64Array>;
  result: Block;
  /** The sum of squared errors along each line. */
  squares?: Block;
}

export function drawStep({ axes: [x, y], means, errors, finish, result, squares }: Draw): { step: Step; cost: number } {
  const [nx, ny] = [x.rows.count, errors ? y.rows.count : 0];
  const numbers = (values: Float64Array = new Float64Array(1)): Block => shared(values);
  const indices = (values: Uint32Array = new Uint32Array(1)): Block<Uint32Array> => shared(values);
  const blocks = {
    pool: numbers(errors?.pool),
    spread: numbers(errors?.spread),
    starts: indices(errors?.starts),
    reach: indices(means?.reach),
    shares: numbers(means?.shares),
    columns: indices(x.rows.columns),
    basis: numbers(x.rows.values),
    values_y: numbers(errors && y.values),
    modes_x: numbers(x.modes),
    modes_y: numbers(y.modes),
    gain: numbers(finish?.gain),
    sd: numbers(finish?.sd),
    sums: scratch(means ? nx * ny : 1),
    lines: scratch(ny * x.size || 1),
    half: scratch(x.size * y.size),
    squares: squares ?? scratch(ny || 1),
    result,
  };
  const flags = { POOLED: +!!errors?.pool, BINNED: +!!means, FINISH: +!!finish, SPAN: x.rows.width };
  const counts = { spreads: blocks.spread.view.length, pooled: blocks.pool.view.length };
  return {
    step: step(gridDraw, blocks, { ...flags, ...counts, nx, ny, kx: x.size, ky: y.size }),
    cost: 25 * nx * ny + x.size * y.size * (30 + ny + 2 * x.size + y.size),
  };
}

/** How much a mode may magnify float32's rounding, and still leave it far below a standard error. */
const MOST_MAGNIFICATION = 3000;

/** A mode that the lines barely see has large coefficients that cancel, which matters only if λ keeps it. */
export function suitsFloat32(axes: Axis[], lambda: number[]): boolean {
  return axes.every((axis, a) => {
    const { size, modes, rows } = axis;
    const magnifies = (kept: number, j: number): boolean => {
      const mode = modes.subarray(j * size, (j + 1) * size);
      return kept * Math.sqrt((dot(mode, mode) * rows.count) / size) > MOST_MAGNIFICATION;
    };
    return !axis.kept(lambda[a]).some(magnifies) && axis.inverses(lambda[a]).every((inverse) => inverse < 1e8);
  });
}
