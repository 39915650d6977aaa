// Finds R, and runs a workload's peer in it.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { median } from "./gaps.mjs";

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

const OWN_R = pathOf("../.cache/r");
const PACKAGES = ["r-base=4.5", "r-mgcv", "r-rjags", "r-kernlab"];
/** Idle BLAS threads spin, which would count against the peer. */
const ONE_THREAD = { OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1", MKL_NUM_THREADS: "1" };

function probe(command) {
  const versions = 'cat(sprintf("R %s, mgcv %s", getRversion(), packageVersion("mgcv")))';
  const { status, stdout } = spawnSync(command, ["--vanilla", "-e", versions], { encoding: "utf8" });
  return status === 0 ? { command, versions: stdout } : undefined;
}

export function findR() {
  const { RSCRIPT } = process.env;
  const own = join(OWN_R, "bin", "Rscript");
  let r = RSCRIPT ? probe(RSCRIPT) : (probe("Rscript") ?? probe(own));
  if (!r && RSCRIPT) throw new Error(`RSCRIPT is ${RSCRIPT}, which does not run or has no mgcv`);
  if (!r && spawnSync("micromamba", ["--version"]).status === 0) {
    console.error(`Installing R and mgcv from conda-forge into ${OWN_R}`);
    const create = ["create", "--yes", "--quiet", "--prefix", OWN_R, "--override-channels", "--channel", "conda-forge"];
    spawnSync("micromamba", [...create, ...PACKAGES], { stdio: ["ignore", 2, 2] });
    r = probe(own);
  }
  if (r) return r;
  throw new Error(
    "The peers need R with mgcv: install it (apt-get install r-cran-mgcv), set RSCRIPT, or pass --no-peer",
  );
}

/** `seconds` is CPU time on one thread, scaled up from the `share` of the workload that ran. */
export function runPeer({ command }, workload, data, runs) {
  const folder = mkdtempSync(join(tmpdir(), "splinery-bench-"));
  const [inputs, outputs] = [join(folder, "input"), join(folder, "output")];
  try {
    mkdirSync(inputs);
    mkdirSync(outputs);
    for (const [name, values] of Object.entries(workload.peerInput(data))) {
      writeFileSync(join(inputs, name), Float64Array.from(typeof values === "number" ? [values] : values));
    }
    execFileSync(command, ["--vanilla", pathOf("peer.R"), pathOf(`workloads/${workload.name}.R`), folder, `${runs}`], {
      env: { ...process.env, ...ONE_THREAD },
      stdio: ["ignore", 2, 2],
    });
    const read = (name) => [name, new Float64Array(new Uint8Array(readFileSync(join(outputs, name))).buffer)];
    const { seconds, share, ...answer } = Object.fromEntries(readdirSync(outputs).map(read));
    return { seconds: median(seconds), share: share[0], answer };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
