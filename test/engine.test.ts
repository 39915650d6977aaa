// The CPU back end: threads, aborts and progress.
import { createEngine } from "splinery";
import { afterEach, describe, expect, test, vi } from "vitest";
import { ThreadPool } from "../src/engine/cpu/threads.ts";
import { platform } from "../src/engine/platform/node.ts";
import { abortAt, batches, expectExact, oneThread, watchProgress } from "./support/batches.ts";

const { startThread } = platform;
afterEach(() => vi.restoreAllMocks());

/** Counts real threads and the chunks that they finish. `change` may rewrite their script. */
function watchThreads(change = (script) => script) {
  const seen = { started: 0, ready: 0, chunks: 0, ended: 0 };
  vi.spyOn(platform, "startThread").mockImplementation((script, onMessage, onFailure) => {
    seen.started++;
    const hear = (message) => {
      seen[message === "ready" ? "ready" : "chunks"]++;
      onMessage(message);
    };
    return startThread(change(script), hear, () => {
      seen.ended++;
      onFailure();
    });
  });
  return seen;
}

/** A thread may start too slowly for the first batch, so this runs one and waits for it. */
async function warmEngine(threads, seen) {
  const engine = await createEngine({ backend: "cpu", threads });
  await batches.bootstrap.run({ engine, ...abortAt(0).options, replicates: 100_000 }).catch(() => {});
  await vi.waitFor(() => expect(seen.ready).toBe(threads - 1), { timeout: 30_000 });
  return engine;
}

/** Lets a thread answer one chunk, and then runs `fault` in place of each answer. */
const afterOneChunk = (fault) => (script) =>
  `{ const post = port.postMessage.bind(port); let count = 0;
     port.postMessage = (...message) => { if (count++ < 2) post(...message); else { ${fault} } }; }${script}`;

describe.each(Object.keys(batches))("%s", (name) => {
  test("is the same bit for bit on three threads, with steady progress", async () => {
    const seen = watchThreads();
    const engine = await warmEngine(3, seen);
    const { onProgress, expectSteady } = watchProgress();
    await expectExact(name, await batches[name].run({ engine, onProgress }));
    expect(seen.chunks).toBeGreaterThan(0);
    expectSteady();
    engine.destroy();
  });

  test("rejects with the signal's reason, before it starts or midway", async () => {
    await expect(batches[name].run({ engine: oneThread, signal: AbortSignal.abort("early") })).rejects.toBe("early");
    const { options, reason, late } = abortAt(0.1);
    await expect(batches[name].run({ engine: oneThread, ...options })).rejects.toBe(reason);
    expect(late.filter((fraction) => fraction > 0.9)).toEqual([]);
  });

  test("lets a timer run, and stop it", async () => {
    const controller = new AbortController();
    const onProgress = () => setTimeout(() => controller.abort("timer"));
    await expect(batches[name].run({ engine: oneThread, signal: controller.signal, onProgress })).rejects.toBe("timer");
  });
});

test("calls overlap on one engine's threads, and an aborted one disturbs no other", async () => {
  const engine = await warmEngine(2, watchThreads());
  const { options, reason } = abortAt(0.1);
  const aborted = batches.bootstrap.run({ engine, ...options }).catch((error) => error);
  await Promise.all(Object.keys(batches).map(async (name) => expectExact(name, await batches[name].run({ engine }))));
  expect(await aborted).toBe(reason);
  engine.destroy();
});

test("an error in onProgress rejects the call", async () => {
  const onProgress = () => {
    throw new RangeError("the bar broke");
  };
  await expect(batches.sweep.run({ engine: oneThread, onProgress })).rejects.toThrow(RangeError);
});

test.each([
  ["is refused", () => JSON.parse("")],
  ["fails as it loads", () => "throw new Error('no');"],
  ["never reports for work", () => "setInterval(() => {}, 1000);"],
])("the main thread does the work of a thread that %s, and tries no other", async (_, change) => {
  const seen = watchThreads(change);
  const engine = await createEngine({ backend: "cpu", threads: 2 });
  for (const name of ["bootstrap", "sweep"]) await expectExact(name, await batches[name].run({ engine }));
  expect(seen).toMatchObject({ started: 1, chunks: 0 });
  engine.destroy();
});

test.each([
  ["throws", "throw new Error('no');"],
  ["exits", "process.exit(1);"],
  ["falls silent", ""],
])("a thread that %s midway loses no item, and is replaced", async (_, fault) => {
  const seen = watchThreads(afterOneChunk(fault));
  const engine = await warmEngine(2, seen);
  await expectExact("bootstrap", await batches.bootstrap.run({ engine }));
  await vi.waitFor(() => expect(seen.ended).toBeGreaterThan(0), { timeout: 30_000 });
  await batches.bootstrap.run({ engine, ...abortAt(0).options }).catch(() => {});
  expect(seen.started).toBeGreaterThan(1);
  engine.destroy();
});

test("a call outlives its engine's threads, and starts no more", async () => {
  const seen = watchThreads();
  const engine = await warmEngine(2, seen);
  await expectExact("band", await batches.band.run({ engine, onProgress: () => engine.destroy() }));
  expect(seen.started).toBe(1);
});

test("createEngine names what is wrong with its options", async () => {
  await expect(createEngine({ backend: "cuda" })).rejects.toThrow(/createEngine: backend is "cuda"/);
  await expect(createEngine({ threads: 0 })).rejects.toThrow(/threads is 0/);
  await expect(createEngine({ device: {} })).rejects.toThrow(/a GPUDevice/);
  await expect(batches.sweep.run({ engine: createEngine({ backend: "cpu" }) })).rejects.toThrow(/awaited/);
});

test('with no adapter, "gpu" rejects and "auto" says why it took the CPU', async () => {
  vi.spyOn(platform, "findGpu").mockResolvedValue({ requestAdapter: async () => null });
  await expect(createEngine({ backend: "gpu" })).rejects.toThrow('backend "gpu" cannot run: WebGPU found no adapter');
  const { diagnostics } = await batches.sweep.run({ engine: await createEngine({ threads: 1 }) });
  expect(diagnostics).toMatchObject({ backend: "cpu", reason: "WebGPU found no adapter" });
});

test("idle threads are kept for the last two kinds of batch, and busy ones for any", async () => {
  const pool = new ThreadPool(2);
  const hire = async (name) => (await pool.hire(`// ${name}`, 1))[0];
  const busy = await hire("busy");
  busy.listen(0, () => {});
  const [first, second] = [await hire("first"), await hire("second")];
  expect(await hire("first")).toBe(first);
  const third = await hire("third");
  expect([busy, first, second, third].map(({ state }) => state === "dead")).toEqual([false, false, true, false]);
  pool.destroy();
});
