// Times the workloads beside their R peers. docs/performance.md has the method.
import { count, describeCheck, failures, markdown, NONE, ratio, time, trafficTable } from "./format.mjs";
import { passes } from "./gaps.mjs";
import { findR, runPeer } from "./peer.mjs";
import {
  benchCommand,
  buildIfStale,
  describeAdapter,
  describeMachine,
  findAdapter,
  inChild,
  publish,
  runCommand,
} from "./session.mjs";
import { commandWorkloads, sizeOf } from "./workloads/index.mjs";

const against = (other, checks) => checks.map((check) => ({ ...check, what: `against ${other}, ${check.what}` }));

/** A sampler's peer makes a short run, which is scaled to the effective draws asked for, or else to those that ours made. */
function scaledTo(effective, peer) {
  if (!peer || !effective) return peer;
  const share = peer.answer.effective[0] / effective;
  return { ...peer, share, seconds: peer.seconds / share, rate: peer.answer.effective[0] / peer.seconds };
}

async function timeWorkload(workload, { backend: backends, runs, scale, verbose }, r, adapter) {
  const size = sizeOf(workload, scale);
  const request = { name: workload.name, size, runs };
  console.error(`${workload.name}: ${workload.describe(size)}`);
  const data = r && workload.data(size);
  const peer = r && runPeer(r, workload, data, Math.min(runs, workload.peerRuns ?? runs));
  const measurements = [];
  for (const backend of backends.filter((own) => own !== "gpu" || !workload.skipsGpu || backends.length === 1)) {
    const environment = backend === "gpu" ? adapter.environment : {};
    const { answer, checks, ...times } = await inChild({ ...request, task: "time", backend }, environment);
    if (peer) checks.push(...against("R", workload.againstPeer(answer, peer.answer, data)));
    if (times.calls.some((call) => call.backend === "gpu")) {
      const exact = await inChild({ ...request, task: "float64", backend: "cpu" });
      checks.push(...against("float64", workload.againstFloat64(answer, exact)));
    }
    for (const line of verbose ? checks.map(describeCheck) : failures(checks)) console.error(`  ${backend}: ${line}`);
    const isRight = checks.every(passes);
    if (!isRight) process.exitCode = 1;
    // Targets are for the full size.
    const target = scale === 1 ? workload.targets[backend] : undefined;
    const [effective] = answer.effective ?? [];
    const scaled = scaledTo(size.effective ?? effective, peer);
    measurements.push({ workload, size, backend, peer: scaled, target, isRight, effective, ...times });
  }
  return measurements;
}

function timeRow({ workload, backend, peer, target, isRight, calls, seconds, cpuSeconds, firstSeconds }) {
  const ranOn = [...new Set(calls.map((call) => call.backend))].join(", ");
  const names = [workload.name, backend === "default" ? `default (${ranOn})` : backend];
  if (!isRight) return [...names, "wrong answer", ...Array(6).fill(NONE)];
  const times = [seconds, cpuSeconds, firstSeconds].map(time);
  if (!peer) return [...names, ...times, ...Array(4).fill(NONE)];
  const speedUp = peer.seconds / seconds;
  const verdict = target ? `${ratio(target)}, ${speedUp >= target ? "met" : "missed"}` : NONE;
  return [...names, ...times, time(peer.seconds), ratio(speedUp), ratio(peer.seconds / cpuSeconds), verdict];
}

function workloadRow([{ workload, size, peer }]) {
  const part = peer?.share < 1 ? `, timed on ${count(+(100 * peer.share).toPrecision(2))}% of it and scaled` : "";
  return [workload.name, workload.describe(size), peer ? workload.peer + part : NONE];
}

function effectiveTable(measurements) {
  const rows = measurements
    .filter(({ effective, isRight }) => effective && isRight)
    .map(({ workload, backend, effective, seconds, peer }) => [
      workload.name,
      backend,
      ...[effective, effective / seconds, peer?.rate].map((value) => (value ? count(+value.toPrecision(3)) : NONE)),
    ]);
  return rows.length > 0
    ? [markdown([["Workload", "Engine", "Effective draws", "A second", "Peer, a second"], ...rows])]
    : [];
}

async function main(names, options) {
  const machine = describeMachine(options);
  buildIfStale();
  const r = options.peer ? findR() : undefined;
  const adapter = options.backend.includes("gpu") ? await findAdapter() : undefined;
  const groups = [];
  for (const name of names.length > 0 ? names : Object.keys(commandWorkloads)) {
    groups.push(await timeWorkload(commandWorkloads[name], options, r, adapter));
  }
  const measurements = groups.flat();
  const header = ["Workload", "Engine", "Time", "CPU time", "First call", "Peer", "Speed-up", "Per core", "Target"];
  const times = [
    markdown([header, ...measurements.map(timeRow)]),
    ...effectiveTable(measurements),
    markdown([["Workload", "Work", "Peer"], ...groups.map(workloadRow)]),
    `${[machine, r?.versions, adapter && describeAdapter(adapter)].filter(Boolean).join("; ")}.`,
  ];
  const traffic = trafficTable(measurements.filter(({ isRight }) => isRight));
  publish({ times: times.join("\n\n"), ...(traffic.length > 1 && { traffic: markdown(traffic) }) }, options.write);
}

await runCommand(
  benchCommand("npm run bench --", ["default", "gpu"])
    .description("Times the workloads beside their R peers, and checks the answers.")
    .option("--no-peer", "leave out R, and with it the ratios and the checks against it")
    .option("--verbose", "print every check, and not only those that fail")
    .action(main),
);
