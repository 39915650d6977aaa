import { evenPoints, generator, NOISE, tabulate, truth } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap, rmsGap } from "../gaps.mjs";

const MISSING = 0.2;
const PEER_SERIES = 1000;

/** The series that the peer fits and whose curves are compared, spread over the whole batch. */
function sampled({ length }) {
  const some = Math.min(length, PEER_SERIES);
  return tabulate(some, (i) => Math.floor((i * length) / some));
}

export default {
  name: "many",
  size: { series: 20_000, points: 365, k: 40 },
  scaled: "series",
  growth: [{ entry: "series" }],
  describe: ({ series, points, k }) => `${count(series)} series of ${points} points, k = ${count(k)}`,
  peer: "a loop over `smooth.spline`",
  targets: { default: 15, gpu: 4 },

  data({ series, points, k }) {
    const random = generator(1);
    const x = evenPoints(points);
    const curve = x.map(truth);
    const observe = (value) => (random.uniform() < MISSING ? Number.NaN : value + NOISE * random.normal());
    return { x, ys: tabulate(series, () => curve.map(observe)), k, at: evenPoints(50) };
  },

  async run({ smoothMany }, { x, ys, k }, engine) {
    return { smoothMany: await smoothMany(x, ys, { k, engine }) };
  },

  answer({ smoothMany: fits }, { ys, at }) {
    const bands = sampled(ys).map((series) => fits.get(series).band(at));
    return {
      curves: bands.flatMap(({ estimate }) => [...estimate]),
      se: bands.flatMap(({ se }) => [...se]),
      edf: fits.edf,
    };
  },

  peerInput: ({ x, ys, k, at }) => ({ x, ys: sampled(ys).flatMap((series) => ys[series]), k, at, series: ys.length }),

  // The peer has other knots, penalty and criterion (GCV), so the curves are close but not the same.
  againstPeer(ours, peer, { ys, at }) {
    const truths = sampled(ys).flatMap(() => at.map(truth));
    return [
      check("curves, rms in standard errors", rmsGap(ours.curves, peer.curves, ours.se), 0.4),
      check(
        "error from the true curve, over the peer's",
        rmsGap(ours.curves, truths) / rmsGap(peer.curves, truths),
        1.1,
      ),
    ];
  },

  againstFloat64: (gpu, cpu) => [
    check("curves, in standard errors", largestGap(gpu.curves, cpu.curves, cpu.se), 0.02),
    // Each side chooses its own λ, so this is wider than the contract at one λ.
    check("edf of each series, relative", largestGap(gpu.edf, cpu.edf, cpu.edf), 0.01),
  ],
};
