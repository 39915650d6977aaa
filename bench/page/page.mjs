// Times each workload on the browser's GPU and on the CPU back end, and compares their answers.
import * as splinery from "splinery";
import { version } from "../../package.json";
import { failures, NONE, ratio, time, trafficTable } from "../format.mjs";
import { measure } from "../measure.mjs";
import { sizeOf, workloads } from "../workloads/index.mjs";

const find = (selector) => document.querySelector(selector);

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** Waits a moment, so that the words are drawn before the work starts. */
function say(status) {
  find("#status").textContent = status;
  return new Promise((resolve) => setTimeout(resolve, 30));
}

async function describeAdapter() {
  const adapter = await navigator.gpu?.requestAdapter({ powerPreference: "high-performance" });
  if (!adapter) return undefined;
  const { vendor, architecture, device, description, isFallbackAdapter } = adapter.info;
  return { vendor, architecture, device, description, isFallbackAdapter };
}

async function measureOn(backend, workload, data, runs) {
  await say(`Running ${workload.name} on the ${backend.toUpperCase()}…`);
  const engine = await splinery.createEngine({ backend });
  try {
    return await measure(splinery, workload, data, { engine, runs });
  } finally {
    engine.destroy();
  }
}

async function compare(workload, scale, runs) {
  const size = sizeOf(workload, scale);
  const result = { name: workload.name, size, verified: false };
  try {
    const data = workload.data(size);
    const [cpu, gpu] = [await measureOn("cpu", workload, data, runs), await measureOn("gpu", workload, data, runs)];
    const checks = [...cpu.checks, ...gpu.checks, ...workload.againstFloat64(gpu.answer, cpu.answer)];
    const wrong = failures(checks);
    if (wrong.length > 0) return { ...result, error: wrong.join("; "), checks };
    const timesOf = ({ seconds, firstSeconds, calls }) => ({ seconds, firstSeconds, calls });
    return { ...result, verified: true, cpu: timesOf(cpu), gpu: timesOf(gpu), checks };
  } catch (error) {
    return { ...result, error: error.message };
  }
}

function timeRow({ name, size, verified, error, cpu, gpu }) {
  const names = [name, workloads[name].describe(size)];
  if (!verified) return [...names, ...Array(4).fill(NONE), `✗ ${error}`];
  const times = [cpu.seconds, gpu.seconds, gpu.firstSeconds].map(time);
  return [...names, ...times, ratio(cpu.seconds / gpu.seconds), "✓ agree"];
}

function fillTable(selector, rows) {
  const cellsOf = (row, index) => row.map((text) => element(index === 0 ? "th" : "td", {}, text));
  find(selector).replaceChildren(...rows.map((row, index) => element("tr", {}, ...cellsOf(row, index))));
}

function show(report) {
  const header = ["Workload", "Work", "CPU", "GPU", "First GPU call", "CPU ÷ GPU", "Answers"];
  fillTable("#times", [header, ...report.workloads.map(timeRow)]);
  fillTable("#traffic", trafficTable(report.workloads.flatMap(({ gpu }) => gpu ?? [])));
  find("textarea").value = JSON.stringify(report, null, 2);
  find("section").hidden = false;
}

async function run(adapter) {
  const form = new FormData(find("form"));
  const names = form.getAll("workload");
  if (names.length === 0) return say("Choose at least one workload.");
  const [scale, runs] = [Number(form.get("scale")), Number(form.get("runs"))];
  const { userAgent, hardwareConcurrency } = navigator;
  const report = { version, date: new Date(), adapter, userAgent, hardwareConcurrency, runs, workloads: [] };
  find("#run").disabled = true;
  for (const name of names) {
    report.workloads.push(await compare(workloads[name], scale, runs));
    show(report);
  }
  find("#run").disabled = false;
  const verified = report.workloads.filter((result) => result.verified).length;
  return say(`Done: ${verified} of ${names.length} verified.`);
}

async function copy() {
  find("textarea").select();
  try {
    await navigator.clipboard.writeText(find("textarea").value);
    say("Copied.");
  } catch {
    say("The browser refused to copy. The text is selected, so copy it by hand.");
  }
}

for (const value of Object.keys(workloads)) {
  const box = element("input", { type: "checkbox", name: "workload", value, checked: true });
  find("#workloads").append(element("label", {}, box, ` ${value}`));
}
find("#copy").addEventListener("click", copy);

const adapter = await describeAdapter();
if (adapter) {
  const name = [adapter.vendor, adapter.architecture, adapter.device, adapter.description].filter(Boolean).join(", ");
  const caution = adapter.isFallbackAdapter ? " It is a software driver, so its times say nothing of a real GPU." : "";
  find("#adapter").textContent = `Adapter: ${name || "unnamed"}.${caution}`;
  find("#run").disabled = false;
  find("form").addEventListener("submit", (event) => {
    event.preventDefault();
    run(adapter);
  });
} else {
  find("#adapter").textContent =
    "This browser offers no WebGPU adapter. Chromium on Linux may need --enable-unsafe-webgpu.";
}
