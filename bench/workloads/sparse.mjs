import { sparseSmooth } from "splinery/sparse";
import { evenPoints, generator, NOISE, tabulate } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap, rmsGap } from "../gaps.mjs";

const PEER_REPLICATES = 50;
const broken = (x) => 3 * Math.max(0, x - 0.3) - 7 * Math.max(0, x - 0.7);

export default {
  name: "sparse",
  size: { subjects: 10_000, visits: 10, k: 41, replicates: 1000 },
  scaled: "subjects",
  growth: [{ entry: "subjects" }, { entry: "replicates", from: { subjects: 1000 } }],
  describe: ({ subjects, visits, replicates }) =>
    `${count(subjects)} subjects × ${visits} visits, an ℓ1 penalty, ${count(replicates)} resamples`,
  peer: "sparse cross-products and `quadprog` for each resample",
  targets: {},

  data({ subjects, visits, k, replicates }) {
    const random = generator(1);
    const levels = tabulate(subjects, random.normal);
    const id = tabulate(subjects * visits, (row) => row % subjects);
    const x = id.map(random.uniform);
    const y = id.map((own, row) => broken(x[row]) + levels[own] + NOISE * random.normal());
    // Near what cross-validation and REML choose. They are given so that the peer solves the same problem.
    const lambda = [0.3 * NOISE * Math.sqrt(subjects), NOISE ** 2];
    return { x, y, id, k, lambda, replicates, at: evenPoints(k) };
  },

  async run({ bootstrap }, { x, y, id, k, lambda, replicates, at }, engine) {
    const fit = await sparseSmooth(x, y, { subject: id, k, range: [0, 1], lambda, engine });
    const draws = await bootstrap(fit, { replicates, biasAware: false, engine });
    // The fit is a result too. A forced GPU is checked on the resamples alone.
    const kept = engine?.backend === "gpu" ? {} : { fit };
    return { ...kept, bootstrap: draws, band: await draws.band(at, { engine }) };
  },

  answer: ({ band: { estimate, se, upper } }) => ({ estimate, se, upper }),

  peerInput: (data) => ({ ...data, part: Math.min(data.replicates, PEER_REPLICATES) }),

  // The fits are the same. The peer has other replicates, and few.
  againstPeer: (ours, peer) => [
    check("curve, in standard errors", largestGap(ours.estimate, peer.estimate, ours.se), 0.001),
    check("standard error, rms relative", rmsGap(ours.se, peer.se, ours.se), 0.3),
  ],

  againstFloat64: (gpu, cpu) => [
    check("upper limit, in standard errors", largestGap(gpu.upper, cpu.upper, cpu.se), 0.02),
  ],
};
