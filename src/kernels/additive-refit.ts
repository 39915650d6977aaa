import shader from "../../shaders/additive-refit.wgsl";
import { arrowLength } from "../math/arrow.ts";
import { Transform } from "../math/transform.ts";
import {
  ROW_PASS_SHADER,
  type RowPassShape,
  type RowPassViews,
  rowPassLanes,
  rowPassWorkspace,
} from "./additive-pass.ts";
import { levelLanes } from "./arrow-solve.ts";
import { type RefitKernel, refitKernel } from "./refit.ts";
import { RowFamily } from "./row-family.ts";
import { inBlocks, RowPass } from "./row-pass.ts";

export interface AdditiveRefitShape extends RowPassShape {
  /** 1 if the weights resample whole levels. */
  whole_levels: number;
}

export type AdditiveRefitViews = RowPassViews &
  Record<"transform" | "prior_weights", Float64Array> &
  Record<"extents" | "level" | "by_level" | "level_starts", Uint32Array>;

export const additiveRefit: RefitKernel<AdditiveRefitViews, AdditiveRefitShape> = refitKernel<
  AdditiveRefitViews,
  AdditiveRefitShape
>({
  name: "additive-refit",
  shader: [ROW_PASS_SHADER, shader].join("\n"),
  workspace: (shape) => ({
    ...rowPassWorkspace(shape),
    raw: arrowLength({ ...shape, border: shape.raw_border }),
    half: shape.raw_border * (shape.border + 1),
    raw_departure: shape.raw_border,
  }),
  lanes: (shape) => ({
    expand: shape.raw_border,
    ...rowPassLanes(shape),
    gather: shape.raw_border + levelLanes(shape),
    project: shape.border,
  }),
  twin(views, shape) {
    const { level_starts, by_level, weights, prior_weights } = views;
    const transform = new Transform(shape, shape.raw_border, views.transform, views.extents);
    const pass = new RowPass(transform.raw, RowFamily.fromCodes(shape.FAMILY, shape.LINK, views.settings[1]));
    const blocks = inBlocks({ ...views, shape: transform.raw, count: shape.rows });
    const drawn = (row: number): number => Math.max(weights[row] / prior_weights[row], 1e-6);
    const timesDrawn = (_: number, g: number): number =>
      level_starts[g] < level_starts[g + 1] ? drawn(by_level[level_starts[g]]) : 1;
    return {
      writeGram(departure, kind, gram) {
        const raw = transform.expand(departure);
        pass.open();
        for (const block of blocks) pass.add(block, raw, kind);
        transform.projectMatrix(pass.close(), gram);
        gram.set(pass.gram.subarray(-2), gram.length - 2);
      },
      multiplicity: () => (shape.whole_levels ? new Float64Array(shape.levels).map(timesDrawn) : undefined),
    };
  },
});
