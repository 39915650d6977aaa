// splinery/worker in Node, from the build, against the same calls on this thread.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Worker } from "node:worker_threads";
import { parseHTML } from "linkedom";
import { afterAll, expect, test } from "vitest";
import * as here from "../dist/index.js";
import { plotDraws, plotTraces } from "../dist/plot.js";
import { cox } from "../dist/survival.js";
import { connect, startWorker, WorkerError } from "../dist/worker.js";
import { createConsumer } from "./support/consumer.ts";
import { logspace, sample } from "./support/data.ts";

const consumer = createConsumer();
const there = await startWorker();
const engine = await there.createEngine({ backend: "cpu", threads: 1 });
const ownEngine = await here.createEngine({ backend: "cpu", threads: 1 });
afterAll(() => there.close());

const { x, y } = sample(200);
const LONG = { replicates: 1_000_000 };
const smoothThere = () => there.smooth(x, y, { k: 12, engine });
const [fit, ownFit] = [await smoothThere(), await here.smooth(x, y, { k: 12, engine: ownEngine })];

const dist = (name) => JSON.stringify(new URL(`../dist/${name}.js`, import.meta.url));
const ownWorker = (functions) =>
  new Worker(
    new URL(
      `data:text/javascript,${encodeURIComponent(`
        import { parentPort } from "node:worker_threads";
        import * as splinery from ${dist("index")};
        import { cox } from ${dist("survival")};
        import { serve } from ${dist("worker")};
        serve(${functions}, parentPort);`)}`,
    ),
  );

test("a fit has its figures and answers at once what needs no rows; the rest goes to the worker", async () => {
  expect({ ...fit }).toEqual({ ...ownFit });
  expect(fit.band()).toEqual(ownFit.band());
  expect(String(fit.summary())).toBe(String(ownFit.summary()));
  expect(JSON.stringify(fit)).toBe(JSON.stringify(ownFit));
  expect(await fit.residuals()).toEqual(ownFit.residuals());
  expect((await fit.refit({ edf: 4 })).predict(x)).toEqual((await ownFit.refit({ edf: 4 })).predict(x));
  expect((await here.posterior(fit, { draws: 5 })).length).toBe(5);
  expect((await there.posterior(ownFit, { draws: 5, engine })).length).toBe(5);
});

test("batches give the same numbers, and bands keep their Dates and diagnostics", async () => {
  const dates = [...x].map((value) => new Date(Math.round(1e10 * value)));
  const work = async (calls, engine) => {
    const dated = await calls.smooth(dates, y, { k: 12, engine });
    const draws = await calls.bootstrap(dated, { replicates: 50 });
    const band = await draws.band(dates.slice(0, 3));
    const scores = await calls.sweep(dated, { lambda: logspace(-2, 2, 9) });
    const second = await (await calls.smoothMany(x, [y, x.map(Math.cos)], { k: 8, engine })).get(1);
    const text = String(await calls.compare(await dated.refit({ edf: 3 }), dated));
    const { peak, diagnostics } = { peak: await draws.peak(), diagnostics: band.diagnostics };
    return { band, rows: [...band], diagnostics, peak, scores: { ...scores }, curve: second.predict(), text };
  };
  const found = await work(there, engine);
  expect(found).toEqual(await work(here, ownEngine));
  expect(found.rows[0].at).toEqual(dates[0]);
  expect(found.text).toContain("residual df");
});

test("inputs stay whole, may change at once, and may be proxies, Arrow tables or have a column called signal", async () => {
  const response = Float64Array.from(y);
  const pending = there.smooth(new Proxy([...x], {}), response, { k: 12, engine });
  expect(response).toEqual(Float64Array.from(y));
  response.fill(0);
  expect((await pending).edf).toBe(ownFit.edf);

  const columns = { x, signal: y };
  const vector = (values) => ({ length: values.length, toArray() {}, [Symbol.iterator]: () => values.values() });
  const arrow = { schema: { fields: [{ name: "x" }, { name: "signal" }] }, getChild: (name) => vector(columns[name]) };
  for (const table of [columns, arrow])
    expect((await there.gam("signal ~ s(x, k=12)", table, { engine })).edf).toBeCloseTo(ownFit.edf, 3);
});

test("calls that fill alternate cells of one matrix leave each other's alone", async () => {
  const draws = await there.posterior(fit, { draws: 2 });
  const data = new Float64Array(4);
  const views = [0, 1].map((offset) => ({ data, shape: [1, 2], strides: [4, 2], offset }));
  const filled = await Promise.all(views.map((into, i) => draws.predict([0.2, 0.7], { into, items: [i, i + 1] })));
  const [first, second] = await draws.predict([0.2, 0.7]);
  expect([...data]).toEqual([first[0], second[0], first[1], second[1]]);
  expect(filled[1]).toBe(views[1]);
});

test("totals follow what is added to them", async () => {
  const totals = await there.accumulate("y ~ s(x, k=8)", { x: [0, 1] });
  expect(await totals.add({ x, y })).toBe(totals);
  expect([totals.n, (await totals.fit({ engine })).n]).toEqual([200, 200]);
});

test("bad input is an InputError, with the words that it has on one thread", async () => {
  for (const options of [{ k: -1 }, { kk: 3 }, { signal: 3 }]) {
    const [error, own] = await Promise.all([there, here].map((calls) => calls.smooth(x, y, options).catch((e) => e)));
    expect(error).toBeInstanceOf(here.InputError);
    expect(error.message).toBe(own.message);
  }
  const draws = await there.posterior(fit, { draws: 5 });
  const loop = { x };
  loop.y = loop;
  await expect(draws.interval(([first]) => first)).rejects.toThrow("interval: argument 1 is a function");
  await expect(there.smooth(x, y, { engine: ownEngine })).rejects.toThrow("engine belongs to this thread");
  await expect(there.gam("y ~ x", loop)).rejects.toThrow("holds itself");
});

test("progress rises to 1 before the call resolves", async () => {
  const seen = [];
  await there.bootstrap(fit, { replicates: 5000, onProgress: (fraction) => seen.push(fraction) });
  expect(seen.length).toBeGreaterThan(1);
  expect(seen).toEqual(seen.toSorted((a, b) => a - b));
  expect(seen.at(-1)).toBe(1);
});

test("an abort, or an onProgress that throws, rejects with its own reason and stops the work", async () => {
  const reason = { why: () => "not cloneable" };
  const own = await connect(
    ownWorker(`{ ...splinery, bootstrap: (...args) => (globalThis.last = splinery.bootstrap(...args)),
      outcome: () => last.then(() => "finished", ({ name }) => name) }`),
  );
  const small = await own.smooth(x, y, { engine: await own.createEngine({ backend: "cpu", threads: 1 }) });
  const controller = new AbortController();
  const fail = () => {
    throw reason;
  };
  for (const options of [
    { signal: controller.signal, onProgress: () => controller.abort(reason) },
    { onProgress: fail },
  ]) {
    await expect(own.bootstrap(small, { ...LONG, ...options })).rejects.toBe(reason);
    expect(await own.outcome()).toBe("AbortError");
  }
  await expect(own.smooth(x, y, { signal: controller.signal })).rejects.toBe(reason);
  await expect(own.bootstrap(fit)).rejects.toThrow("another worker");
  own.close();
});

test("a released fit still predicts, and neither it nor a result that came after an abort stays in the worker", async () => {
  // One after the other, so that the second's answer shows that the first is over.
  const deaf = "(x, y) => (globalThis.last = Promise.resolve(globalThis.last).then(() => splinery.smooth(x, y)))";
  const own = await connect(ownWorker(`{ ...splinery, deaf: ${deaf} }`));
  const kept = await own.smooth(x, y, { k: 12 });
  const controller = new AbortController();
  const late = own.deaf(x, y, { signal: controller.signal });
  controller.abort();
  await expect(late).rejects.toThrow("aborted");
  await own.deaf(x, y).then((next) => next.release());
  await expect.poll(own.countHeld).toBe(1);
  kept.release();
  kept.release();
  expect(await own.countHeld()).toBe(0);
  expect(kept.predict(x)).toEqual(ownFit.predict(x));
  await expect(kept.fitted()).rejects.toThrow("fitted: this result has been released");
  own.close();
});

test("a worker of one's own serves cox", async () => {
  const own = await connect(ownWorker("{ cox }"));
  const data = { time: [...y].map(Math.exp), died: [...x].map((_, i) => +(i % 4 > 0)), x };
  const [remote, local] = await Promise.all([own.cox, cox].map((f) => f("Surv(time, died) ~ s(x, k=6)", data)));
  expect(remote.predict({ x: 0.3 })).toEqual(local.predict({ x: 0.3 }));
  expect([...(await remote.survival({ x: 0.3 }))[0]]).toEqual([...local.survival({ x: 0.3 })[0]]);
  expect(remote.toJSON()).toEqual(local.toJSON());
  own.close();
});

test.each([
  ["is closed", (own) => own.close()],
  ["exits", (own) => own.exit().catch(() => {})],
  ["crashes", (own) => own.crash().catch(() => {})],
])("a worker that %s rejects calls under way and later ones", async (_, end) => {
  const own = await connect(
    ownWorker(
      `{ never: () => new Promise(() => {}), exit: () => process.exit(), crash() { setTimeout(() => missing) } }`,
    ),
  );
  const pending = expect(own.never()).rejects.toThrow(WorkerError);
  await end(own);
  await pending;
  await expect(own.never()).rejects.toThrow(WorkerError);
});

test("a worker whose file fails says why", async () => {
  await expect(connect(ownWorker("missing"))).rejects.toThrow(/could not be loaded \(missing is not defined/);
});

test("the manual's example runs, and compiles with the published types", async () => {
  const [, example] = readFileSync(new URL("../docs/worker.md", import.meta.url), "utf8").match(/```js\n(.*?)```/s);
  consumer.write("example.js", example);
  expect((await consumer.node("example.js")).stdout).toContain("estimate");
  consumer.write(
    "example.ts",
    `${example}
    export const now: Float64Array = (await fit.refit({ edf: 3 })).band().lower;
    export const later: Promise<Float64Array> = fit.residuals();
    export const curves: Float64Array[] = await draws.predict(x);
    // @ts-expect-error
    await bootstrap(fit, { replicates: "many" });`,
  );
  const tsc = fileURLToPath(new URL("../node_modules/typescript/bin/tsc", import.meta.url));
  const flags = "--noEmit --strict --skipDefaultLibCheck --module nodenext --target es2022".split(" ");
  expect((await consumer.node(tsc, ...flags, "example.ts").catch((error) => error)).stdout).toBe("");
});

test("as installed, it needs no other package, frees what is dropped, and lets a script end without close", async () => {
  consumer.write(
    "script.js",
    `import { startWorker } from "splinery/worker";
    await startWorker();
    const { smooth, countHeld } = await startWorker();
    const x = Array.from({ length: 50 }, (_, i) => i);
    const kept = await smooth(x, x.map(Math.sqrt));
    await (async () => { for (let i = 1; i <= 20; i++) await kept.refit({ lambda: i }); })();
    for (let tries = 0; tries < 100 && (await countHeld()) > 1; tries++) gc(), await new Promise(setImmediate);
    console.log(await countHeld(), (await kept.fitted()).length);`,
  );
  expect((await consumer.node("--expose-gc", "script.js")).stdout).toBe("1 50\n");
});

test("plots take draws and chains that the worker holds, and only with their own fit", async () => {
  const { document } = parseHTML("<html>");
  const options = { document, data: false, count: 3 };
  const draws = await there.bootstrap(fit, { replicates: 50, engine });
  const own = await plotDraws(ownFit, await here.bootstrap(ownFit, { replicates: 50, engine: ownEngine }), options);
  const paths = (svg) => [...svg.querySelectorAll("path")].map((path) => path.getAttribute("d"));
  expect(paths(await plotDraws(fit, draws, options))).toEqual(paths(own));
  await expect(plotDraws(await fit.refit({ edf: 4 }), draws, options)).rejects.toThrow("of another fit");
  const chains = await there.mcmc(fit, { chains: 2, draws: 20, engine });
  expect(paths(plotTraces(fit, chains, { document })).length).toBeGreaterThan(5);
  expect(() => plotTraces(fit, chains, { document, names: "(Intercept)" })).toThrow("run on this thread");
});
