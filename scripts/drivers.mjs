// Finds what WebGPU needs on a machine with no GPU, and installs what is missing.
// `node scripts/drivers.mjs swiftshader|lavapipe|chromium` prints the path.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

/** Debian's own lavapipe is too old for Dawn. */
const MESA = "mesa-lavapipe=26.2.3";

/** Something is missing that this process cannot install. The message says what to run. */
export class MissingError extends Error {}

const firstFile = (paths) => paths.find((path) => path && existsSync(path));
const onPath = (name) => firstFile((process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, name)));

/** An installer's output goes to stderr, which leaves stdout to the caller's results. */
const succeeds = ([command, ...rest]) => spawnSync(command, rest, { stdio: ["ignore", 2, 2] }).status === 0;

function debianFiles(name) {
  const { status, stdout } = spawnSync("dpkg", ["-L", name], { encoding: "utf8" });
  return status === 0 ? stdout.split("\n") : [];
}

function installDebian(packages, otherwise) {
  if (!onPath("apt-get")) throw new MissingError(otherwise);
  const install = ["install", "-y", "--no-install-recommends", ...packages];
  const isRoot = process.getuid?.() === 0;
  if (isRoot || spawnSync("sudo", ["-n", "true"]).status === 0) {
    const apt = [...(isRoot ? [] : ["sudo", "-n"]), "env", "DEBIAN_FRONTEND=noninteractive", "apt-get"];
    // One broken source fails the update, though the rest may be enough.
    succeeds([...apt, "update"]);
    if (succeeds([...apt, ...install])) return;
  }
  throw new MissingError(`Run this, then try again:\nsudo apt-get update && sudo apt-get ${install.join(" ")}`);
}

function findOrInstall(find, install, otherwise) {
  if (!find()) install();
  const path = find();
  if (!path) throw new MissingError(otherwise);
  return path;
}

function installVulkanLoader() {
  if (!onPath("apt-get") || debianFiles("libvulkan1").some((path) => path.endsWith("libvulkan.so.1"))) return;
  installDebian(["libvulkan1"]);
}

const BROWSER_NAMES = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable"];
const BROWSER_PLACES = [
  "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
  "/Applications/Chromium.app/Contents/MacOS/Chromium",
  join(process.env.PROGRAMFILES ?? "", "Google/Chrome/Application/chrome.exe"),
];

/** The browser's executable. The variable CHROMIUM overrides the search. */
export function chromium() {
  const find = () => firstFile([process.env.CHROMIUM, ...BROWSER_NAMES.map(onPath), ...BROWSER_PLACES]);
  const otherwise = "Install Chromium or Chrome, or set CHROMIUM to its executable.";
  return findOrInstall(find, () => installDebian(["chromium", "libvulkan1"], otherwise), otherwise);
}

/** What Playwright's `chromium.launch` takes for a browser with WebGPU that stays off the network. */
export function chromiumOptions() {
  const quiet = ["quic", "background-networking", "component-update", "sync"].map((name) => `--disable-${name}`);
  return { executablePath: chromium(), args: ["--enable-unsafe-webgpu", "--no-first-run", ...quiet] };
}

/** The manifest of SwiftShader, the Vulkan driver that comes with Chromium. */
export function swiftShader() {
  const manifest = "vk_swiftshader_icd.json";
  const find = () => firstFile(["/usr/lib/chromium", "/opt/google/chrome"].map((folder) => join(folder, manifest)));
  const otherwise = `No software driver was found. Install Chromium, and set VK_ICD_FILENAMES to its ${manifest}.`;
  const path = findOrInstall(find, () => installDebian(["chromium-common", "libvulkan1"], otherwise), otherwise);
  installVulkanLoader();
  return path;
}

/** The manifest of Mesa's lavapipe, from conda-forge. MESA_PREFIX names its folder, by default in the user's cache. */
export function lavapipe() {
  const cache = process.env.XDG_CACHE_HOME ?? join(homedir(), ".cache");
  const prefix = process.env.MESA_PREFIX ?? join(cache, "splinery", MESA.replace("=", "-"));
  const folder = join(prefix, "share/vulkan/icd.d");
  const find = () => {
    const name = existsSync(folder) && readdirSync(folder).find((file) => file.startsWith("lvp_icd"));
    return name ? join(folder, name) : undefined;
  };
  const create = ["create", "-y", "-q", "-p", prefix, "--override-channels", "-c", "conda-forge", MESA];
  const installer = ["micromamba", "mamba", "conda"].find(onPath) ?? "micromamba";
  const otherwise = `Run this, then try again:\n${installer} ${create.join(" ")}`;
  const path = findOrInstall(find, () => succeeds([installer, ...create]), otherwise);
  installVulkanLoader();
  return path;
}

/** The variables that make Dawn use one driver. Set them before the first adapter is requested. */
export function driverVariables(manifest) {
  return { VK_ICD_FILENAMES: manifest, XDG_RUNTIME_DIR: process.env.XDG_RUNTIME_DIR ?? tmpdir() };
}

/** Asked in a process of its own, since a process reads the driver variables only once. */
function hasAdapter() {
  const probe = `globalThis.gpu = (await import("webgpu")).create([]);
    process.exit((await gpu.requestAdapter()) ? 0 : 1);`;
  const cwd = fileURLToPath(new URL("..", import.meta.url));
  return spawnSync(process.execPath, ["--input-type=module", "-e", probe], { cwd, stdio: "ignore" }).status === 0;
}

/** Variables under which WebGPU has an adapter: the driver already named, the machine's own, or else SwiftShader. */
export function anyDriverVariables() {
  if (process.env.VK_ICD_FILENAMES) return driverVariables(process.env.VK_ICD_FILENAMES);
  return hasAdapter() ? {} : driverVariables(swiftShader());
}

/** Runs a script's set-up. If something is missing, prints what to do and exits. */
export function orExit(setUp) {
  try {
    return setUp();
  } catch (error) {
    if (!(error instanceof MissingError)) throw error;
    console.error(error.message);
    process.exit(1);
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const find = { swiftshader: swiftShader, lavapipe, chromium }[process.argv[2]];
  if (!find) throw new Error("Name one of swiftshader, lavapipe and chromium.");
  console.log(orExit(find));
}
