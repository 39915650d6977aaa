import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import { defaultThreads } from "../../engine/cpu/threads.ts";
import { EngineState } from "../../engine/engine.ts";
import type { Gpu } from "../../engine/gpu/device.ts";
import { Failure } from "../failure.ts";
import { type OutputFlags, outputFlags } from "../flags/common.ts";
import { flag } from "../flags/parsers.ts";
import { alignedLines } from "../output/formats.ts";
import { openOutputs } from "../output/outputs.ts";
import { sheetOf } from "../output/sheets.ts";
import { openGpuQuietly, scoutGpu } from "../quiet-gpu.ts";
import { withBar } from "../terminal.ts";
import { type Check, selfTest } from "./self-test.ts";
import type { Subcommand } from "./subcommand.ts";

type Flags = OutputFlags & { requireGpu?: boolean };

const LIMITS = [
  "maxBufferSize",
  "maxStorageBufferBindingSize",
  "maxStorageBuffersPerShaderStage",
  "maxComputeInvocationsPerWorkgroup",
  "maxComputeWorkgroupsPerDimension",
] as const;

const DRIVERS: Partial<Record<NodeJS.Platform, string>> = {
  darwin: "WebGPU needs Metal, which a virtual Mac often lacks.",
  win32: "WebGPU needs Direct3D 12. Update the graphics driver.",
  linux: "WebGPU needs Vulkan. Install libvulkan1 and your GPU's driver; in a container, also pass the device through.",
};
const ON_THE_CPU = "Every command works without a GPU, on the CPU in float64.";

function adviceOn(gpu: Gpu | string, checks: Check[]): string[] {
  const drivers = DRIVERS[process.platform] ?? "WebGPU needs a driver for your GPU.";
  if (typeof gpu === "string") {
    if (gpu.includes("did not load")) return [ON_THE_CPU, "Try another release: npm install webgpu@latest"];
    return [
      ON_THE_CPU,
      gpu.includes('"webgpu"') ? "For a GPU, run this where splinery is installed: npm install webgpu" : drivers,
    ];
  }
  if (checks.some(({ passed }) => !passed))
    return ["This GPU does not give the answers of float64. Give --backend cpu, and update its driver."];
  if (gpu.isSoftware)
    return ["This adapter is software, and slower than the CPU, so --backend auto leaves it alone.", drivers];
  return ["--backend auto will send large batches to this GPU."];
}

async function checksOn(gpu: Gpu, cpu: EngineState): Promise<Check[]> {
  const engine = new EngineState("gpu", undefined, gpu.device);
  try {
    return await withBar("Self-test", (onProgress) => selfTest(engine, cpu, onProgress));
  } finally {
    engine.destroy();
    gpu.destroy();
  }
}

async function run(flags: Flags): Promise<void> {
  const outputs = openOutputs(flags, []);
  const scouted = await scoutGpu();
  const gpu = scouted && !scouted.adapter ? "WebGPU found no adapter" : await openGpuQuietly(true);
  const found = typeof gpu === "string" ? undefined : gpu;
  const limits = found && Object.fromEntries(LIMITS.map((name) => [name, found.device.limits[name]]));
  const cpu = new EngineState("cpu");
  const checks = found ? await checksOn(found, cpu).finally(() => cpu.destroy()) : [];
  const facts = {
    version: createRequire(import.meta.url)("splinery/package.json").version,
    node: process.version,
    platform: `${process.platform} ${process.arch}`,
    cores: availableParallelism(),
    threads: defaultThreads(availableParallelism()),
    adapter: found ? { name: found.name, isSoftware: found.isSoftware, limits } : null,
    reason: found ? undefined : gpu,
    driverMessages: scouted?.said ?? [],
    checks,
    advice: adviceOn(gpu, checks),
  };
  const results = checks.map((check) => ({ ...check, check: check.name, result: check.passed ? "passed" : "FAILED" }));
  const sheet = sheetOf(results, ["check", "result", "difference", "allowed", "unit", "message"]);
  await outputs.write({
    summary: [
      `splinery ${facts.version}, Node ${facts.node}, ${facts.platform}`,
      `CPU: cores ${facts.cores}, threads in use ${facts.threads}`,
      found ? `GPU: ${found.name}${found.isSoftware ? " (software)" : ""}` : `GPU: none, as ${gpu}`,
      ...Object.entries(limits ?? {}).map(([name, value]) => `  ${name} ${value.toLocaleString("en-US")}`),
      ...(found
        ? ["", "The GPU against float64:", ...alignedLines(sheet)]
        : facts.driverMessages.map((line) => `  ${line}`)),
      "",
      ...facts.advice,
    ],
    json: () => facts,
    sheets: { checks: () => sheet },
  });
  if (checks.some(({ passed }) => !passed)) throw new Failure("the GPU failed its self-test");
  if (flags.requireGpu && !found) throw new Failure("there is no GPU");
}

export const doctorCommand: Subcommand = {
  name: "doctor",
  description: "show the adapter, its limits and the threads, and test the GPU against float64",
  operands: [],
  flags: () => [
    ...outputFlags([]).filter((option) => option.name() !== "plot"),
    flag("--require-gpu", "fail if there is no adapter").helpGroup("Other:"),
  ],
  examples: ["", "--format json"],
  run,
};
