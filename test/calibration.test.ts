import { createEngine } from "splinery";
import { afterAll, vi } from "vitest";
import { calibrationSuite } from "./support/calibration-suite.ts";

const planted = vi.hoisted(() => ({}));
vi.mock("../src/inference/chains/sample.ts", async (original) => {
  const { sample } = await original();
  return { sample: (run, target, ...rest) => sample(run, planted.error?.(target) ?? target, ...rest) };
});

const engine = await createEngine({ backend: "cpu", threads: 1 });
afterAll(() => engine.destroy());
await calibrationSuite(engine, planted, {
  sets: { gaussian: 150, mixed: 100, logistic: 150 },
  warmup: 80,
  plantedIn: ["gaussian", "logistic"],
});
