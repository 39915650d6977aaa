import { scatter } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap } from "../gaps.mjs";

export default {
  name: "local",
  size: { rows: 1_000_000 },
  scaled: "rows",
  growth: [{ entry: "rows" }],
  describe: ({ rows }) => `a local line on 401 bins, ${count(rows)} rows`,
  peer: "`KernSmooth::locpoly`",
  targets: { default: 1 },
  skipsGpu: true,
  data: ({ rows }) => ({ ...scatter(rows), bandwidth: 0.01 }),

  async run(_, { x, y, bandwidth }, engine) {
    const { localPolynomial } = await import("splinery/local");
    const fit = await localPolynomial(x, y, { kernel: "gaussian", bandwidth, bins: 401, engine });
    fit.predict();
    return { fit };
  },

  answer({ fit }) {
    const { knots } = fit.terms[0];
    const nodes = Array.from({ length: 401 }, (_, i) => knots[0] + ((knots.at(-1) - knots[0]) * i) / 400);
    const { estimate, se } = fit.band(nodes);
    return { curve: estimate, se };
  },

  peerInput: (data) => data,
  // R cuts its kernel at 4 bandwidths.
  againstPeer: (ours, peer) => [check("curve, in standard errors", largestGap(ours.curve, peer.curve, ours.se), 0.1)],
  againstFloat64: () => [],
};
