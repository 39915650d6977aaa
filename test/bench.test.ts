import * as splinery from "splinery";
import { expect, test } from "vitest";
import { failures } from "../bench/format.mjs";
import { checkCalls, measure } from "../bench/measure.mjs";
import { sizeOf, workloads } from "../bench/workloads/index.mjs";

const damages = {
  "off by 2%": (values) => values.map((value) => 1.02 * value),
  "with a NaN": (values) => values.map((value, i) => (i === 0 ? Number.NaN : value)),
  "cut short": (values) => values.slice(1),
};

test.each(Object.keys(workloads))("each check of %s against float64 can fail", async (name) => {
  const workload = workloads[name];
  const { answer, calls, checks } = await measure(splinery, workload, workload.data(sizeOf(workload, 0.002)), {
    runs: 1,
  });
  const agreement = workload.againstFloat64(answer, answer);
  expect(failures([...checks, ...agreement])).toEqual([]);
  for (const [how, damage] of Object.entries(damages)) {
    const damaged = Object.fromEntries(Object.entries(answer).map(([key, values]) => [key, damage(values)]));
    expect(failures(workload.againstFloat64(damaged, answer)), how).toHaveLength(agreement.length);
  }
  const onCpu = calls.map((call) => ({ ...call, backend: "cpu" }));
  expect(failures(checkCalls(onCpu, { backend: "gpu" }))).toHaveLength(calls.length);
});
