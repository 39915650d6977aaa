import shader from "../../shaders/grid-draw.wgsl";
import randomLibrary from "../../shaders/lib/random.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
import { CellMeans } from "../math/cell-means.ts";
import { transpose } from "../math/product.ts";
import { RandomStream, Stream } from "../math/random.ts";
import { lineReducer, sandwich } from "../math/separable.ts";
import { lanesFor } from "./lanes.ts";

type DrawViews = Record<"starts" | "reach" | "columns", Uint32Array> &
  Record<"pool" | "spread" | "shares" | "basis" | "values_y" | "modes_x" | "modes_y" | "gain" | "sd", Float64Array> &
  Record<"sums" | "lines" | "half" | "squares" | "result", Float64Array>;

/** With ny = 0 no errors are drawn in the cells. */
type DrawShape = Record<"POOLED" | "BINNED" | "FINISH" | "SPAN", number> &
  Record<"nx" | "ny" | "kx" | "ky" | "spreads" | "pooled", number>;

/** Gives what writes the errors of a run of cells, from `first` on. */
function errorWriter(
  { pool, spread, starts }: DrawViews,
  { POOLED, BINNED, spreads }: DrawShape,
  random: RandomStream,
) {
  return (first: number, out: Float64Array): Float64Array => {
    const { length } = out;
    if (!POOLED) for (let i = 0; i < length; i++) out[i] = random.normal(first + i);
    else if (!BINNED) for (let i = 0; i < length; i++) out[i] = pool[random.index(first + i, pool.length)];
    else {
      for (let i = 0; i < length; i++) {
        out[i] = 0;
        for (let at = starts[first + i]; at < starts[first + i + 1]; at++)
          out[i] += pool[random.index(at, pool.length)];
      }
    }
    for (let i = 0; i < length; i++) out[i] *= spread[spreads > 1 ? first + i : 0];
    return out;
  };
}

export const gridDraw: Kernel<DrawViews, DrawShape> = {
  name: "grid-draw",
  shader: [randomLibrary, shader].join("\n"),
  passes({ BINNED, FINISH, nx, ny, kx, ky }) {
    const rounds = [0, 1, 2, 3].slice(ny > 0 ? 0 : 1, FINISH ? 4 : 2);
    return [
      ...(BINNED ? [{ entry: "draw_sums", lanes: lanesFor(nx * ny) }] : []),
      ...(ny > 0 ? [{ entry: "reduce_lines", lanes: Math.min(ny, 4096) }] : []),
      ...rounds.map((round) => ({ entry: "multiply", lanes: lanesFor(16 * kx * ky), round })),
    ];
  },
  twin(views, shape, seed) {
    const { columns, basis, reach, shares, values_y, modes_x, modes_y, gain, sd } = views;
    const { sums, lines, half, squares, result } = views;
    const { BINNED, FINISH, SPAN, nx, ny, kx, ky } = shape;
    const random = new RandomStream();
    const writeErrors = errorWriter(views, shape, random);
    const reduce = lineReducer({ count: nx, width: SPAN, columns, values: basis });
    const weights = shares.map((share, cell) => (reach[cell] === 0 ? 1 / share : 0));
    const means = BINNED ? new CellMeans(weights, nx) : undefined;
    const [functionsX, functionsY] = [transpose(modes_x, kx), transpose(modes_y, ky)];
    const line = new Float64Array(nx);
    return (item) => {
      random.select(seed, item, Stream.resample);
      means?.fromSums(writeErrors(0, sums));
      for (let j = 0; j < ny; j++) {
        const errors = means ? sums.subarray(j * nx, (j + 1) * nx) : writeErrors(j * nx, line);
        squares[j] = reduce(errors, lines.subarray(j * kx, (j + 1) * kx), 0, 1);
      }
      if (ny > 0) sandwich(values_y, lines, functionsX, kx, result, half);
      else result.fill(0);
      if (!FINISH) return Status.fitted;
      random.select(seed, item, Stream.posterior);
      for (let at = 0; at < result.length; at++) result[at] = gain[at] * result[at] + sd[at] * random.normal(at);
      sandwich(functionsY, result, modes_x, kx, result, half);
      return Status.fitted;
    };
  },
};
