import { evenPoints, generator, tabulate, truth } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap, rmsGap } from "../gaps.mjs";

const COVARIATES = ["a", "b", "c", "d"];

const columnsOf = (column) => Object.fromEntries(COVARIATES.map((name, index) => [name, column(index)]));

export default {
  name: "gam",
  size: { rows: 500_000, k: 20 },
  scaled: "rows",
  growth: [{ entry: "rows" }],
  describe: ({ rows, k }) => `${count(rows)} rows, logistic, four smooths of k = ${count(k)}`,
  peer: "`bam(discrete = TRUE)`",
  targets: { default: 3 },

  data({ rows, k }) {
    const random = generator(1);
    const { a, b, c, d } = columnsOf(() => tabulate(rows, random.uniform));
    const eta = (i) => truth(a[i]) + 2 * b[i] ** 2 - Math.cos(4 * c[i]) - 1;
    const y = tabulate(rows, (i) => +(random.uniform() < 1 / (1 + Math.exp(-eta(i)))));
    // Each covariate runs through the same 200 points, in an order of its own.
    const points = evenPoints(200);
    const at = columnsOf((index) => points.map((_, i) => points[(i * [1, 37, 73, 139][index]) % points.length]));
    return { table: { a, b, c, d, y }, k, at };
  },

  async run({ gam }, { table, k }, engine) {
    const formula = `y ~ ${COVARIATES.map((name) => `s(${name}, k=${k})`).join(" + ")}`;
    return { gam: await gam(formula, table, { family: "binomial", engine }) };
  },

  answer({ gam: fit }, { at }) {
    const { estimate, se } = fit.band(at, { scale: "link" });
    return { eta: estimate, se, edf: [fit.edf] };
  },

  peerInput: ({ table, k, at }) => ({ ...table, k, at: COVARIATES.flatMap((name) => at[name]) }),

  // The model is the same, but bam rounds each covariate to 1,000 values, and chooses λ on the working model.
  againstPeer: (ours, peer) => [
    check("linear predictor, in standard errors", largestGap(ours.eta, peer.eta, ours.se), 0.5),
    check("standard error, rms relative", rmsGap(ours.se, peer.se, ours.se), 0.05),
    check("edf", largestGap(ours.edf, peer.edf), 1),
  ],

  againstFloat64: (gpu, cpu) => [
    check("linear predictor", largestGap(gpu.eta, cpu.eta), 1e-6),
    check("edf, relative", largestGap(gpu.edf, cpu.edf, cpu.edf), 1e-6),
  ],
};
