import { evenPoints, scatter } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap } from "../gaps.mjs";

export default {
  name: "local-search",
  size: { rows: 1_000_000, bandwidths: 100 },
  scaled: "rows",
  growth: [{ entry: "rows" }, { entry: "bandwidths" }],
  describe: ({ rows, bandwidths }) => `${count(bandwidths)} bandwidths of a local line, ${count(rows)} rows`,
  peer: "a loop over `KernSmooth::locpoly`, which scores none of them",
  peerRuns: 2,
  targets: { default: 10 },
  data: ({ rows, bandwidths }) => ({
    ...scatter(rows),
    bandwidth: evenPoints(bandwidths).map((t) => 0.003 * 100 ** t),
    at: evenPoints(21).map((t) => 0.025 + 0.95 * t),
  }),

  async run({ sweep }, { x, y, bandwidth }, engine) {
    const { localPolynomial } = await import("splinery/local");
    const fit = await localPolynomial(x, y, { kernel: "gaussian", bandwidth: bandwidth[0], bins: 401, engine });
    return { sweep: await sweep(fit, { lambda: bandwidth, engine }) };
  },

  async answer({ sweep }, { at }) {
    const { edf, deviance } = sweep;
    return { edf, deviance, curves: (await sweep.predict(at)).flatMap((curve) => [...curve]) };
  },

  peerInput: (data) => data,
  // R cuts its kernel at 4 bandwidths.
  againstPeer: (ours, peer) => [
    check("curves", largestGap(ours.curves, peer.curves), 2e-3),
    check("deviance, relative", largestGap(ours.deviance, peer.deviance, peer.deviance), 1e-3),
  ],
  againstFloat64: (gpu, cpu) => [
    check("edf", largestGap(gpu.edf, cpu.edf), 2e-3),
    check("deviance, relative", largestGap(gpu.deviance, cpu.deviance, cpu.deviance), 5e-4),
  ],
};
