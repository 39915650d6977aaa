// The step that every batch of local fits shares: a polynomial at each of some points, for each of some bandwidths.
import { type Block, indexInput, input, output, type Step, shared, step } from "../../../engine/job.ts";
import { LOCAL_KERNELS, type LocalKernelName } from "../../../math/local/kernels.ts";
import { dot, sum } from "../../../math/vector.ts";
import { suitsEvenLines } from "../even-lines.ts";
import type { Frame } from "../frame.ts";
import type { Sites } from "../sites.ts";
import { startFrom } from "../solver.ts";
import type { WidthsAt } from "../widths.ts";
import { type LocalForm, runInReach, Window } from "../window.ts";
import { EXPONENTS, localFits } from "./kernels.ts";

export interface Layout {
  sites: Sites;
  form: LocalForm;
  frame: Frame;
  points: Float64Array[];
  bandwidths: number;
  /** Whether each item has its own widths. */
  isPerItem: boolean;
  /** Whether the twin may use running sums. */
  slides?: boolean;
  /** A first guess of η at each point. @default that of the overall mean */
  starts?: Float64Array;
}

export interface FitsStep {
  step: Step;
  fits: Block;
  /** The numbers of one polynomial in `fits`. */
  stride: number;
  /** Sets the windows of one of the bandwidths, and returns the nanoseconds that they will take. */
  aim(bandwidth: number, widthsAt: WidthsAt): number;
}

export function fitsStep(layout: Layout, data: Record<"mass" | "mean", Block>): FitsStep {
  const { sites, form, frame, points, bandwidths, isPerItem } = layout;
  const { kernel, family, degree } = form;
  const [count, isPlane] = [points[0].length, points.length > 1];
  const window = new Window(sites, form);
  const isEven = layout.slides && suitsEvenLines(sites, form);
  const terms = window.powers.length;
  const lanes = 2 * count * bandwidths;
  const [across, down = new Float64Array(1)] = sites.axes.map((values, axis) => frame.place(values, axis));
  const places = points.map((values, axis) => frame.place(values, axis));
  const overall = family.isLinear ? 0 : startFrom(family, dot(sites.mass, sites.mean) / sum(sites.mass));
  const blocks = {
    ...data,
    across: shared(across),
    down: shared(down),
    points: shared(new Float64Array(2 * count).map((_, at) => places[at % 2]?.[at >> 1] ?? 0)),
    starts: shared(layout.starts ?? new Float64Array(count).fill(overall)),
    theta: shared(Float64Array.of(family.theta)),
    widths: isPerItem ? input(lanes) : shared(new Float64Array(lanes)),
    runs: isPerItem ? indexInput(lanes) : shared(new Uint32Array(lanes)),
    fits: output(count * bandwidths * (terms + 1)),
  };
  const name = Object.entries(LOCAL_KERNELS).find(([, own]) => own === kernel)?.[0] as LocalKernelName;
  const [INNER, OUTER] = EXPONENTS[name];
  const codes = { FAMILY: family.distribution.code, LINK: family.link.code };
  const sizes = { degree, points: count, bandwidths, slides: +(layout.slides ?? false) };
  const [point, width] = [new Float64Array(points.length), new Float64Array(points.length)];
  return {
    step: step(localFits, blocks, { TERMS: terms, PLANE: +isPlane, INNER, OUTER, ...codes, ...sizes }),
    fits: blocks.fits,
    stride: terms + 1,
    aim(bandwidth, widthsAt) {
      let visits = 0;
      for (let i = 0, at = 2 * count * bandwidth; i < count; i++, at += 2) {
        for (let axis = 0; axis < point.length; axis++) point[axis] = points[axis][i];
        widthsAt(point, width);
        let run = runInReach(sites.axes[0], point[0], width[0], kernel);
        if (!isPlane && run[1] - run[0] < terms) {
          width[0] *= window.wideningFor(point, width, terms);
          run = runInReach(sites.axes[0], point[0], width[0], kernel);
        }
        blocks.widths.view[at] = width[0] / frame.lengths[0];
        blocks.widths.view[at + 1] = isPlane ? width[1] / frame.lengths[1] : 1;
        blocks.runs.view[at] = run[0];
        blocks.runs.view[at + 1] = run[1];
        visits += run[1] - run[0];
      }
      if (layout.slides) return isEven ? visits : 3000 * count;
      return 200 * count + visits * (4 + terms * terms + (family.isLinear ? 0 : 300));
    },
  };
}
