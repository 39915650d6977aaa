import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { createEngine } from "splinery";
import { expect, test, vi } from "vitest";
import { selfTest } from "../src/cli/commands/self-test.ts";
import { buildCommand, motor, root } from "./support/command.ts";

const { run, read, write, folder, script } = await buildCommand();
const SUBCOMMANDS = ["fit", "sweep", "bootstrap", "mcmc", "many", "sizer", "predict", "doctor"];
/** Leaves Dawn with no driver, about which it warns. */
const env = { ...process.env, VK_ICD_FILENAMES: "/dev/null" };

test("every example in the help runs without a complaint", { timeout: 120_000 }, () => {
  cpSync(join(root, "examples"), folder, { recursive: true });
  for (const name of SUBCOMMANDS) {
    const examples = run([name, "--help"]).stdout.match(/(?<=^ {2}splinery ).*/gm);
    expect(examples.length, name).toBeGreaterThan(1);
    for (const example of examples) {
      const args = example.match(/"[^"]*"|\S+/g).map((word) => word.replaceAll('"', ""));
      const { status, stdout, stderr } = run(args, { env });
      // With --rows the table has standard output to itself, and the summary goes to standard error.
      const quiet = args.includes("--rows") ? expect.not.stringMatching(/^(splinery|warning):/im) : "";
      expect({ example, status, stderr }).toEqual({ example, status: 0, stderr: quiet });
      expect(stdout).not.toBe("");
      for (const file of args.filter((word) => word.endsWith(".svg"))) expect(read(file)).toMatch(/^<svg(?!.*NaN)/s);
    }
  }
});

test.runIf(process.platform === "linux")(
  "with no adapter, doctor says what to do, and only --backend gpu fails",
  () => {
    const { status, stdout } = run(["doctor", "--require-gpu"], { env });
    expect(status).toBe(1);
    expect(stdout).toMatch(/GPU: none.*Every command works without a GPU.*Vulkan/s);
    // Through a pipe of the shell's, where the drivers are hushed and the command's own words must still arrive.
    const piped = spawnSync(
      "sh",
      ["-c", '("$@"; echo $?) 2>&1 | cat', "sh", process.execPath, script, "fit", ...motor, "--backend", "gpu"],
      { env },
    );
    expect(String(piped.stdout)).toMatch(/^splinery: .*no adapter.*\n1\n$/);
    expect(run(["fit", ...motor, "--backend", "gpu"], { env }).stderr).toMatch(/^splinery: .*no adapter.*\n$/);
  },
);

test("the self-test fails a GPU that leaves its work to the CPU", async () => {
  const cpu = await createEngine({ backend: "cpu", threads: 1 });
  expect((await selfTest(cpu, cpu, () => {})).map(({ passed }) => passed)).toEqual([false, false, false, false]);
});

test("Ctrl-C in the midst of writing leaves every file as it was", async () => {
  write("old.csv", "old");
  const before = readdirSync(folder);
  const args = ["fit", ...motor, ..."--points 1000000 -o first.txt -o old.csv --backend cpu".split(" ")];
  const child = spawn(process.execPath, [script, ...args], { cwd: folder });
  await vi.waitUntil(() => readdirSync(folder).length === before.length + 2, { timeout: 50_000, interval: 10 });
  child.kill("SIGINT");
  expect(await once(child, "close")).toEqual([null, "SIGINT"]);
  expect(readdirSync(folder)).toEqual(before);
  expect(read("old.csv")).toBe("old");
});

test.runIf(existsSync("/dev/full"))("a full disk is a failure, and no other output is written", () => {
  const { status, stderr } = run(["fit", ...motor, "-o", "unwritten.csv", "-o", "/dev/full", "--backend", "cpu"]);
  expect({ status, stderr }).toEqual({
    status: 1,
    stderr: "splinery: cannot write /dev/full: no space left on device\n",
  });
  expect(existsSync(join(folder, "unwritten.csv"))).toBe(false);
});

test.each([true, false])("a slow step shows a bar only on a terminal (%s)", async (isTTY) => {
  write("terminal.cjs", `process.stderr.isTTY = ${isTTY};`);
  const args = ["-r", "./terminal.cjs", script, "fit", "-", "--backend", "cpu"];
  const child = spawn(process.execPath, args, { cwd: folder, env: { ...process.env, TERM: "xterm" } });
  const said = { stdout: "", stderr: "" };
  for (const name of Object.keys(said)) child[name].on("data", (chunk) => (said[name] += chunk));
  child.stdin.write(`x,y\n${Array.from({ length: 30 }, (_, i) => `${i},${i % 7}\n`).join("")}`);
  if (isTTY) await vi.waitUntil(() => said.stderr.includes("Reading 0.1 kB"), { timeout: 50_000 });
  else await new Promise((resolve) => setTimeout(resolve, 1000));
  child.stdin.end();
  expect(await once(child, "close")).toEqual([0, null]);
  expect(said.stdout).not.toContain("\x1b");
  // The last thing written clears the line.
  expect(isTTY ? said.stderr.slice(-4) : said.stderr).toBe(isTTY ? "\x1b[2K" : "");
});
