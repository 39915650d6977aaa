import { varyingCoefficients } from "splinery/longitudinal";
import { evenPoints } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap, rmsGap } from "../gaps.mjs";
import { COHORT_MODEL, cohort } from "../varying-data.mjs";

const PEER_REPLICATES = 3;
const BASIS = { method: "basis", k: 8, knots: "uniform", range: [0, 1] };

export default {
  name: "subject-bootstrap",
  size: { subjects: 100_000, replicates: 1000 },
  scaled: "subjects",
  growth: [
    { entry: "subjects", from: { subjects: 10_000 } },
    { entry: "replicates", from: { subjects: 10_000, replicates: 100 } },
  ],
  describe: ({ subjects, replicates }) =>
    `${count(replicates)} resamples of ${count(subjects)} subjects × 10 visits, four curves`,
  peer: "a loop over `lm.wfit`",
  peerRuns: 1,
  targets: {},
  skipsGpu: true,
  data: ({ subjects, replicates }) => ({ table: cohort(subjects), replicates, at: evenPoints(50) }),

  async run({ bootstrap }, { table, replicates, at }, engine) {
    const fit = await varyingCoefficients(table, { ...COHORT_MODEL, ...BASIS, engine });
    const draws = await bootstrap(fit, { replicates, engine });
    return { fit, bootstrap: draws, band: await draws.band(at, { include: "s(t):a", engine }) };
  },

  answer: ({ band: { estimate, se } }) => ({ estimate, se }),

  peerInput: ({ table, ...rest }) => ({ ...table, ...rest, k: BASIS.k, part: PEER_REPLICATES }),

  // The peer's few replicates are only timed. Its standard errors are the sandwich's.
  againstPeer: (ours, peer) => [
    check("a coefficient, in standard errors", largestGap(ours.estimate, peer.estimate, ours.se), 1e-6),
    check("standard error, rms relative", rmsGap(ours.se, peer.se, ours.se), 0.06),
  ],

  againstFloat64: (gpu, cpu) => [check("standard error, relative", largestGap(gpu.se, cpu.se, cpu.se), 0.005)],
};
