// The twins of shaders/local-fits.wgsl and local-gather.wgsl, which explain the blocks.
import familyLibrary from "../../../../shaders/lib/family.wgsl";
import fitsShader from "../../../../shaders/local-fits.wgsl";
import gatherShader from "../../../../shaders/local-gather.wgsl";
import { type Kernel, Status } from "../../../engine/job.ts";
import { RowFamily } from "../../../kernels/row-family.ts";
import { LOCAL_KERNELS, type LocalKernelName } from "../../../math/local/kernels.ts";
import { evenLines, suitsEvenLines } from "../even-lines.ts";
import { LocalSolver, slideOver } from "../solver.ts";

/** INNER and OUTER of each kernel. */
export const EXPONENTS: Record<LocalKernelName, [number, number]> = {
  epanechnikov: [2, 1],
  uniform: [2, 0],
  triangular: [1, 1],
  biweight: [2, 2],
  triweight: [2, 3],
  tricube: [3, 3],
  gaussian: [0, 0],
};

type FitsViews = Record<
  "across" | "down" | "mass" | "mean" | "points" | "starts" | "widths" | "theta" | "fits",
  Float64Array
> & { runs: Uint32Array };
type FitsShape = Record<
  "TERMS" | "PLANE" | "INNER" | "OUTER" | "FAMILY" | "LINK" | "degree" | "points" | "bandwidths" | "slides",
  number
>;

function narrowest(widths: Float64Array): number {
  let least = Infinity;
  for (let at = 0; at < widths.length; at += 2) least = Math.min(least, widths[at]);
  return least;
}

/** With `slides`, only the value and the leverage at each site are wanted, and the twin gets them from running sums. */
export const localFits: Kernel<FitsViews, FitsShape> = {
  name: "local-fits",
  shader: [familyLibrary, fitsShader].join("\n"),
  passes: ({ points, bandwidths }) => [{ entry: "fit", lanes: points * bandwidths }],
  twin({ across, down, mass, mean, points, widths, theta, fits }, shape) {
    const { TERMS, PLANE, INNER, OUTER, degree } = shape;
    const names = Object.keys(EXPONENTS) as LocalKernelName[];
    const name = names.find((own) => EXPONENTS[own][0] === INNER && EXPONENTS[own][1] === OUTER) as LocalKernelName;
    const family = RowFamily.fromCodes(shape.FAMILY, shape.LINK, theta[0]);
    const sample = { axes: PLANE ? [across, down] : [across], mass, mean };
    const form = { kernel: LOCAL_KERNELS[name], degree, family };
    const solver = new LocalSolver(sample, form);
    const isEven = shape.slides === 1 && suitsEvenLines(sample, form);
    const [point, width] = [new Float64Array(2), new Float64Array(2)];
    return () => {
      // The narrowest width is the one asked for, unless every window was thin.
      const bandwidth = shape.slides ? narrowest(widths) : 0;
      const convolved = isEven ? evenLines(sample, form, bandwidth, false) : undefined;
      const slid = convolved ?? (shape.slides ? slideOver(sample, form, bandwidth) : undefined);
      for (let lane = 0, at = 0; lane < shape.points * shape.bandwidths; lane++, at += TERMS + 1) {
        if (slid && widths[2 * lane] === bandwidth) {
          fits[at] = slid.values[lane];
          fits[at + TERMS] = slid.own[lane];
          continue;
        }
        for (let axis = 0; axis < 2; axis++) {
          point[axis] = points[2 * (lane % shape.points) + axis];
          width[axis] = widths[2 * lane + axis];
        }
        if (!solver.fit(point, width)) return Status.tooFewPoints;
        for (let j = 0; j < TERMS; j++) fits[at + j] = solver.taylor[j];
        fits[at + TERMS] = solver.own;
      }
      return Status.fitted;
    };
  },
};

type GatherViews = Record<"starts" | "rows", Uint32Array> &
  Record<"shares" | "weights" | "level" | "response" | "mass" | "mean", Float64Array>;

export const localGather: Kernel<GatherViews, { sites: number }> = {
  name: "local-gather",
  shader: gatherShader,
  passes: ({ sites }) => [{ entry: "gather", lanes: sites }],
  twin:
    ({ starts, rows, shares, weights, level, response, mass, mean }, { sites }) =>
    () => {
      for (let site = 0; site < sites; site++) {
        let total = 0;
        let sum = 0;
        for (let entry = starts[site]; entry < starts[site + 1]; entry++) {
          const row = rows[entry];
          const weight = shares[entry] * weights[row];
          total += weight;
          sum += weight * (level[row] + response[row]);
        }
        mass[site] = total;
        mean[site] = total > 0 ? sum / total : 0;
      }
      return Status.fitted;
    },
};
