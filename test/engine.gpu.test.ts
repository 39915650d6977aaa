// The GPU back end when nothing goes wrong.
import { createEngine, posterior } from "splinery";
import { describe, expect, test } from "vitest";
import { abortAt, at, batches, expectWithinContract, fit, watchProgress } from "./support/batches.ts";
import { realDevice, wrapDevice } from "./support/devices.ts";

const real = await realDevice();
const names = Object.keys(batches);

async function wrappedEngine(backend, faults) {
  const { device, seen } = wrapDevice(real, faults);
  return { engine: await createEngine({ backend, device, threads: 1 }), seen };
}

test('overlapping calls on an "auto" engine run on hardware, and each meets the contract', async () => {
  const { engine, seen } = await wrappedEngine("auto");
  const aborted = abortAt(0);
  const stopped = batches.bootstrap.run({ engine, ...aborted.options }).catch((error) => error);
  const calls = names.map(async (name) => {
    const { onProgress, expectSteady } = watchProgress();
    const result = await batches[name].run({ engine, onProgress });
    expect(result.diagnostics).toMatchObject({ backend: "gpu", warnings: [] });
    expect(result.diagnostics.redone).toBeLessThanOrEqual(0.01 * (result.length ?? 150));
    expect(result.diagnostics.spotCheck.items).toBeGreaterThanOrEqual(3);
    expect(result.diagnostics.spotCheck.worst).toBeGreaterThan(0);
    expectSteady();
    await expectWithinContract(name, result);
  });
  await Promise.all(calls);
  expect(await stopped).toBe(aborted.reason);
  engine.destroy();
  expect(seen).toMatchObject({ destroyed: false, liveBuffers: new Set() });
});

describe.each(names)("%s", (name) => {
  test("is split by small limits, and still meets the contract", async () => {
    const bytes = 2 ** 16;
    const limits = { maxStorageBufferBindingSize: bytes, maxBufferSize: bytes, maxComputeWorkgroupsPerDimension: 4 };
    const { engine, seen } = await wrappedEngine("gpu", { limits });
    await expectWithinContract(name, await batches[name].run({ engine }));
    expect(seen.tallestDispatch).toBeGreaterThan(1);
    engine.destroy();
  });

  test("stops at an abort, even while the device is silent", async () => {
    const controller = new AbortController();
    const map = () => new Promise(() => controller.abort("enough"));
    const { engine, seen } = await wrappedEngine("auto", { map });
    await expect(batches[name].run({ engine, signal: controller.signal })).rejects.toBe("enough");
    expect(seen.submissions).toBeLessThanOrEqual(2);
    expect(seen.liveBuffers.size).toBe(0);
  });
});

test("a replicate is the same bit for bit in a small batch and a large one", async () => {
  const { engine } = await wrappedEngine("gpu");
  const [few, many] = [await batches.bootstrap.run({ engine, replicates: 7 }), await batches.bootstrap.run({ engine })];
  expect(few.edf).toEqual(many.edf.slice(0, 7));
  expect(await few.predict(at)).toEqual(await many.predict(at, { items: [0, 7] }));
});

test('"auto" leaves small jobs and software adapters to the CPU, and says why', async () => {
  const { engine, seen } = await wrappedEngine("auto");
  const small = await posterior(fit, { engine, draws: 1 });
  expect(small.diagnostics).toMatchObject({ backend: "cpu", reason: expect.stringMatching(/too small/) });

  const software = wrapDevice(real, { adapterInfo: { device: "slow", isFallbackAdapter: true } });
  const large = await batches.sweep.run({ engine: await createEngine({ device: software.device, threads: 1 }) });
  expect(large.diagnostics).toMatchObject({ backend: "cpu", reason: expect.stringMatching(/software/), warnings: [] });
  expect(seen.submissions + software.seen.submissions).toBe(0);
});

test("a borrowed device outlives its engine", async () => {
  for (let round = 0; round < 2; round++) {
    const engine = await createEngine({ backend: "gpu", device: real });
    expect((await batches.bootstrap.run({ engine, replicates: 20 })).diagnostics.backend).toBe("gpu");
    engine.destroy();
  }
});

test("destroying an engine ends the call on its own device, and refuses the next", async () => {
  const engine = await createEngine({ backend: "gpu" });
  await expect(batches.sweep.run({ engine, onProgress: () => engine.destroy() })).rejects.toThrow(/destroyed|lost/);
  await expect(batches.sweep.run({ engine })).rejects.toThrow("sweep: the engine has been destroyed");
});
