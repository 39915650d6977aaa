// One batch of each kind, and the contract that each must meet.
import { bootstrap, createEngine, smooth, smoothMany, sweep } from "splinery";
import { expect } from "vitest";
import { EngineState } from "../../src/engine/engine.ts";
import { Run } from "../../src/engine/run.ts";
import { expectClose } from "./close.ts";
import { generator, linspace, logspace, sample, truth } from "./data.ts";

// Every job's cost is overstated, so that these quick batches get a GPU, threads and several chunks, as long ones do.
const OVERSTATEMENT = 100;
const { gpuFor } = EngineState.prototype;
const { execute } = Run.prototype;
EngineState.prototype.gpuFor = function (nanoseconds) {
  return gpuFor.call(this, OVERSTATEMENT * nanoseconds);
};
Run.prototype.execute = function (job) {
  return execute.call(this, { ...job, cost: OVERSTATEMENT * job.cost });
};

export const oneThread = await createEngine({ backend: "cpu", threads: 1 });

const { x, y } = sample(200);
export const fit = await smooth(x, y, { k: 16, engine: oneThread });
export const at = linspace(0.02, 0.98, 13);
const { se } = fit.band(at);

const lambda = logspace(-3, 5, 30_000);
const random = generator(2);
const times = linspace(0, 1, 200);
const series = Array.from({ length: 250 }, () =>
  times.map((time) => (random.uniform() < 0.1 ? Number.NaN : truth(time) + 0.3 * random.normal())),
);
const draws = await bootstrap(fit, { replicates: 1000, reselect: false, engine: oneThread });
const fine = linspace(0.02, 0.98, 150);

/** The largest of `gap` over the entries, or NaN if any is. */
const worst = (values, gap) => values.reduce((most, value, i) => Math.max(most, Math.abs(gap(value, i))), 0);

async function curvesOf(batch) {
  const curves = await batch.predict(at, { engine: oneThread });
  return { curves, lambda: batch.lambda, edf: batch.edf, status: batch.status };
}

/** Each side chooses its own λ, and a flat criterion can leave a few items with different ones. */
function expectSameCurves(actual, expected, standardErrors) {
  expect(actual.status).toEqual(expected.status);
  const gaps = actual.curves.map((curve, item) =>
    worst(curve, (value, i) => (value - expected.curves[item][i]) / standardErrors[i]),
  );
  const isSameLambda = (item) => Math.abs(Math.log(actual.lambda[item] / expected.lambda[item])) < 0.01;
  const comparable = gaps.filter((_, item) => isSameLambda(item));
  expect(comparable.length).toBeGreaterThan(0.97 * gaps.length);
  expect(worst(comparable, (gap) => gap)).toBeLessThan(0.02);
}

export const batches = {
  sweep: {
    run: (options) => sweep(fit, { lambda, ...options }),
    numbers: async ({ edf, deviance, gcv, status }) => ({ edf, deviance, gcv, status }),
    expectWithinContract(actual, expected) {
      expect(worst(actual.edf, (edf, i) => edf - expected.edf[i])).toBeLessThan(2e-3);
      for (const name of ["deviance", "gcv"]) {
        expect(worst(actual[name], (value, i) => value / expected[name][i] - 1)).toBeLessThan(5e-4);
      }
    },
  },
  bootstrap: {
    run: (options) => bootstrap(fit, { replicates: 250, seed: 7, ...options }),
    numbers: curvesOf,
    expectWithinContract: (actual, expected) => expectSameCurves(actual, expected, se),
  },
  band: {
    run: (options) => draws.band(fine, { kind: "simultaneous", ...options }),
    numbers: async ({ lower, upper, se }) => ({ lower, upper, se }),
    expectWithinContract(actual, expected) {
      for (const name of ["lower", "upper", "se"]) {
        expect(worst(actual[name], (value, i) => (value - expected[name][i]) / expected.se[i])).toBeLessThan(0.02);
      }
    },
  },
  smoothMany: {
    run: (options) => smoothMany(times, series, { k: 16, ...options }),
    numbers: curvesOf,
    async expectWithinContract(actual, expected) {
      const typical = await smooth(times, series[0], { k: 16, engine: oneThread });
      expectSameCurves(actual, expected, typical.band(at).se);
    },
  },
};

const answers = {};

/** The batch's numbers from one float64 thread. */
export function exactNumbers(name) {
  answers[name] ??= batches[name].run({ engine: oneThread }).then(batches[name].numbers);
  return answers[name];
}

const flatten = (value) => (Array.isArray(value) ? value.flatMap((row) => [...row]) : value);

export async function expectExact(name, result) {
  const [actual, expected] = [await batches[name].numbers(result), await exactNumbers(name)];
  for (const field of Object.keys(expected)) {
    const [ours, exact] = [flatten(actual[field]), flatten(expected[field])];
    expect(ours.length, field).toBe(exact.length);
    // A sweep that leaves the GPU goes on scoring each λ, where one that starts on the CPU interpolates.
    expectClose(ours, exact, name === "sweep" ? 1e-10 : 0, field);
  }
}

export async function expectWithinContract(name, result) {
  await batches[name].expectWithinContract(await batches[name].numbers(result), await exactNumbers(name));
}

/** Collects what `onProgress` is told. */
export function watchProgress() {
  const fractions = [];
  return {
    onProgress: (fraction) => fractions.push(fraction),
    expectSteady() {
      expect(fractions[0]).toBeGreaterThan(0);
      expect(fractions.length).toBeGreaterThan(2);
      expect(fractions).toEqual([...fractions].sort((a, b) => a - b));
      expect(fractions.indexOf(1)).toBe(fractions.length - 1);
    },
  };
}

/** Options that abort the call once it is `share` done. */
export function abortAt(share) {
  const controller = new AbortController();
  const reason = new Error("no longer wanted");
  const late = [];
  function onProgress(fraction) {
    if (controller.signal.aborted) late.push(fraction);
    else if (fraction > share) controller.abort(reason);
  }
  return { options: { signal: controller.signal, onProgress }, reason, late };
}
