import shader from "../../shaders/quantiles.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
import { selectRank, standardDeviation } from "../math/quantile.ts";

/** The four `ranks` are two pairs of neighbours, the lower pair first. The twin reorders `curve`. */
type QuantileViews = Record<"curve" | "summary", Float64Array> & { ranks: Uint32Array };

const ROUNDS = [0, 1, 2, 3];

export const quantiles: Kernel<QuantileViews, { count: number; parts: number }> = {
  name: "quantiles",
  shader,
  atomic: true,
  workspace: ({ parts }) => ({
    histograms: { kind: "tally", length: ROUNDS.length * 4 * 256 },
    progress: { kind: "scratch", length: 16 },
    sums: { kind: "scratch", length: 2 * parts },
  }),
  passes: ({ parts }) => [
    ...ROUNDS.flatMap((round) => [
      { entry: "count", lanes: parts, round },
      { entry: "narrow", lanes: 4, round },
    ]),
    { entry: "add_values", lanes: parts },
    { entry: "finish", lanes: 1 },
  ],
  twin({ curve, ranks, summary }) {
    // Once the inner ranks are in place, the outer ones lie in the short tails beyond them.
    const lowerTail = curve.subarray(0, ranks[1] + 1);
    const upperTail = curve.subarray(ranks[2]);
    return () => {
      summary[4] = standardDeviation(curve);
      summary[1] = selectRank(curve, ranks[1]);
      summary[0] = selectRank(lowerTail, ranks[0]);
      summary[2] = selectRank(curve, ranks[2]);
      summary[3] = selectRank(upperTail, ranks[3] - ranks[2]);
      return Status.fitted;
    };
  },
};
