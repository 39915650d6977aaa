// Times one workload on one engine, in Node or in a browser.
import { check, median } from "./gaps.mjs";

/** What each call of the workload says of itself. */
export function describeCalls(results) {
  return Object.entries(results).map(([call, { diagnostics, failed = 0 }]) => {
    const { backend, reason, redone, spotCheck, traffic } = diagnostics;
    return { call, backend, reason, failed, redone, spotCheck, traffic };
  });
}

/** No time counts if an item failed, or if the CPU stood in for a GPU that was forced. */
export function checkCalls(calls, engine) {
  return calls.flatMap(({ call, backend, failed }) => [
    check(`items of ${call} that failed`, failed, 0),
    ...(engine?.backend === "gpu" ? [check(`${call} ran off the GPU`, +(backend !== "gpu"), 0)] : []),
  ]);
}

/** A call this long gains little from a warm-up, and varies little. */
const LONG_SECONDS = 5;

/**
 * The first run warms up, unless it is long: then it is the only one. `cpuClock` gives the CPU seconds of the whole
 * process, where those can be had.
 */
export async function measure(splinery, workload, data, { engine, runs, cpuClock }) {
  const wall = [];
  const cpu = [];
  let results;
  for (let run = 0; run <= runs; run++) {
    const [cpuStart, start] = [cpuClock?.(), performance.now()];
    results = await workload.run(splinery, data, engine);
    wall.push((performance.now() - start) / 1000);
    cpu.push(cpuClock?.() - cpuStart);
    if (wall[0] > LONG_SECONDS) break;
  }
  const calls = describeCalls(results);
  return {
    seconds: median(wall.slice(-runs)),
    cpuSeconds: cpuClock && median(cpu.slice(-runs)),
    firstSeconds: wall[0],
    calls,
    checks: checkCalls(calls, engine),
    answer: await workload.answer(results, data),
  };
}
