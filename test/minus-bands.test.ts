import { bootstrap, posterior, smooth } from "splinery";
import { expect, test } from "vitest";
import { sample } from "./support/data.ts";

const { x, y } = sample(150);
const fit = await smooth(x, y, { k: 20 });

test.each([
  ["bootstrap", () => bootstrap(fit, { replicates: 300 })],
  ["posterior", () => posterior(fit, { draws: 300 })],
])("the reference point of a difference does not widen a simultaneous band: %s", async (_, draw) => {
  const draws = await draw();
  const options = { minus: 0.5, kind: "simultaneous" } as const;
  const alone = await draws.band([0.2], options);
  const beside = await draws.band([0.2, 0.5], options);
  expect(beside.upper[0]).toBeCloseTo(alone.upper[0], 10);
  expect([beside.estimate[1], beside.se[1]].map(Math.abs)).toEqual([0, 0]);
});
