// Dawn and the drivers write warnings straight to descriptor 2 while they look for an adapter, and have no switch for it.
import { execFile } from "node:child_process";
import * as fs from "node:fs";
import { createRequire } from "node:module";
import { isatty } from "node:tty";
import { pathToFileURL } from "node:url";
import { type Gpu, openGpu, softwareReason } from "../engine/gpu/device.ts";

export interface Scouted {
  adapter?: { name: string; isSoftware: boolean };
  /** The drivers' own lines. */
  said: string[];
}

const SCOUT = `
  globalThis.dawn = (await import(process.argv[1])).create([]);
  const info = (await dawn.requestAdapter({ powerPreference: "high-performance" }))?.info;
  console.log(JSON.stringify({ adapter: info && { name: info.device, isSoftware: info.isFallbackAdapter } }));`;
const SCOUT_MILLISECONDS = 20_000;

/** Looks for an adapter in a process of its own. Undefined if that could not tell. */
export async function scoutGpu(): Promise<Scouted | undefined> {
  try {
    const dawn = pathToFileURL(createRequire(import.meta.url).resolve("webgpu")).href;
    const args = ["--input-type=module", "--eval", SCOUT, dawn];
    const [found, said] = await new Promise<string[]>((resolve) => {
      execFile(process.execPath, args, { timeout: SCOUT_MILLISECONDS }, (_, ...streams) => resolve(streams));
    });
    return { ...JSON.parse(found), said: [...new Set(said.split("\n").filter((line) => line.trim()))] };
  } catch {
    return undefined;
  }
}

/** Node has no dup2, but a new descriptor takes the lowest free number. */
function pointStderrAt(path: string): void {
  fs.closeSync(2);
  fs.openSync(path, fs.constants.O_WRONLY | fs.constants.O_NOCTTY);
}

/** A terminal or a pipe can be opened a second time. A socket cannot, and a file would lose its position. */
function secondStderr(): number | undefined {
  try {
    if (process.platform === "win32" || !(isatty(2) || fs.fstatSync(2).isFIFO())) return undefined;
    return fs.openSync("/dev/fd/2", fs.constants.O_WRONLY | fs.constants.O_NOCTTY);
  } catch {
    return undefined;
  }
}

/** `openGpu`, without the drivers' warnings where that can be done. */
export async function openGpuQuietly(acceptSoftware: boolean): Promise<Gpu | string> {
  if (process.env.SPLINERY_DEBUG) return openGpu(acceptSoftware);
  const spare = secondStderr();
  if (spare === undefined) {
    // Drivers that have nothing to offer need never be loaded here.
    const scouted = await scoutGpu();
    if (scouted && !scouted.adapter) return "WebGPU found no adapter";
    if (scouted?.adapter?.isSoftware && !acceptSoftware) return softwareReason(scouted.adapter.name);
    return openGpu(acceptSoftware);
  }
  pointStderrAt("/dev/null");
  try {
    return await openGpu(acceptSoftware);
  } finally {
    pointStderrAt(`/dev/fd/${spare}`);
    fs.closeSync(spare);
  }
}
