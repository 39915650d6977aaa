import { evenPoints, generator, tabulate, truth } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap, rmsGap } from "../gaps.mjs";
import gam from "./gam.mjs";

export default {
  name: "subjects",
  // The peer's work is cubic in the subjects, so the two meet at a size that it can do.
  size: { subjects: 200, visits: 10, k: 20, own: 5 },
  scaled: "subjects",
  growth: [{ entry: "subjects", from: { subjects: 10_000 } }],
  describe: ({ subjects, visits, own }) =>
    `${count(subjects)} subjects of ${visits} visits, a curve of k = ${own} each`,
  peer: "`bam` with `paraPen`",
  targets: {},
  peerRuns: 1,
  skipsGpu: true,

  data({ subjects, visits, k, own }) {
    const random = generator(1);
    const [level, tilt, wave] = [0.5, 0.4, 0.3].map((sd) => tabulate(subjects, () => sd * random.normal()));
    const id = tabulate(subjects * visits, (i) => i % subjects);
    const t = id.map(() => random.uniform());
    const departure = (j, x) => level[j] + tilt[j] * Math.cos(3 * x) + wave[j] * Math.sin(6 * x);
    const y = t.map((x, i) => truth(x) + departure(id[i], x) + 0.3 * random.normal());
    const points = evenPoints(200).map((x) => 0.02 + 0.96 * x);
    return { table: { id, t, y }, k, own, at: { t: points, id: points.map((_, i) => i % subjects) } };
  },

  run: async (splinery, { table, k, own }, engine) => ({
    gam: await splinery.gam(`y ~ s(t, k=${k}) + s(t, subject=id, k=${own})`, table, { engine }),
  }),

  answer: gam.answer,

  peerInput: ({ table, k, own, at }) => ({ ...table, k, own, at: [...at.t, ...at.id] }),

  againstPeer: (ours, peer) => [
    check("subjects' curves, in standard errors", largestGap(ours.eta, peer.eta, ours.se), 0.01),
    check("standard error, rms relative", rmsGap(ours.se, peer.se, ours.se), 1e-3),
    check("edf", largestGap(ours.edf, peer.edf), 0.1),
  ],

  againstFloat64: gam.againstFloat64,
};
