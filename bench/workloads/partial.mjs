import { partiallyLinear } from "splinery/longitudinal";
import { count } from "../format.mjs";
import { check, largestGap, rmsGap } from "../gaps.mjs";
import { MODEL, NAMES, simulate } from "../partial-data.mjs";

const PEER_REPLICATES = 3;
const BANDWIDTH = 1;

export default {
  name: "partial",
  size: { subjects: 100_000, replicates: 1000 },
  scaled: "subjects",
  growth: [
    { entry: "subjects", from: { subjects: 10_000 } },
    { entry: "replicates", from: { subjects: 10_000, replicates: 100 } },
  ],
  describe: ({ subjects, replicates }) =>
    `${count(replicates)} resamples of ${count(subjects)} subjects × 10 visits, a baseline and 8 effects`,
  peer: "a loop over `lm.wfit`, with a spline for the baseline",
  peerRuns: 1,
  targets: {},
  skipsGpu: true,

  data({ subjects, replicates }) {
    const columns = Object.entries(simulate("ten visits", subjects, 20, 1));
    return { table: Object.fromEntries(columns.map(([name, own]) => [name, Float64Array.from(own)])), replicates };
  },

  async run({ bootstrap }, { table, replicates }, engine) {
    const fit = await partiallyLinear(table, { ...MODEL, bandwidth: BANDWIDTH, jackknife: false, engine });
    const draws = await bootstrap(fit, { replicates, engine });
    // Point j has 1 for covariate j, and 0 for the others.
    const units = Object.fromEntries(NAMES.map((name) => [name, NAMES.map((other) => +(other === name))]));
    const minus = Object.fromEntries(NAMES.map((name) => [name, 0]));
    // The fit is a result too. A forced GPU is checked on the resamples alone.
    const kept = engine?.backend === "gpu" ? {} : { fit };
    return { ...kept, bootstrap: draws, band: await draws.band({ t: 10, ...units }, { minus, engine }) };
  },

  answer: ({ band: { estimate, se } }) => ({ estimate, se }),

  peerInput: ({ table, replicates }) => ({ ...table, replicates, part: PEER_REPLICATES }),

  // The peer's few replicates are only timed. Its standard errors are the sandwich's.
  againstPeer: (ours, peer) => [
    check("an effect, in standard errors", largestGap(ours.estimate, peer.estimate, ours.se), 0.2),
    check("standard error, rms relative", rmsGap(ours.se, peer.se, ours.se), 0.06),
  ],

  againstFloat64: (gpu, cpu) => [check("standard error, relative", largestGap(gpu.se, cpu.se, cpu.se), 0.005)],
};
