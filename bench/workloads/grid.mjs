import { evenPoints, generator, NOISE, truth } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap } from "../gaps.mjs";

const agreement = (ours, other) => [
  check("edf", largestGap(ours.edf, other.edf), 2e-3),
  check("GCV, relative", largestGap(ours.gcv, other.gcv, other.gcv), 5e-4),
  check("fitted corner", largestGap(ours.corner, other.corner), 1e-3),
];

const sideOf = (area) => Math.round(Math.sqrt(area));

export default {
  name: "grid",
  size: { cells: 4_000_000, k: 40, lambdas: 10_000 },
  scaled: "cells",
  growth: [{ entry: "cells", from: { cells: 400_000 } }, { entry: "cells" }, { entry: "lambdas" }],
  describe: ({ cells, k, lambdas }) =>
    `${count(sideOf(cells))}² cells, ${count(sideOf(lambdas))}² λ, k = ${count(k)} an axis`,
  peer: "the sandwich smoother in R, with sparse bases and a loop over λ",
  targets: {},

  data({ cells, k, lambdas }) {
    const [side, random] = [sideOf(cells), generator(1)];
    const wave = evenPoints(side).map(truth);
    const z = new Float64Array(side * side).map(
      (_, at) => wave[at % side] * wave[Math.floor(at / side)] + NOISE * random.normal(),
    );
    return { z, side, k, lambda: evenPoints(sideOf(lambdas)).map((t) => 10 ** (10 * t - 5)) };
  },

  async run({ sweep }, { z, side, k, lambda }, engine) {
    const { smoothGrid } = await import("splinery/grid");
    const fit = await smoothGrid({ data: z, shape: [side, side] }, { k, engine });
    return { fit, sweep: await sweep(fit, { lambda: [lambda, lambda], engine }) };
  },

  async answer({ sweep }) {
    const { edf, gcv, best } = sweep;
    const [corner] = await sweep.predict({ x: 0, y: 0 }, { items: [best.index, best.index + 1] });
    return { edf, gcv, corner };
  },

  peerInput: (data) => data,
  againstPeer: agreement,
  againstFloat64: agreement,
};
