// Runs a job on the device in chunks. While one chunk computes, the host packs the next and checks the last.
import { GpuError } from "../../data/errors.ts";
import { bindJob } from "../cpu/replay.ts";
import { type Block, blocksOf, type Job, Status, type Supervisor } from "../job.ts";
import type { Gpu } from "./device.ts";
import { layOut } from "./layout.ts";
import { Pace } from "./pace.ts";
import { Records } from "./records.ts";
import type { GpuReport } from "./report.ts";
import { Submitter } from "./submitter.ts";

interface Flight {
  first: number;
  statuses: Uint8Array;
  isCut: boolean;
  submitted: number;
  results: Promise<ArrayBuffer | undefined>;
}

const FIRST_CHECKS = 3;
/** After the first, a chunk gets one check, unless that would mean more than one in this many items. */
const ITEMS_A_CHECK = 16;
const STORES_BETWEEN_BREATHS = 1024;

/** Stores a chunk's items: checks a few, and redoes in float64 those that the device turned away. */
function createCollector(job: Job, records: Records, supervisor: Supervisor, report: GpuReport) {
  const runOnCpu = bindJob(job);
  const outputs = blocksOf(job.steps, "output") as Block[];
  let checked = 0;
  let sinceCheck = 0;

  function spotCheck(item: number, floats: Float32Array, slot: number): void {
    records.unpackOutputs(floats, slot);
    const onGpu = new Map(outputs.map((block) => [block, block.view.slice()]));
    const fitted = runOnCpu(item) === Status.fitted;
    const difference = fitted ? job.compare((block) => onGpu.get(block) as Float64Array, item) : Infinity;
    if (!(difference <= 1)) {
      const size = Number.isFinite(difference) ? `${difference.toPrecision(2)} times the` : "beyond any";
      throw new GpuError(`the GPU failed the float64 spot check: item ${item} is off by ${size} tolerance`);
    }
    checked++;
    sinceCheck = 0;
    report.spotCheck.items++;
    report.spotCheck.worst = Math.max(report.spotCheck.worst, difference);
  }

  return async ({ first, statuses }: Flight, results: ArrayBuffer = new ArrayBuffer(0)): Promise<void> => {
    const words = new Uint32Array(results);
    const floats = new Float32Array(results);
    const accepted: number[] = [];
    for (let slot = 0; slot < statuses.length; slot++) {
      if (statuses[slot] !== Status.fitted) continue;
      const status = records.statusOf(words, slot, first + slot);
      if (status === undefined)
        throw new GpuError(`the GPU failed the spot check: item ${first + slot} was not computed`);
      if (status === Status.fitted) accepted.push(slot);
      statuses[slot] = status;
    }
    sinceCheck += accepted.length;
    const checks = Math.min(accepted.length, Math.max(FIRST_CHECKS - checked, sinceCheck >= ITEMS_A_CHECK ? 1 : 0));
    for (let i = 0; i < checks; i++) {
      const slot = accepted[Math.floor((((checked + 1) * 0.618034) % 1) * accepted.length)];
      spotCheck(first + slot, floats, slot);
      await supervisor.breathe();
    }
    for (let slot = 0; slot < statuses.length; slot++) {
      const status = statuses[slot];
      if (status === Status.needsFloat64 || (status === Status.fitted && !records.unpackOutputs(floats, slot))) {
        job.store(first + slot, runOnCpu(first + slot));
        report.redone++;
        await supervisor.breathe();
      } else job.store(first + slot, status);
      if ((slot + 1) % STORES_BETWEEN_BREATHS === 0) await supervisor.breathe();
    }
  };
}

/** By the report of a call, and then by kernels. Chains take hundreds of jobs, which should not each start small. */
const paces = new WeakMap<GpuReport, Map<string, Pace>>();

function paceFor({ steps, cost }: Job, dispatches: number, report: GpuReport): Pace {
  const known = paces.get(report) ?? new Map<string, Pace>();
  const kernels = steps.map(({ kernel }) => kernel.name).join();
  const pace = known.get(kernels)?.resume(cost, dispatches) ?? new Pace(cost, dispatches);
  paces.set(report, known.set(kernels, pace));
  return pace;
}

export async function executeOnGpu(job: Job, gpu: Gpu, supervisor: Supervisor, report: GpuReport): Promise<void> {
  const layout = layOut(job, gpu.device.limits);
  const records = new Records(job, layout);
  const submitter = new Submitter(gpu, job, layout, report.traffic);
  const collect = createCollector(job, records, supervisor, report);
  const flights: Flight[] = [];
  const pace = paceFor(job, layout.passes, report);
  let next = 0;
  let landed = 0;
  let finished = false;

  function launch(): Flight {
    const first = next;
    const { size } = pace;
    const tiled = size < layout.tile ? size : size - (size % layout.tile);
    const statuses = new Uint8Array(Math.min(tiled, layout.capacity, job.items - first));
    next += statuses.length;
    const inputs = records.packInputs(first, statuses);
    const results = statuses.includes(Status.fitted)
      ? submitter.submit(first, statuses.length, inputs)
      : Promise.resolve(undefined);
    // If an earlier chunk fails, nothing waits for this one.
    results.catch(() => {});
    return { first, statuses, results, isCut: statuses.length < tiled, submitted: performance.now() };
  }

  try {
    await supervisor.wait(submitter.prepare(records.packShared()));
    while (next < job.items || flights.length > 0) {
      while (next < job.items && flights.length < 2) flights.push(launch());
      const flight = flights.shift() as Flight;
      const results = await supervisor.wait(flight.results);
      const started = Math.max(landed, flight.submitted);
      landed = performance.now();
      if (results) pace.record(flight.statuses.length, landed - started, flight.isCut);
      await collect(flight, results);
      supervisor.progress(flight.first + flight.statuses.length);
      await supervisor.breathe();
    }
    finished = true;
  } finally {
    submitter.release(finished);
  }
}
