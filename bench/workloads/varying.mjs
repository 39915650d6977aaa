import { varyingCoefficients } from "splinery/longitudinal";
import { evenPoints } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap, rmsGap } from "../gaps.mjs";
import { COHORT_MODEL, cohort } from "../varying-data.mjs";

export default {
  name: "varying",
  size: { subjects: 100_000 },
  scaled: "subjects",
  growth: [{ entry: "subjects", from: { subjects: 10_000 } }],
  describe: ({ subjects }) => `${count(subjects)} subjects × 10 visits, four curves tuned on folds of subjects`,
  peer: "`bam(discrete = TRUE)`, which takes the rows as independent",
  peerRuns: 1,
  targets: {},
  skipsGpu: true,
  data: ({ subjects }) => ({ table: cohort(subjects), at: evenPoints(50) }),

  run: async (_, { table }, engine) => ({ varying: await varyingCoefficients(table, { ...COHORT_MODEL, engine }) }),

  answer({ varying: fit }, { at }) {
    const { estimate, se } = fit.coefficient("b", at);
    return { estimate, se };
  },

  peerInput: ({ table, at }) => ({ ...table, at }),

  // The peer has another basis and criterion. subject-bootstrap holds the same sums to an exact answer.
  againstPeer: (ours, peer) => [
    check("a coefficient, rms in standard errors", rmsGap(ours.estimate, peer.estimate, ours.se), 0.75),
  ],

  againstFloat64: (gpu, cpu) => [
    check("a coefficient, in standard errors", largestGap(gpu.estimate, cpu.estimate, cpu.se), 0.1),
  ],
};
