import { evenPoints, generator, tabulate } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap } from "../gaps.mjs";

export default {
  name: "adaptive",
  size: { rows: 1000, k: 200, variances: 15 },
  scaled: "rows",
  growth: [
    { entry: "rows", from: { rows: 100_000 } },
    { entry: "k", from: { rows: 20_000 } },
  ],
  describe: ({ rows, k, variances }) => `${count(rows)} rows, k = ${count(k)}, ${variances} variances`,
  peer: '`gam(bs = "ad")`',
  targets: { default: 100 },
  skipsGpu: true,

  data({ rows, k, variances }) {
    const random = generator(1);
    const x = tabulate(rows, random.uniform);
    return {
      x,
      y: x.map((value) => Math.sin(4 / value) + 1.5 + 0.2 * random.normal()),
      k,
      variances,
      at: evenPoints(200),
    };
  },

  async run({ smooth }, { x, y, k, variances }, engine) {
    return { smooth: await smooth(x, y, { k, adaptive: variances, engine }) };
  },

  answer({ smooth: fit }, { at }) {
    const { estimate, se } = fit.band(at);
    return { curve: estimate, se, edf: [fit.edf], reml: [fit.criterion.value] };
  },

  peerInput: (data) => data,

  // The model is the same, but REML has several minima with like curves. Ours must be as low as the peer's.
  againstPeer: (ours, peer) => [
    check("curve, in standard errors", largestGap(ours.curve, peer.curve, ours.se), 1),
    check("edf", largestGap(ours.edf, peer.edf), 1),
    check("REML, above the peer's", ours.reml[0] - peer.reml[0], 0.01),
  ],

  againstFloat64: (gpu, cpu) => [check("curve", largestGap(gpu.curve, cpu.curve), 1e-6)],
};
