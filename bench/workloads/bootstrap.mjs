import { evenPoints, scatter } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap, rmsGap } from "../gaps.mjs";

const PEER_REPLICATES = 250;

export default {
  name: "bootstrap",
  size: { rows: 2000, k: 40, replicates: 10_000 },
  scaled: "replicates",
  growth: [
    { entry: "replicates" },
    { entry: "rows", from: { replicates: 1000 } },
    { entry: "k", from: { replicates: 1000 } },
  ],
  describe: ({ rows, k, replicates }) => `${count(replicates)} replicates, ${count(rows)} rows, k = ${count(k)}`,
  peer: "a loop over `smooth.spline`",
  targets: { default: 60, gpu: 15 },
  data: ({ rows, k, replicates }) => ({ ...scatter(rows), k, replicates, at: evenPoints(200) }),

  async run({ smooth, bootstrap }, { x, y, k, replicates, at }, engine) {
    const fit = await smooth(x, y, { k, engine });
    const draws = await bootstrap(fit, { replicates, method: "case", reselect: true, engine });
    return { bootstrap: draws, band: await draws.band(at, { engine }) };
  },

  answer: ({ bootstrap: { edf }, band: { lower, upper, se } }) => ({ lower, upper, se, edf }),

  peerInput: (data) => ({ ...data, part: Math.min(data.replicates, PEER_REPLICATES) }),

  // The peer has other replicates, knots, penalty and criterion (GCV), so the bands agree only roughly.
  againstPeer: (ours, peer) => [
    check("lower limit, rms in standard errors", rmsGap(ours.lower, peer.lower, ours.se), 0.75),
    check("upper limit, rms in standard errors", rmsGap(ours.upper, peer.upper, ours.se), 0.75),
    check("standard error, rms relative", rmsGap(ours.se, peer.se, ours.se), 0.25),
  ],

  againstFloat64: (gpu, cpu) => [
    check("lower limit, in standard errors", largestGap(gpu.lower, cpu.lower, cpu.se), 0.02),
    check("upper limit, in standard errors", largestGap(gpu.upper, cpu.upper, cpu.se), 0.02),
    // Each side chooses its own λ, so this is wider than the contract at one λ.
    check("edf of each replicate, relative", largestGap(gpu.edf, cpu.edf, cpu.edf), 0.01),
  ],
};
