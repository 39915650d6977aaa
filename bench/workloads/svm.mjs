import { kernelMachine } from "splinery/kernel";
import { generator, tabulate } from "../data.mjs";
import { count } from "../format.mjs";
import { check, largestGap } from "../gaps.mjs";
import { orangeRows } from "../orange-data.mjs";

const NAMES = tabulate(4, (j) => `x${j + 1}`);
const matrixOf = (table) => NAMES.flatMap((name) => table[name]);

export default {
  name: "svm",
  size: { rows: 40_000 },
  scaled: "rows",
  growth: [{ entry: "rows", from: { rows: 20_000 } }],
  describe: ({ rows }) => `a support vector classifier of four splines at a given λ, n = ${count(rows)}`,
  peer: "`kernlab::ksvm`, Gaussian kernel at a given cost",
  peerRuns: 1,
  targets: {},
  skipsGpu: true,
  data: ({ rows }) => ({ train: orangeRows(generator(1), rows / 2), test: orangeRows(generator(2), 2500) }),

  run: async (_, { train }, engine) => ({
    svm: await kernelMachine(`y ~ ${NAMES.map((name) => `s(${name}, k=20)`).join(" + ")}`, train, {
      lambda: 1,
      engine,
    }),
  }),

  answer: ({ svm }, { test }) => ({
    error: [svm.classify(test).filter((label, i) => label !== test.y[i]).length / test.y.length],
  }),

  peerInput: ({ train, test }) => ({ x: matrixOf(train), y: train.y, new_x: matrixOf(test), new_y: test.y }),

  // The models differ, so it is their test errors that must agree.
  againstPeer: (ours, peer) => [check("test error", largestGap(ours.error, peer.error), 0.02)],

  againstFloat64: (gpu, cpu) => [check("test error", largestGap(gpu.error, cpu.error), 1e-3)],
};
