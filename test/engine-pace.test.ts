// The size of a submission, against models of how long an adapter takes.
import { expect, test } from "vitest";
import { Pace } from "../src/engine/gpu/pace.ts";

/** Keeps two chunks in flight, as the engine does. */
function simulate(cost, duration) {
  const pace = new Pace(cost);
  const sizes = [pace.size, pace.size];
  for (let chunk = 0; chunk < 40; chunk++) {
    pace.record(sizes[chunk], duration(sizes[chunk], chunk, sizes));
    sizes.push(pace.size);
  }
  return sizes;
}

test("a fast adapter is filled within a few submissions", () => {
  const sizes = simulate(5e4, (items) => 2 + items / 1000);
  expect(sizes[8]).toBeGreaterThan(10_000);
  expect(2 + Math.max(...sizes) / 1000).toBeLessThanOrEqual(40);
});

test.each([0.1, 3, 50, 400])(
  "an adapter that takes %d ms an item never gets more than half a second's work",
  (each) => {
    const sizes = simulate((1e6 * each) / 20, (items) => items * each);
    expect(Math.max(...sizes) * each).toBeLessThanOrEqual(500);
  },
);

test("an adapter far slower than was allowed for gets less after three submissions", () => {
  expect(simulate(1e4, (items) => 20 * items).slice(4)).toEqual(Array(38).fill(25));
});

test("a long compilation in the first submission shrinks none", () => {
  const sizes = simulate(5e4, (items, chunk) => (chunk === 0 ? 3000 : 0) + items / 4);
  expect(Math.min(...sizes)).toBe(sizes[0]);
});

test("items that are slow alone but run side by side are not sent one at a time", () => {
  expect(simulate(1e7, () => 250).at(-1)).toBe(32);
});

test("two submissions that are reported together cause no overshoot", () => {
  const sizes = simulate(5e4, (items, chunk, all) => (chunk % 2 ? 0 : (items + all[chunk + 1]) / 4));
  expect(Math.max(...sizes) / 4).toBeLessThanOrEqual(120);
});

/** The chunks of each of a run of jobs. */
function simulateJobs(costs, items, duration) {
  const pace = new Pace(costs[0]);
  return costs.map((cost) => {
    pace.resume(cost);
    const chunks = [];
    for (let left = items; left > 0; left -= chunks.at(-1)) {
      chunks.push(Math.min(left, pace.size));
      pace.record(chunks.at(-1), duration(chunks.at(-1), cost), left < pace.size);
    }
    return chunks;
  });
}

test("after the first legs, 256 chains go in one submission, however the legs' lengths vary", () => {
  const costs = Array.from({ length: 20 }, (_, leg) => (leg % 3 ? 4e6 : 1e6));
  const legs = simulateJobs(costs, 256, (_, cost) => cost / 1e5);
  expect(legs[0][0]).toBeLessThan(4);
  expect(legs.slice(3)).toEqual(Array(17).fill([256]));
});

test("a job's last few items do not slow the start of the next", () => {
  const legs = simulateJobs(Array(12).fill(4e6), 257, () => 100);
  expect(legs.at(-1)).toEqual([256, 1]);
});

test("a job of dearer items starts with fewer", () => {
  const legs = simulateJobs([1e4, 1e4, 1e7], 5000, (items, cost) => (items * cost) / 1e6);
  expect(10 * Math.max(...legs[2])).toBeLessThanOrEqual(500);
});

test("on a busy device, where any submission is slow, later jobs take no more submissions than the first", () => {
  const legs = simulateJobs(Array(6).fill(2.5e5), 16, () => 3000);
  expect(legs).toEqual(Array(6).fill([8, 8]));
});

test("a job of thousands of dispatches is not cut into single items, however slow they are", () => {
  const pace = new Pace(1e6, 4000);
  for (let chunk = 0; chunk < 10; chunk++) pace.record(pace.size, 3000);
  expect(pace.size).toBe(32);
});
