import { evenPoints, scatter } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap } from "../gaps.mjs";

export default {
  name: "spline",
  size: { rows: 10_000 },
  scaled: "rows",
  growth: [{ entry: "rows", from: { rows: 100_000 } }],
  describe: ({ rows }) => `a knot at each of ${count(rows)} rows, GCV`,
  peer: "`smooth.spline(all.knots = TRUE)`",
  targets: {},
  skipsGpu: true,
  data: ({ rows }) => ({ ...scatter(rows), at: evenPoints(200) }),

  async run({ smooth }, { x, y }, engine) {
    return { smooth: await smooth(x, y, { basis: "natural", knots: "all", criterion: "gcv", engine }) };
  },

  answer({ smooth: fit }, { at }) {
    const { estimate, se } = fit.band(at);
    return { curve: estimate, se, edf: [fit.edf] };
  },

  peerInput: (data) => data,

  // R merges x that lie close together, and settles λ coarsely.
  againstPeer: (ours, peer) => [
    check("curve, in standard errors", largestGap(ours.curve, peer.curve, ours.se), 0.25),
    check("edf, relative", largestGap(ours.edf, peer.edf, ours.edf), 0.05),
  ],

  againstFloat64: () => [],
};
