import shader from "../../shaders/additive-pass.wgsl";
import familyLibrary from "../../shaders/lib/family.wgsl";
import rowPassLibrary from "../../shaders/lib/row-pass.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
import { passesOf, scratchOf } from "./arrow-solve.ts";
import { lanesFor } from "./lanes.ts";
import { RowFamily } from "./row-family.ts";
import { inBlocks, RowPass } from "./row-pass.ts";

export const ROW_PASS_SHADER: string = [familyLibrary, rowPassLibrary].join("\n");

export interface RowPassShape {
  FAMILY: number;
  LINK: number;
  rows: number;
  segments: number;
  raw_border: number;
  block: number;
  /** Invocations that weigh the rows, and parts whose cross-products are summed apart. */
  row_lanes: number;
  parts: number;
}

export type RowPassViews = Record<"values" | "response" | "weights" | "offset", Float64Array> &
  Record<"slots" | "edges" | "starts", Uint32Array>;

/** Parts are short, for rounding's sake and to fill a GPU, as far as their partial sums fit in this many numbers. */
const PARTIAL_NUMBERS = 2 ** 21;

export function rowPassShape(
  family: RowFamily,
  rows: number,
  segments: number,
  raw_border: number,
  block: number,
): RowPassShape {
  const parts = Math.max(1, Math.min(Math.ceil(rows / 512), Math.floor(PARTIAL_NUMBERS / raw_border ** 2)));
  return {
    FAMILY: family.distribution.code,
    LINK: family.link.code,
    rows,
    segments,
    raw_border,
    block,
    row_lanes: lanesFor(rows),
    parts,
  };
}

export function rowPassWorkspace({ rows, parts, raw_border, row_lanes }: RowPassShape): Record<string, number> {
  return { curvatures: rows, row_scores: rows, partial: parts * raw_border * (raw_border + 1), totals: 2 * row_lanes };
}

export const rowPassLanes = ({ row_lanes, parts, segments }: RowPassShape): Record<string, number> => ({
  weigh_rows: row_lanes,
  accumulate: parts * segments,
});

/** Nanoseconds for one row with this many entries. */
export const rowCost = (width: number): number => 40 + 0.4 * width * width;

export const additivePass: Kernel<
  RowPassViews & Record<"coefficients" | "settings" | "gram", Float64Array>,
  RowPassShape
> = {
  name: "additive-pass",
  shader: [ROW_PASS_SHADER, shader].join("\n"),
  workspace: (shape) => scratchOf(rowPassWorkspace(shape)),
  passes: (shape) => passesOf({ ...rowPassLanes(shape), gather: shape.raw_border }),
  twin(views, { FAMILY, LINK, rows, raw_border }) {
    const shape = { border: raw_border, levels: 0, block: 0 };
    const blocks = inBlocks({ ...views, shape, count: rows, level: new Uint32Array(0) });
    const pass = new RowPass(shape, RowFamily.fromCodes(FAMILY, LINK, views.settings[0]), views.gram);
    return () => {
      pass.open();
      for (const block of blocks) pass.add(block, views.coefficients, "fisher");
      pass.close();
      return Status.fitted;
    };
  },
};
