import { accumulate, bootstrap, createEngine, gam, load, loadTotals, posterior, sweep } from "splinery";
import { describe, expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { generator } from "./support/data.ts";

function makeRows(n = 400) {
  const { uniform, normal } = generator(5);
  const effects = Array.from({ length: 20 }, () => [normal(), normal(), normal()]);
  return Array.from({ length: n }, (_, i) => {
    const [x, z, v, o] = [i / (n - 1), uniform(), 3 + normal(), 1 + uniform()];
    const [id, site, f] = [i % 20, Math.floor(7 * uniform()), "abc"[Math.floor(3 * uniform())]];
    const [a, b, c] = effects[id];
    const mixed = a + (b + a) * z + 0.3 * c * v + effects[site][2] + effects[site][1] * z;
    const y = Math.sin(6 * x + +(f === "b")) + 4 * x + Math.cos(6.28 * z) + mixed + o + 0.3 * normal();
    return { x, z, v, o, f, id, site, w: i % 50 === 7 ? 0 : 0.5 + uniform(), y: i % 41 === 3 ? null : y };
  });
}
const rows = makeRows();
const complete = rows.filter(({ y }) => y !== null);
const at = complete.slice(0, 60);
const cpu = { engine: await createEngine({ backend: "cpu" }) };

/** Three workers, whose rows differ in their mean, with chunks of uneven size. */
function streamed(formula, data, options, template = complete) {
  const start = () => accumulate(formula, template, options);
  const first = start().add(data.slice(0, 3)).add(data.slice(3, 4)).add([]).add(data.slice(4, 90));
  const second = loadTotals(JSON.stringify(start().add(data.slice(90, 100)))).add(data.slice(100, 380));
  return start()
    .merge(first)
    .merge(JSON.stringify(second))
    .merge(start().add(data.slice(380)).toJSON());
}

describe("merged streams give the fit of all the rows", () => {
  test.each([
    ["y ~ s(x, k=12) + v + f"],
    ["y ~ s(x, k=8, by=f) + f + s(z, k=6, by=v) + offset(log(o))", { weights: "w", offset: "o" }],
    ["y ~ 0 + f + s(x, k=8, basis='natural') + s(z, k=8, period=c(0, 1))", {}, { criterion: "gcv" }],
    ["y ~ 0 + v + s(x, k=8, lambda=3)", {}, { scale: 2 }],
    ["y ~ s(x, k=10) + s(v, k=6) + re(id) + re(site)", { weights: "w" }, { select: true, criterion: "ml" }],
    ["y ~ s(x, k=10) + re(id)", {}, { optimizer: "sop" }],
    ["y ~ s(x, k=10) + s(z, k=8) + (1 + z + v | id) + (1 + z | site)"],
  ])("%s", async (formula, columns = {}, choice = {}) => {
    const whole = await gam(formula, rows, { ...columns, ...choice, ...cpu });
    const fit = await streamed(formula, rows, columns).fit({ ...choice, ...cpu });
    expect([fit.n, fit.diagnostics.droppedRows]).toEqual([whole.n, 10]);
    expect(fit.diagnostics.warnings).toEqual(whole.diagnostics.warnings);
    expectClose(fit.criterion.value, whole.criterion.value, 1e-8);
    for (const name of ["coefficients", "edf", "scale", "aic"]) expectClose(fit[name], whole[name], 1e-4, name);
    expectClose(fit.toJSON().record.nullDeviance, whole.toJSON().record.nullDeviance, 1e-10);
    expectClose(fit.band(at).se, whole.band(at).se, 1e-4);
    expect(load(JSON.stringify(fit)).predict(at)).toEqual(fit.predict(at));
  });

  test.each(["y ~ s(x, k=12) + f", "y ~ 0 + f + s(x, k=12)"])("with a mean of 1e9, in %s", async (formula) => {
    const plain = await gam(formula, rows, cpu);
    const raised = rows.map((row) => ({ ...row, y: row.y === null ? null : row.y + 1e9 }));
    const fit = await streamed(formula, raised, {}, { x: [0, 1], f: ["c", "a", "b"] }).fit(cpu);
    expectClose([fit.scale, fit.edf], [plain.scale, plain.edf], 1e-6);
    const lowered = fit.predict(at).map((value) => value - 1e9);
    expectClose(lowered, plain.predict(at), 1e-6);
  });

  test("and so do a refit, a sweep and the posterior, though the stream has gone on", async () => {
    const formula = "y ~ s(x, k=12)";
    const totals = streamed(formula, rows, {}, { x: [0, 1] });
    const fits = [await totals.fit(cpu), await gam(formula, rows, cpu)];
    totals.add(rows);
    const both = (work) => Promise.all(fits.map(work));
    expectClose(...(await both(async (fit) => (await fit.refit({ lambda: 7 })).predict())), 1e-10);
    expectClose(...(await both(async (fit) => (await sweep(fit, { lambda: [0.1, 1, 10] })).reml)), 1e-10);
    const lower = async (fit) => (await (await posterior(fit, { draws: 2000, seed: 1 })).band()).lower;
    expectClose(...(await both(lower)), 0.03);
  });
});

describe("what totals refuse", () => {
  const start = (template = {}, k = 8) =>
    accumulate(`y ~ s(x, k=${k}) + f`, { x: [0, 1], f: ["a", "b", "c"], ...template }).add(rows);

  test("a bad chunk or merge, which changes nothing", () => {
    const totals = start();
    const before = JSON.stringify(totals);
    const chunk = { x: [0, 0.5, 1], f: ["a", "b", "c"], y: [null, 1, 2] };
    expect(() => totals.add({ ...chunk, x: [0, 1, 1.5] })).toThrow("x[2] is 1.5, outside the range [0, 1] of s(x)");
    expect(() => totals.add({ ...chunk, f: ["a", "b", "d"] })).toThrow('f[2] is "d", a level that the template lacks');
    expect(() => totals.add({ ...chunk, x: [0] })).toThrow(/x has 1/);
    expect(() => totals.add({ ...chunk, y: [1, 1e200, 3] })).toThrow("too large");
    expect(() => totals.add({ x: [0], y: [1] })).toThrow('no column "f"');
    expect(() => totals.merge(start({ x: [0, 2] }))).toThrow("range or basis of s(x)");
    expect(() => totals.merge(start({}, 9))).toThrow("range or basis of s(x)");
    expect(() => totals.merge(start({ f: ["a", "b", "c", "d"] }))).toThrow("levels of f");
    expect(() => totals.merge(totals)).toThrow("twice");
    expect(JSON.stringify(totals.add({ x: [], f: [], y: [] }))).toBe(before);
  });

  test("whatever needs rows", async () => {
    const fit = await start().fit(cpu);
    expect(() => fit.residuals()).toThrow("needs the data rows");
    for (const call of [
      () => bootstrap(fit),
      () => fit.refit({ y: [1] }),
      () => sweep(fit, { lambda: [1], folds: 5 }),
      () => start().fit({ criterion: "cv" }),
    ])
      await expect(call()).rejects.toThrow("needs the data rows");
  });

  test("an open k, no rows, and a damaged file", async () => {
    expect(() => accumulate("y ~ s(x)", { x: [0, 1] })).toThrow("needs k or knots");
    await expect(accumulate("y ~ x", { x: [0, 1] }).fit()).rejects.toThrow("no complete row");
    const saved = start().toJSON();
    expect(() => loadTotals({ ...saved, version: 99 })).toThrow("version 99");
    expect(() => loadTotals({ ...saved, sums: { ...saved.sums, gram: [1] } })).toThrow("sums.gram");
    const fit = await start().fit(cpu);
    expect(() => loadTotals(fit.toJSON())).toThrow('the load of "splinery"');
  });
});

test("a fit too close for the totals to resolve says so", async () => {
  const line = rows.map(({ x }) => ({ x, y: 3 * x }));
  const fit = await accumulate("y ~ s(x, k=8)", line).add(line).fit(cpu);
  expectClose(fit.predict({ x: [0.5] }), 1.5, 1e-9);
  expect(fit.diagnostics.warnings.join()).toContain("too small for the totals");
});
