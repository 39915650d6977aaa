import { cox } from "splinery/survival";
import { evenPoints, generator, tabulate, truth } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap, rmsGap } from "../gaps.mjs";

export default {
  name: "cox",
  size: { subjects: 100_000, k: 20 },
  scaled: "subjects",
  growth: [{ entry: "subjects" }],
  describe: ({ subjects, k }) => `${count(subjects)} subjects, no ties, two smooths of k = ${count(k)}`,
  peer: "`gam(family = cox.ph)`, one timed run",
  peerRuns: 1,
  targets: { default: 1 },
  skipsGpu: true,

  data({ subjects, k }) {
    const random = generator(1);
    const [a, b] = [0, 1].map(() => tabulate(subjects, random.uniform));
    const waiting = (rate) => -Math.log(random.uniform()) / rate;
    const failure = tabulate(subjects, (i) => waiting(Math.exp(truth(a[i]) - Math.cos(4 * b[i]))));
    const time = failure.map((own) => Math.min(own, waiting(0.7)));
    const death = time.map((own, i) => +(own === failure[i]));
    const points = evenPoints(200);
    return { table: { a, b, time, death }, k, at: { a: points, b: points.map((_, i) => points[(37 * i) % 200]) } };
  },

  async run(_, { table, k }, engine) {
    return { cox: await cox(`Surv(time, death) ~ s(a, k=${k}) + s(b, k=${k})`, table, { ties: "breslow", engine }) };
  },

  answer({ cox: fit }, { at }) {
    const { estimate, se } = fit.band(at, { scale: "link" });
    return { eta: estimate, se, edf: [fit.edf] };
  },

  peerInput: ({ table, k, at }) => ({ ...table, k, at: [...at.a, ...at.b] }),

  // The model and the criterion are the same, so only the two searches' tolerances lie between the answers.
  againstPeer: (ours, peer) => [
    check("log hazard ratio, in standard errors", largestGap(ours.eta, peer.eta, ours.se), 0.02),
    check("standard error, rms relative", rmsGap(ours.se, peer.se, ours.se), 0.005),
    check("edf", largestGap(ours.edf, peer.edf), 0.1),
  ],

  againstFloat64: (gpu, cpu) => [
    check("log hazard ratio", largestGap(gpu.eta, cpu.eta), 1e-6),
    check("edf, relative", largestGap(gpu.edf, cpu.edf, cpu.edf), 1e-6),
  ],
};
