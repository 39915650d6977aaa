// The accuracy contract for additive models: every item that the GPU keeps is compared with float64.
// FUZZ=3 runs three harsh problems a family and link (six times as many Gaussian ones), and prints the figures of docs/accuracy.md.
import { bootstrap, createEngine, gam, posterior, sweep } from "splinery";
import { afterAll, expect, test } from "vitest";
import { auditEveryItem } from "./support/audit.ts";
import { generator } from "./support/data.ts";
import { FAMILIES, modelProblem } from "./support/harsh-models.ts";

const FUZZ = Number(process.env.FUZZ ?? 0);
const METHODS = ["case", "bayesian", "wild", "residual", "parametric", "block"];
const LINK = { scale: "link" };
const gpu = await createEngine({ backend: "gpu" });
const cpu = await createEngine({ backend: "cpu", threads: 1 });
const record = {};

afterAll(() => {
  gpu.destroy();
  if (FUZZ) console.table(record);
});

/** Resolves to how many items the CPU took over. */
async function audit(kind, items, work) {
  const { gaps } = await auditEveryItem(work);
  record[kind] ??= { items: 0, compared: 0, worst: 0 };
  record[kind].items += items;
  record[kind].compared += gaps.length;
  record[kind].worst = Math.max(record[kind].worst, ...gaps);
  expect.soft(Math.max(0, ...gaps), kind).toBeLessThanOrEqual(1);
  return items - gaps.length;
}

/** Twelve points: the first two λ spread over this many decades, and the rest are moved a little. */
function gridAround(fit, seed, decades) {
  const random = generator(seed);
  const spread = (lambda, count, width) =>
    Array.from({ length: count }, (_, i) => lambda * 10 ** (width * ((i + random.uniform()) / count - 0.5)));
  return fit.lambda.map((lambda, j) => spread(lambda, [4, 3][j] ?? 1, j < 2 ? decades : 2));
}

async function check({ formula, rows, options }, seed, decades, methods) {
  const fit = await gam(formula, rows, { ...options, engine: cpu });
  const at = rows.slice(0, 20);
  const onGpu = await gam(formula, rows, { ...options, engine: gpu });
  const [curve, exact] = [onGpu, fit].map((each) => each.predict(at, LINK));
  const size = Math.max(...exact.map(Math.abs));
  const gap = Math.max(...exact.map((value, i) => Math.abs(curve[i] - value))) / size;
  // Under separation there is no finite fit to agree on.
  if (!fit.diagnostics.warnings.some((text) => text.startsWith("separation")))
    expect.soft(gap, "gam").toBeLessThan(1e-6);

  const lambda = gridAround(fit, seed, decades);
  let redone = await audit("sweep", 12, () => sweep(fit, { lambda, engine: gpu }));
  const scores = await sweep(fit, { lambda, engine: gpu });
  redone += await audit("its curves", 12, () => scores.predict(at, LINK));
  redone += await audit("posterior", 4, () => posterior(fit, { draws: 4, engine: gpu }));
  for (const [i, method] of methods.entries()) {
    const cluster = method !== "block" && (seed + i) % 3 === 0 ? (formula.includes("id") ? "id" : "pair") : undefined;
    const plan = { method, cluster, replicates: 4, reselect: i === 0, engine: gpu };
    const takenOver = await audit(plan.reselect ? "bootstrap, new λ" : "bootstrap, held λ", 4, () =>
      bootstrap(fit, plan),
    );
    // SOP may need more rounds than the GPU gives it, where a variance heads for 0.
    if (!plan.reselect) redone += takenOver;
  }
  return redone;
}

const ORDINARY = [
  ["gaussian", 0],
  ["gaussian", 8],
  ["logit", 6],
];

test.each(ORDINARY)("an ordinary %s model (seed %i) stays on the GPU, within the contract", async (kind, seed) => {
  expect(await check(modelProblem(kind, seed, { ordinary: true }), seed, 4, ["case", "wild"])).toBe(0);
});

const seeds = (count, first) => Array.from({ length: count }, (_, i) => first + i);
const HARSH = FUZZ
  ? Object.keys(FAMILIES).flatMap((kind, i) =>
      seeds(kind === "gaussian" ? 6 * FUZZ : FUZZ, i * FUZZ).map((seed) => [kind, seed]),
    )
  : [...[3, 4, 5, 20].map((seed) => ["gaussian", seed]), ["negative-binomial", 22]];

const SURFACES = [
  "te(u, v, k=c(8, 6))",
  "s(u, k=8) + s(v, k=8) + ti(u, v, k=6)",
  "te(u, v, w, k=4) + f",
  'te(u, v, k=6, basis="hermite")',
];
const HARSH_SURFACES = [
  ...seeds(FUZZ ? 8 * FUZZ : 2, 0).map((seed) => ["gaussian", seed, SURFACES[seed % 4]]),
  ...seeds(FUZZ, 0).flatMap((seed) => ["logit", "poisson"].map((kind) => [kind, seed, SURFACES[seed % 4]])),
];

for (const [kind, seed, terms] of [...HARSH, ...HARSH_SURFACES]) {
  const problem = modelProblem(kind, seed, { terms });
  test(problem.label, () => check(problem, seed, 18, [METHODS[seed % 6], METHODS[(seed + 1) % 6]]));
}
