// Fits a large CSV file with the command, on a pseudo-terminal, and reports time, peak memory and the progress bar.
// The reader alone is timed against Papa Parse. It needs `script` from util-linux.
//
//   npm run build && node bench/large-file.mjs [--rows 5000000] [--only pipe]
//
// Exits with 1 if a fit fails, misses a row, reads under no bar that moves, or takes 1 GB.
import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { buildSync } from "esbuild";
import Papa from "papaparse";
import { generator } from "./data.mjs";

const { values: options } = parseArgs({
  options: { rows: { type: "string", default: "5000000" }, only: { type: "string", default: "" } },
});
const ROWS = Number(options.rows);
const MOST_MEGABYTES = 1000;
const SITES = ["Oslo", "Zürich", "São Paulo", '"Portland, Oregon"', "Nairobi"];

const CASES = {
  numbers: "$SPLINERY fit large.csv -x x -y y",
  "numbers, from a pipe": "cat large.csv | $SPLINERY fit - -x x -y y",
  dates: "$SPLINERY fit large.csv -x time -y y",
  "dates and text": '$SPLINERY fit large.csv "y ~ s(time) + site"',
  "dates and text, from a pipe": 'cat large.csv | $SPLINERY fit - "y ~ s(time) + site"',
};

// Loaded into the command, since only a process knows its own peak.
const PROBE = `if (require("node:worker_threads").isMainThread)
  process.on("exit", () => require("node:fs").writeFileSync("usage.json", JSON.stringify(process.resourceUsage())));`;

function writeTable(path) {
  const { uniform, normal } = generator(1);
  const file = fs.openSync(path, "w");
  let text = "time,site,x,y\n";
  for (let row = 0; row < ROWS; row++) {
    const [x, site] = [uniform(), Math.floor(SITES.length * uniform())];
    const y = Math.sin(6 * x) + Math.cos((9 * row) / ROWS) + site / 4 + normal();
    const time = new Date(Date.UTC(2020, 0, 1) + 20_000 * row).toISOString().slice(0, 19);
    text += `${time},${SITES[site]},${x.toFixed(6)},${y.toFixed(4)}\n`;
    if (text.length < 1e6 && row < ROWS - 1) continue;
    fs.writeSync(file, text);
    text = "";
  }
  fs.closeSync(file);
}

async function cpuSeconds(action) {
  const before = process.cpuUsage();
  await action();
  const { user, system } = process.cpuUsage(before);
  return ((user + system) / 1e6).toFixed(1);
}

/** The reader is no entry of the package, so it is bundled here. */
async function loadReader(folder) {
  const outfile = join(folder, "reader.mjs");
  const entryPoints = [fileURLToPath(new URL("../src/files/table.ts", import.meta.url))];
  buildSync({ entryPoints, outfile, bundle: true, format: "esm", target: "es2022" });
  return import(pathToFileURL(outfile));
}

async function readWithPapa(path) {
  const [x, y] = [new Float64Array(ROWS + 1), new Float64Array(ROWS + 1)];
  let row = 0;
  await new Promise((complete, error) => {
    const chunk = ({ data }) => {
      for (const cells of data) {
        x[row] = Number(cells[2]);
        y[row++] = Number(cells[3]);
      }
    };
    Papa.parse(fs.createReadStream(path, "utf8"), { delimiter: ",", chunk, complete, error });
  });
}

function measure(folder, command) {
  const started = performance.now();
  const { status, stdout, error } = spawnSync(
    "script",
    ["-qec", `stty cols 100 rows 30; ${command} --backend cpu --json > fit.json`, "/dev/null"],
    {
      cwd: folder,
      encoding: "utf8",
      env: { ...process.env, CI: "", TERM: "xterm", SPLINERY: "node -r ./probe.cjs cli.js" },
    },
  );
  if (status !== 0) throw error ?? new Error(`${command} failed:\n${stdout.slice(-500)}`);
  const read = (name) => JSON.parse(fs.readFileSync(join(folder, name), "utf8"));
  const { maxRSS, userCPUTime, systemCPUTime } = read("usage.json");
  return {
    rows: read("fit.json").n,
    "wall s": +((performance.now() - started) / 1000).toFixed(1),
    "CPU s": +((userCPUTime + systemCPUTime) / 1e6).toFixed(1),
    "peak MB": Math.round((1024 * maxRSS) / 1e6),
    "bar frames": new Set(stdout.match(/Reading [^\d]*[\d.]+(%| [kM]B)/g)).size,
  };
}

const folder = fs.mkdtempSync(join(tmpdir(), "splinery-large-"));
try {
  const path = join(folder, "large.csv");
  writeTable(path);
  fs.writeFileSync(join(folder, "probe.cjs"), PROBE);
  fs.symlinkSync(fileURLToPath(new URL("../dist/cli.js", import.meta.url)), join(folder, "cli.js"));
  const { readTable } = await loadReader(folder);
  const columns = ["x", "y"].map((name) => [name, "number"]);
  const own = await cpuSeconds(() => readTable({ name: path, chunks: fs.createReadStream(path) }, columns));
  const peer = await cpuSeconds(() => readWithPapa(path));
  console.log(
    `${Math.round(fs.statSync(path).size / 1e6)} MB. Reading x and y takes ${own} CPU s, and Papa Parse ${peer}.`,
  );
  const chosen = Object.entries(CASES).filter(([name]) => name.includes(options.only));
  const results = Object.fromEntries(chosen.map(([name, command]) => [name, measure(folder, command)]));
  console.table(results);
  const passes = (result) => result.rows === ROWS && result["peak MB"] < MOST_MEGABYTES && result["bar frames"] > 1;
  if (!Object.values(results).every(passes)) process.exitCode = 1;
} finally {
  fs.rmSync(folder, { recursive: true });
}
