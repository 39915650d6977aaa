import { readFileSync } from "node:fs";
import { bootstrap, gam, mcmc, smooth, smoothMany, sweep } from "splinery";
import { expect, test } from "vitest";
import { expectClose } from "./support/close.ts";
import { buildCommand, motor, motorFile, parseCsv } from "./support/command.ts";
import { column, penguinFile, penguins, rowsOf } from "./support/command-rows.ts";
import { linspace } from "./support/data.ts";

const { run, read } = await buildCommand();
const { times, accel } = parseCsv(readFileSync(motorFile, "utf8"));

function succeed(args, flags, options = {}) {
  const result = run([...args, ...flags.split(" "), "--backend", "cpu"], options);
  expect(result.status, result.stderr).toBe(0);
  return result;
}

test("sweep gives the library's scores, and where each criterion is lowest", async () => {
  const { stdout } = succeed(["sweep", ...motor], "-k 20 -n 7 --range 1e-3,1e3 -o s.tsv -o s.json");
  const lambda = linspace(-3, 3, 7).map((power) => 10 ** power);
  const swept = await sweep(await smooth(times, accel, { k: 20 }), { lambda });
  const rows = rowsOf(read("s.tsv"));
  for (const name of ["lambda", "edf", "gcv", "reml", "aic"]) expectClose(column(rows, name), swept[name], 1e-9, name);
  const { best } = JSON.parse(read("s.json"));
  expect(best.find(({ criterion }) => criterion === "gcv").lowest).toBeCloseTo(Math.min(...swept.gcv), 6);
  expect(stdout).toContain("Sweep: 7 values of λ from 0.001 to 1000");
});

test("a grid has every combination of λ, each in its own range", () => {
  const { stdout } = succeed(["sweep", ...motor], "--order 1,2 --grid -n 2 --range 1,10 --range 100,1000 -f csv");
  const { lambda1, lambda2 } = parseCsv(stdout);
  expectClose([...lambda1, ...lambda2], [1, 1, 10, 10, 100, 1000, 100, 1000], 1e-12);
});

test("bootstrap gives intervals of the coefficients", async () => {
  const formula = "body_mass ~ s(flipper_len, k=5) + bill_len";
  const { stdout } = succeed(
    ["bootstrap", penguinFile, formula],
    "-n 60 --hold-lambda --seed 4 --rows coefficients -f json",
  );
  const draws = await bootstrap(await gam(formula, penguins), { replicates: 60, reselect: false, seed: 4 });
  const slope = await draws.interval(([low, high]) => high - low, { flipper_len: 200, bill_len: [40, 41] });
  const { estimate, lower, upper } = JSON.parse(stdout).find(({ name }) => name === "bill_len");
  expectClose([estimate, lower, upper], [slope.estimate, slope.lower, slope.upper], 1e-6);
});

test("mcmc takes its priors from flags, and says when the chains have not converged", async () => {
  const priors = "--lambda-prior gamma:1,1000 --scale-prior gamma:2,900 --coefficient-sd 50";
  const { stdout, stderr } = succeed(
    ["mcmc", ...motor],
    `-k 15 --chains 2 -n 30 --seed 5 ${priors} --rows draws -f csv`,
  );
  const chains = await mcmc(await smooth(times, accel, { k: 15 }), {
    ...{ chains: 2, draws: 30, seed: 5 },
    priors: { lambda: { shape: 1, rate: 1000 }, scale: { shape: 2, rate: 900 }, coefficients: { sd: 50 } },
  });
  const rows = rowsOf(stdout);
  expectClose(column(rows, "scale"), chains.scale, 1e-9);
  expect(rows[30]).toMatchObject({ chain: 2, draw: 1 });
  expect(stderr).toContain(`worst R-hat ${chains.rhat.toFixed(3)}`);
  expect(stderr).toContain("NOT converged");
});

const wave = (x, shift) => Math.sin(x / 3 + shift) + ((x * 7) % 5) / 10;
const xs = linspace(1, 20, 20);

test.each([
  ["in a batch", "-x x -y y -k 8", { k: 8 }],
  ["one by one", "-x x -y y -k 8 --ar1 0.3", { k: 8, ar1: 0.3 }],
])("many fits each group %s, and goes on past those that fail", async (_, flags, options) => {
  const lines = xs.flatMap((x) => [`=b,${x},${wave(x, 0)},1`, `<a>,${2 * x},${wave(x, 1)},1`]);
  const input = ["g,x,y,w", "lone,1,1,1", ...lines, ",1,1,1", "bad,1,1,1", "bad,2,1,-3"].join("\n");
  const { stdout, stderr } = succeed(["many", "-"], `${flags} -w w --by g --points 5 -o g.csv -p g.svg`, { input });
  const rows = rowsOf(read("g.csv"));
  expect([...new Set(column(rows, "g"))]).toEqual(["'=b", "<a>"]);
  const fit = await smooth(
    xs.map((x) => 2 * x),
    xs.map((x) => wave(x, 1)),
    options,
  );
  expectClose(column(rows.slice(5), "upper"), fit.band(linspace(2, 40, 5)).upper, 1e-4);
  expect(stdout).toContain("2 of 4 fitted");
  expect(stdout).toMatch(/^lone +failed/m);
  expect(stdout).toMatch(/^bad +failed.*line 45, column "w": the value is -3/m);
  expect(stderr).toContain("belong to no group");
  expect(read("g.svg")).toContain("&lt;a&gt;");
});

test("a group's dates come back as dates", () => {
  const input = ["g,day,y", ...xs.map((x) => `${x % 2},2021-03-${10 + x},${wave(x, 0)}`)].join("\n");
  const { stdout } = succeed(["many", "-"], "--by g --points 2 -f csv", { input });
  expect(stdout.match(/2021[-\d]+/g)).toEqual(["2021-03-11", "2021-03-29", "2021-03-12", "2021-03-30"]);
});

test("many fits each column, and one of text or with no values fails alone", async () => {
  const input = ["id,T,a,none,b", ...xs.map((x) => `r${x},${x},${wave(x, 0)},,${wave(x, 2)}`)].join("\n");
  const { fits } = JSON.parse(succeed(["many", "-"], "-x t --each -k 8 --share-lambda -f json", { input }).stdout);
  expect(fits.map(({ column, status }) => `${column} ${status}`)).toEqual([
    "id failed",
    "a fitted",
    "none failed",
    "b fitted",
  ]);
  expect(fits[0].message).toContain('line 2, column "id"');
  const ys = [0, 2].map((shift) => xs.map((x) => wave(x, shift)));
  const batch = await smoothMany(xs, ys, { k: 8, shareLambda: true });
  expectClose(column(fits[3].curve, "estimate"), batch.get(1).predict(), 1e-6);
});

test.each([
  ["many -x times -y accel", "give either --by"],
  ["many -x times -y accel --by strata --family poisson", "none could be fitted"],
  ["mcmc -x times -y accel --lambda-prior gamma:1", "gamma:SHAPE,RATE"],
  ["fit -x times -y accel --ties efron", "--ties is for a Cox model"],
  ["fit Surv(times)~accel --family poisson", "--family is not for a Cox model"],
  ["fit -x times -y accel --format json -o curve.csv", "--format is json, but curve.csv is named as csv"],
  ["sweep accel~times", "no λ to sweep"],
])("refuses %s", (line, message) => {
  const [name, ...flags] = line.split(" ");
  const { status, stdout, stderr } = run([name, motorFile, ...flags]);
  expect({ status, stdout }).toEqual({ status: 2, stdout: "" });
  expect(stderr).toContain(message);
});
