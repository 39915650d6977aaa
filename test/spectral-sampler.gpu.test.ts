import { createEngine } from "splinery";
import { expect, test } from "vitest";
import { realDevice, wrapDevice } from "./support/devices.ts";
import { cosineTarget, runChains, spectralSuite } from "./support/spectral-suite.ts";

await spectralSuite("gpu");

async function runWith(right, wrong) {
  const real = await realDevice();
  const { device } = wrapDevice(real, { shader: (code) => code.replace(right, wrong) });
  const engine = await createEngine({ backend: "gpu", device });
  try {
    return await runChains(engine, cosineTarget(), { chains: 4, legs: [100] });
  } finally {
    engine.destroy();
    real.destroy();
  }
}

test.each([
  ["the density", "0.5 * log_ratio", "0.499 * log_ratio"],
  ["the verdict", "< there.weight - here.weight", "< there.weight - here.weight - 0.3"],
  ["the scale", "- log_gamma_ratio", "+ log_gamma_ratio"],
  ["the coefficients", "spread * inverseSqrt", "1.01 * spread * inverseSqrt"],
])("the spot check finds an error in %s", async (_, right, wrong) => {
  await expect(runWith(right, wrong)).rejects.toThrow(/spot check/);
});

test("the spot check lets one verdict turn", async () => {
  const sound = await runWith("", "");
  const turned = await runWith("< there.weight - here.weight", "$& && draw != 50u");
  expect(turned.rows[0][50][0]).not.toBe(sound.rows[0][50][0]);
  expect(turned.rows[0][60]).toEqual(sound.rows[0][60]);
});
