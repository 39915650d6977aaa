import { bootstrap, createEngine, load, smooth } from "splinery";
import { expect, test } from "vitest";
import { PERTURBATIONS, perturb } from "../src/kernels/perturb.ts";
import { at, bootstrapSuite, cluster, METHODS, term, x, y } from "./support/bootstrap-suite.ts";
import { expectClose } from "./support/close.ts";
import { generator, linspace } from "./support/data.ts";

const engine = await createEngine({ backend: "cpu", threads: 1 });
await bootstrapSuite(engine, engine, 1e-7, 4000);

const fit = await smooth(x, y, { ...term, engine });

test.each(METHODS)("%s: the units of x, y and the weights change nothing", async (method) => {
  const [stretch, lift] = [(value) => 1e6 * value - 5, (value) => 1e-3 * value + 7];
  const weights = x.map(() => 50);
  const moved = await smooth(x.map(stretch), y.map(lift), { ...term, range: [0, 1].map(stretch), weights, engine });
  const upper = async (source, points) =>
    (await (await bootstrap(source, { method, replicates: 50 })).band(points)).upper;
  expectClose(
    (await upper(moved, at.map(stretch))).map((value) => (value - 7) * 1e3),
    await upper(fit, at),
    1e-4,
  );
});

test("a given λ or edf is kept, unless reselect says otherwise", async () => {
  const distinct = async (given, reselect) =>
    new Set((await bootstrap(await fit.refit(given), { replicates: 10, reselect })).lambda).size;
  expect([await distinct({ lambda: 3 }), await distinct({ edf: 5 }), await distinct({}, false)]).toEqual([1, 1, 1]);
  expect([await distinct({ lambda: 3 }, true), await distinct({})]).toEqual([10, 10]);
  const held = await bootstrap(await fit.refit({ edf: 5 }), { replicates: 10, reselect: true });
  expectClose(held.edf, Array(10).fill(5), 1e-6);
});

test.each(["reml", "gcv"])("block: errors that a %s fit took for signal still widen the band", async (criterion) => {
  const { normal } = generator(8);
  const errors = [normal()];
  while (errors.length < 400) errors.push(0.8 * errors.at(-1) + 0.6 * normal());
  const wiggly = await smooth(linspace(0, 1, 400), errors, { k: 100, criterion, engine });
  expect(wiggly.edf).toBeGreaterThan(50);
  const { lower, upper } = await (await bootstrap(wiggly, { method: "block", replicates: 200 })).band();
  expect(lower.filter((value, i) => value < 0 && upper[i] > 0).length / lower.length).toBeGreaterThan(0.9);
});

test("block: a replicate is runs of neighbours, and every residual is as likely", () => {
  const [rows, length] = [20, 5];
  const views = {
    unit: new Uint32Array(rows),
    pool: new Float64Array(rows).map((_, i) => i),
    effects: new Float64Array(1),
    correlation: new Float64Array(1),
    spread: new Float64Array(rows).fill(1),
    drawn: new Float64Array(rows),
  };
  const shape = { METHOD: PERTURBATIONS.block, EFFECTS: 0, rows, units: 1, block_length: length, warm_up: 0 };
  const draw = perturb.twin(views, shape, 1);
  const counts = Array(rows).fill(0);
  for (let item = 0; item < 5000; item++) {
    draw(item);
    const seams = [...views.drawn.keys()].filter((i) => i > 0 && views.drawn[i] !== (views.drawn[i - 1] + 1) % rows);
    expect(seams.every((seam) => (seam - seams[0]) % length === 0)).toBe(true);
    for (const residual of views.drawn) counts[residual]++;
  }
  expectClose(counts, Array(rows).fill(5000), 0.05);
});

test("block: works where holding out a block would leave no curve to fit", async () => {
  const lopsided = await smooth(
    x.map((_, i) => +(i === 0)),
    y,
    { engine },
  );
  expect((await bootstrap(lopsided, { method: "block", replicates: 10 })).failed).toBe(0);
});

test.each([
  [{ method: "pairs" }, /^bootstrap: method is "pairs"; it must be one of "case"/],
  [{ replicates: 0 }, /replicates is 0/],
  [{ replicates: 1e8 }, /past the limit/],
  [{ method: "block", cluster }, /not clusters/],
  [{ blockLength: 5 }, /blockLength is for method "block"/],
  [{ method: "block", blockLength: 240 }, /below the 240 rows/],
  [{ cluster: [1, 2] }, /cluster has 2 rows but the data has 240/],
  [{ cluster: x.map(() => "a") }, /only one label/],
  [{ cluster: cluster.with(7, null) }, /cluster\[7\] is null/],
  [{ biasaware: false }, /did you mean "biasAware"/],
])("bad options are refused (%#)", (options, message) => expect(bootstrap(fit, options)).rejects.toThrow(message));

test("a loaded fit says that it has no rows", () =>
  expect(bootstrap(load(fit.toJSON()))).rejects.toThrow(/needs the data rows/));

test("a bootstrap of few clusters warns that its bands are too narrow", async () => {
  const fit = await smooth(x, y, { k: 10 });
  const warningsWith = async (count) =>
    (await bootstrap(fit, { replicates: 10, cluster: x.map((_, i) => i % count) })).diagnostics.warnings;
  expect(await warningsWith(5)).toEqual([expect.stringContaining("only 5 clusters")]);
  expect(await warningsWith(40)).toEqual([]);
});
