import { evenPoints, scatter } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap } from "../gaps.mjs";

export default {
  name: "fit",
  size: { rows: 1_000_000, k: 40 },
  scaled: "rows",
  growth: [{ entry: "rows" }, { entry: "k", from: { rows: 20_000, k: 400 } }],
  describe: ({ rows, k }) => `${count(rows)} rows, k = ${count(k)}`,
  peer: "`bam(discrete = TRUE)`",
  targets: { default: 40 },
  data: ({ rows, k }) => ({ ...scatter(rows), k, at: evenPoints(200) }),

  async run({ smooth }, { x, y, k }, engine) {
    return { smooth: await smooth(x, y, { k, engine }) };
  },

  answer({ smooth: fit }, { at }) {
    const { estimate, se } = fit.band(at);
    return { curve: estimate, se, edf: [fit.edf] };
  },

  peerInput: (data) => data,

  // The model is the same, but bam rounds x to 1,000 values.
  againstPeer: (ours, peer) => [
    check("curve, in standard errors", largestGap(ours.curve, peer.curve, ours.se), 0.25),
    check("edf", largestGap(ours.edf, peer.edf), 0.05),
  ],

  againstFloat64: (gpu, cpu) => [
    check("curve", largestGap(gpu.curve, cpu.curve), 1e-6),
    check("edf, relative", largestGap(gpu.edf, cpu.edf, cpu.edf), 1e-6),
  ],
};
