import { evenPoints, generator, tabulate, truth } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap, rmsGap } from "../gaps.mjs";
import gam from "./gam.mjs";

export default {
  name: "surface",
  size: { rows: 200_000, k: 20 },
  scaled: "rows",
  growth: [{ entry: "rows" }],
  describe: ({ rows, k }) => `${count(rows)} rows, a tensor product of ${k} × ${k}`,
  peer: "`bam(discrete = TRUE)`",
  targets: { default: 3 },
  skipsGpu: true,

  data({ rows, k }) {
    const random = generator(1);
    const [u, v] = [0, 1].map(() => tabulate(rows, random.uniform));
    const y = tabulate(rows, (i) => truth(u[i]) * Math.cos(4 * v[i]) + 0.3 * random.normal());
    const points = evenPoints(200);
    return { table: { u, v, y }, k, at: { u: points, v: points.map((_, i) => points[(37 * i) % points.length]) } };
  },

  run: async (splinery, { table, k }, engine) => ({
    gam: await splinery.gam(`y ~ te(u, v, k=${k})`, table, { engine }),
  }),

  answer: gam.answer,

  peerInput: ({ table, k, at }) => ({ ...table, k, at: [...at.u, ...at.v] }),

  // The model is the same, but bam rounds each covariate to 1,000 values.
  againstPeer: (ours, peer) => [
    check("surface, in standard errors", largestGap(ours.eta, peer.eta, ours.se), 0.5),
    check("standard error, rms relative", rmsGap(ours.se, peer.se, ours.se), 0.05),
    check("edf", largestGap(ours.edf, peer.edf), 1),
  ],

  againstFloat64: gam.againstFloat64,
};
