// The host's side of shaders/lib/risk-sets.wgsl and risk-score.wgsl: how they share their work, and their workspace.
import scoreLibrary from "../../../../shaders/lib/risk-score.wgsl";
import setsLibrary from "../../../../shaders/lib/risk-sets.wgsl";
import { lanesFor } from "../../../kernels/lanes.ts";
import type { RiskShape } from "./risk-pass.ts";

export const RISK_SHADER: string = [setsLibrary, scoreLibrary].join("\n");

export interface RiskLanes extends RiskShape {
  /** 1 if the information is wanted, and not only the score. */
  INFORMATION: number;
  place_lanes: number;
  /** None is empty. */
  time_parts: number;
  /** Parts whose products over places and times are summed apart. */
  tile_parts: number;
  /** Pairs of the groups that hold fixed columns. */
  pairs: number;
}

/** One invocation joins the parts, so there are no more than this. */
const MOST_PARTS = 1024;

export const fixedGroups = ({ fixed }: RiskShape): number => Math.ceil(fixed / 4);

export function withLanes(shape: RiskShape, information: boolean): RiskLanes {
  const { VARYING, places, times } = shape;
  const timesAPart = Math.max(VARYING > 0 ? 4 : 16, Math.ceil(times / MOST_PARTS));
  return {
    ...shape,
    INFORMATION: +information,
    place_lanes: lanesFor(places),
    time_parts: Math.ceil(times / timesAPart),
    tile_parts: Math.min(Math.ceil(places / 128), MOST_PARTS),
    pairs: (fixedGroups(shape) * (fixedGroups(shape) + 1)) / 2,
  };
}

export function riskWorkspace(shape: RiskLanes): Record<string, number> {
  const { VARYING, INFORMATION, groups, places, times, time_parts } = shape;
  return {
    shifts: places,
    risks: places,
    expected: places,
    drifts: times * VARYING,
    surprises: times * VARYING,
    held: 4 * times * (groups + 1),
    carries: 4 * time_parts * (groups + 1),
    products: 4 * times * groups * VARYING * INFORMATION,
    hazards: 3 * times,
    earlier: time_parts,
    part_sums: 3 * time_parts,
  };
}

/** The passes and their lanes, in order. The score alone needs only the totals, and the groups of varying covariates. */
export function riskLanes(shape: RiskLanes): Record<string, number> {
  const { VARYING, INFORMATION, groups, fixed, times, time_parts, place_lanes } = shape;
  const summed = 1 + (INFORMATION ? groups : VARYING > 0 ? groups - Math.floor(fixed / 4) : 0);
  return {
    shift_risks: place_lanes + (VARYING > 0 ? times : 0),
    sum_risks: summed * (VARYING > 0 ? times : time_parts),
    carry_sums: VARYING > 0 ? 0 : summed,
    weigh_times: time_parts,
    join_parts: 1,
    expect_failures: fixed === 0 ? 0 : VARYING > 0 ? shape.places : place_lanes,
  };
}
