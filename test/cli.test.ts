import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { bootstrap, load, smooth } from "splinery";
import { expect, test } from "vitest";
import { esbuildPlugin } from "../scripts/inline-sources.mjs";
import { expectClose } from "./support/close.ts";
import { buildCommand, motor, motorFile, parseCsv, root } from "./support/command.ts";
import { linspace } from "./support/data.ts";

const { run, read, write, folder, script } = await buildCommand();
const motorText = readFileSync(motorFile, "utf8");
const { times, accel, w, strata } = parseCsv(motorText);

function succeed(args, options = {}) {
  const result = run(["fit", ...args], options);
  expect(result.status, result.stderr).toBe(0);
  return result;
}

function expectBand(columns, band) {
  for (const name of ["estimate", "se", "lower", "upper"]) expectClose(columns[name], band[name], 1e-9, name);
}

test("prints the summary and the back end, and writes the curve, the plot and the fit", async () => {
  const { stdout } = succeed([...motor, "-o", "curve.csv", "-p", "plot.svg", "--save", "fit.json", "--backend", "cpu"]);
  const fit = await smooth(times, accel, { names: { x: "times", y: "accel" } });
  expect(stdout).toContain(String(fit.summary()));
  expect(stdout).toContain("Back end (fit, sweep): CPU, as --backend cpu was given");
  expectBand(parseCsv(read("curve.csv")), fit.band());
  expectClose(load(JSON.parse(read("fit.json"))).predict(), fit.predict(), 1e-9);
  expect(read("plot.svg")).toContain("REML at 2,000 values of λ");
});

test.each([
  ["--basis osullivan -k 15 --criterion gcv -w w", { basis: "osullivan", k: 15, criterion: "gcv", weights: w }],
  [
    "--degree 2 --order 1,2 --lambda 0.5,auto --knots quantile",
    { degree: 2, order: [1, 2], lambda: [0.5, null], knots: "quantile" },
  ],
  ["--edf 7 --scale 500", { edf: 7, scale: 500 }],
  ["--folds 5 --seed 3 -k 20", { folds: 5, seed: 3, k: 20 }],
  ["--basis natural -k 10 --ar1 --ar1-group strata", { basis: "natural", k: 10, ar1: { group: strata } }],
  ["--period 0,60 -k 12 --ar1 -0.2", { period: [0, 60], k: 12, ar1: -0.2 }],
  ["--basis truncated -k 12", { basis: "truncated", k: 12 }],
  ["--folds strata -k 20", { folds: strata, k: 20 }],
])("%s reaches the fit", async (flags, options) => {
  const { stdout } = succeed([
    ...motor,
    ...flags.split(" "),
    ..."--band prediction --level 0.8 --points 7 -o - --backend cpu".split(" "),
  ]);
  const fit = await smooth(times, accel, options);
  expectBand(parseCsv(stdout), fit.band(linspace(2.4, 57.6, 7), { kind: "prediction", level: 0.8 }));
});

test("takes a bootstrap band from standard input to JSON", async () => {
  const flags =
    "- -x times -y accel --bootstrap 200 --method wild --seed 7 --band simultaneous --sweep 1000 --json --backend cpu";
  const report = JSON.parse(succeed(flags.split(" "), { input: motorText }).stdout);
  const fit = await smooth(times, accel);
  const draws = await bootstrap(fit, { replicates: 200, method: "wild", seed: 7 });
  const band = await draws.band(undefined, { kind: "simultaneous" });
  expectClose(
    report.curve.map((row) => row.upper),
    band.upper,
    1e-6,
  );
  // Neighbours on the sweep's grid differ by 2%.
  expectClose(report.sweeps[0].best.lambda, fit.lambda, 0.02);
});

test("a file of two columns needs no flags, and its dates come back as dates in any time zone", () => {
  const input = `day;level\n${linspace(11, 19, 9)
    .map((day) => `${day}.03.2021;${day},5`)
    .join("\r\n")}`;
  const { stdout } = succeed(["-", "--points", "3", "-o", "-"], {
    input,
    env: { ...process.env, TZ: "America/New_York" },
  });
  expect(stdout.match(/^[^,]+/gm)).toEqual(["day", "2021-03-11", "2021-03-15", "2021-03-19"]);
  expectClose(parseCsv(stdout).estimate, [11.5, 15.5, 19.5], 1e-9);
});

test("a column's name stays text in the CSV, the SVG and the terminal", () => {
  const input = motorText.replace("times,accel", "=1+1,<script>&\x1b[2J\u202e");
  const { stdout } = succeed(
    ["-", "-x", "=1+1", "-y", "<script>&\x1b[2J\u202e", "-o", "named.csv", "-p", "named.svg", "--sweep", "0"],
    { input },
  );
  expect(read("named.csv")).toMatch(/^"'=1\+1",estimate/);
  expect(read("named.svg")).toContain("&lt;script&gt;&amp;");
  expect(read("named.svg")).not.toContain("<script");
  for (const text of [stdout, read("named.svg")]) expect(text).not.toMatch(/(?!\n)[\p{Cc}\p{Bidi_Control}]/u);
});

test.each([
  [[motorFile, "-x", "time", "-y", "accel"], 'has no column "time"; did you mean "times"?'],
  [[motorFile], 'name two columns with --x and --y; the file has "times", "accel"'],
  [["absent.csv"], "cannot read absent.csv: no such file or directory"],
  [[...motor, "-w", "accel"], 'line 3, column "accel": the value is -1.3; weights must be'],
  [[...motor, "-k", "2"], "--k is 2; it must be"],
  [[...motor, "--level", "95"], "between 0 and 1"],
  [[...motor, "--method", "wild"], "--method is for a bootstrap"],
  [[...motor, "-o", "same", "--save", "./same"], "--out and --save would both write"],
  // The input is bad too, and is never reached.
  [[motorFile, "-o", "absent/curve.csv"], "cannot write absent/curve.csv"],
])("refuses %j in one line", (args, message) => {
  const { status, stdout, stderr } = run(["fit", ...args]);
  expect({ status, stdout }).toEqual({ status: 2, stdout: "" });
  expect(stderr).toMatch(/^splinery: .*\n$/);
  expect(stderr).toContain(message);
});

test("never overwrites its input, under any name", () => {
  write("data.csv", motorText);
  symlinkSync("data.csv", join(folder, "link.csv"));
  const descriptor = openSync(join(folder, "data.csv"), "r");
  for (const [from, to] of [
    ["data.csv", "link.csv"],
    ["-", "data.csv"],
  ]) {
    const { stderr } = run(["fit", from, "-x", "times", "-y", "accel", "-o", to], {
      stdio: [descriptor, "pipe", "pipe"],
    });
    expect(stderr).toContain("would overwrite the input");
  }
  closeSync(descriptor);
  expect(read("data.csv")).toBe(motorText);
});

test("a failed fit leaves the folder as it was", () => {
  write("old.csv", "old");
  const before = readdirSync(folder);
  expect(run(["fit", ...motor, "--lambda", "-1", "-o", "old.csv", "-p", "new.svg"]).status).toBe(2);
  expect(readdirSync(folder)).toEqual(before);
  expect(read("old.csv")).toBe("old");
});

test("a table of rows is alone on standard output", () => {
  const { stdout, stderr } = succeed([...motor, "--rows", "fitted", "--save", "beside.json"]);
  expect(stdout.trim().split("\n").length).toBe(1 + 94);
  expect(stderr).toMatch(/gaussian family.*Wrote beside.json/s);
});

test("a group's failure is one plain line", () => {
  const input = `g,f,x,y\n${Array.from({ length: 24 }, (_, i) => [i % 2, "ab"[+(i % 4 === 0)], i, i % 5]).join("\n")}`;
  const { fits } = JSON.parse(run(["many", "-", "y ~ x + f", "--by", "g", "--json"], { input }).stdout);
  expect(fits[1].message).toMatch(/only one level.*at least 2$/);
});

test("a closed pipe is no error", async () => {
  const child = spawn(process.execPath, [script, "fit", ...motor, "--points", "20000", "--json"]);
  let stderr = "";
  child.stderr.on("data", (chunk) => (stderr += chunk));
  child.stdout.once("data", () => child.stdout.destroy());
  const [status] = await once(child, "close");
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
});

test("the main entry needs none of the command's packages", async () => {
  const { metafile } = await build({
    entryPoints: [join(root, "src/index.ts")],
    bundle: true,
    write: false,
    metafile: true,
    platform: "node",
    plugins: [esbuildPlugin],
  });
  const inputs = Object.keys(metafile.inputs);
  expect(inputs).toContain("src/api/smooth.ts");
  expect(inputs.filter((path) => /node_modules|src\/(cli|plot)\//.test(path))).toEqual([]);
});
