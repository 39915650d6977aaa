// The profiled problem as the solver of subjects' sums takes it. Each coefficient is a group of its own.
import { firstIndices, groupBy } from "../../../math/vector.ts";
import { denseDesign, type SubjectDesign } from "../sums/design.ts";
import type { Penalty, Rule } from "../sums/group-solver.ts";
import type { System } from "../sums/system.ts";
import type { Profile } from "./profile.ts";
import type { PartialRows } from "./rows.ts";

function designOf({ subject, subjects, counted }: PartialRows, { columns }: Profile): SubjectDesign {
  const size = columns.length - 1;
  const { order, starts } = groupBy(subject.subarray(0, counted), subjects);
  const values = new Float64Array(counted * size).map((_, at) => columns[at % size][order[Math.floor(at / size)]]);
  const response = Float64Array.from(order, (row) => columns[size][row]);
  return denseDesign(starts, values, response);
}

/** The columns have length 1, so with a gain of 2 a coefficient on its own is dropped when it is below its threshold. */
export function systemOf(rows: PartialRows, profile: Profile, rule?: Rule): System {
  const { anchor, gram } = profile;
  const size = anchor.length;
  const rss = gram[gram.length - 1];
  return {
    rule,
    anchor,
    gram: gram.slice(0, size * (size + 1)),
    edges: firstIndices(size + 1),
    gains: anchor.map(() => 2),
    rss,
    noise: Math.max(rss / rows.counted, 1e-20),
    // A copy of every row, which only cross-validation of λ asks for.
    get design() {
      return designOf(rows, profile);
    },
  };
}

export const noPenalty = ({ anchor }: Pick<System, "anchor">): Penalty => ({
  ridge: anchor.map(() => 0),
  thresholds: anchor.map(() => 0),
});
