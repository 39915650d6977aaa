// Whatever goes wrong on the device, "auto" gives the CPU's answer with a warning, and "gpu" rejects.
import { createEngine, GpuError } from "splinery";
import { describe, expect, test } from "vitest";
import { batches, expectExact, expectWithinContract, watchProgress } from "./support/batches.ts";
import { realDevice, wrapDevice } from "./support/devices.ts";

const real = await realDevice();

/** Changes the numbers of a read-back. Statuses and receipts read as tiny floats, and are left alone. */
const changeNumbers = (change) => (bytes) => {
  const floats = new Float32Array(bytes);
  floats.forEach((value, i) => {
    if (Math.abs(value) > 1e-20) floats[i] = change(value);
  });
};

const faults = {
  "the device is destroyed midway": {
    message: /lost|GPU failed/,
    async wrap() {
      const doomed = await realDevice();
      return wrapDevice(doomed, { submit: (count) => void (count === 2 && doomed.destroy()) });
    },
  },
  "a kernel does not compile": { message: /GPU failed: .*WGSL/, shader: (code) => `${code} fn broken( {` },
  "memory runs out": { message: /out of memory/, memory: 0 },
  "a submission is dropped": { message: /not computed/, submit: (count) => count !== 3 },
  "results are wrong": { message: /spot check/, read: changeNumbers((value) => 1.5 * value) },
  "results are NaN": { message: /spot check/, read: changeNumbers(() => Number.NaN) },
  "results go wrong midway": {
    message: /spot check/,
    read: (bytes, count) => count > 2 && changeNumbers((value) => 1.5 * value)(bytes),
  },
  "the limits are too small for one item": { message: /GPU allows 16/, limits: { maxStorageBufferBindingSize: 16 } },
};

async function faultyEngine(backend, fault) {
  const { device, seen } = fault.wrap ? await fault.wrap() : wrapDevice(real, fault);
  return { engine: await createEngine({ backend, device, threads: 1 }), seen };
}

describe.each(Object.keys(batches))("%s", (name) => {
  test.each(Object.keys(faults))("when %s", async (what) => {
    const fault = faults[what];
    const forced = await faultyEngine("gpu", fault);
    const error = await batches[name].run({ engine: forced.engine }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(GpuError);
    expect(error.message).toMatch(fault.message);

    const auto = await faultyEngine("auto", fault);
    const { onProgress, expectSteady } = watchProgress();
    const result = await batches[name].run({ engine: auto.engine, onProgress });
    expect(result.diagnostics).toMatchObject({ backend: "cpu", redone: 0 });
    expect(result.diagnostics.warnings[0]).toMatch(fault.message);
    await expectExact(name, result);
    expectSteady();

    for (const { engine, seen } of [forced, auto]) {
      engine.destroy();
      expect(seen.liveBuffers.size).toBe(0);
      expect(seen.destroyed).toBe(false);
    }
  });
});

test('after a wrong result, "auto" keeps off the device and says why', async () => {
  const { engine, seen } = await faultyEngine("auto", faults["results are wrong"]);
  await batches.band.run({ engine });
  const { submissions } = seen;
  const { diagnostics } = await batches.sweep.run({ engine });
  expect(diagnostics).toMatchObject({ backend: "cpu", reason: expect.stringMatching(/spot check/) });
  expect(seen.submissions).toBe(submissions);
});

test('once there is memory again, "auto" goes back to the device', async () => {
  const fault = { memory: 0 };
  const { engine } = await faultyEngine("auto", fault);
  expect((await batches.sweep.run({ engine })).diagnostics.backend).toBe("cpu");
  fault.memory = Infinity;
  const result = await batches.sweep.run({ engine });
  expect(result.diagnostics).toMatchObject({ backend: "gpu", warnings: [] });
  await expectWithinContract("sweep", result);
});

test("a lost device ends a call whose read-back never comes", async () => {
  const doomed = await realDevice();
  const { device } = wrapDevice(doomed, { map: () => new Promise(() => doomed.destroy()) });
  const engine = await createEngine({ backend: "gpu", device });
  await expect(batches.sweep.run({ engine })).rejects.toThrow(/device was lost/);
  await expect(batches.sweep.run({ engine })).rejects.toThrow(/device was lost/);
});

test("an app that shares the device hears nothing of our errors", async () => {
  real.pushErrorScope("validation");
  const { engine } = await faultyEngine("gpu", faults["a kernel does not compile"]);
  await expect(batches.sweep.run({ engine })).rejects.toThrow(GpuError);
  expect(await real.popErrorScope()).toBeNull();
});

test("a dispatch that stops short of its last item is caught, though the spot check looks at others", async () => {
  const { engine } = await faultyEngine("gpu", {
    shader: (code) => code.replace(">= frame.items", "+ 1u >= frame.items"),
  });
  await expect(batches.sweep.run({ engine })).rejects.toThrow(/not computed/);
});
