// The one check against float64: every pass runs on made-up rows, and the results are read back and compared.
import { type Basis, basisRows, locate } from "../basis/basis.ts";
import { GpuError } from "../data/errors.ts";
import { Usage } from "../engine/gpu/buffers.ts";
import type { Gpu } from "../engine/gpu/device.ts";
import { searchRegion } from "../fit/lambda-range.ts";
import type { Choice } from "../fit/options.ts";
import { CRITERIA, criterionValue } from "../kernels/criteria.ts";
import { reduceShape, rotateRows } from "../kernels/reduce.ts";
import { leastRss, systemLength } from "../kernels/system.ts";
import { forwardSolve } from "../math/band.ts";
import { RandomStream } from "../math/random.ts";
import { expandRow } from "../math/sparse-rows.ts";
import { dot, evenlySpaced, gather, groupBy } from "../math/vector.ts";
import { mergerFor, penaltiesOf } from "../model/penalties.ts";
import { RUN } from "./blocks.ts";
import { readRows } from "./columns.ts";
import type { Settings } from "./options.ts";
import { readSummary, SmoothStatus, SUMMARY_BYTES } from "./output.ts";
import type { Recorder } from "./recorder.ts";

/** GPUMapMode.READ by value. */
const MAP_READ = 0x1;
/** Points of the curve that are compared, at most. */
const COMPARED = 50;

/** Enough for a fold. */
export const checkedRows = ({ intervals }: Basis): number => (RUN + 16) * intervals;

/** Rows of (x, y, weight), out of order, with weights of mean 1 and a wave that the basis can follow. */
function madeUpRows({ basis, choice }: Settings): Float32Array<ArrayBuffer> {
  const { breaks } = basis.spec;
  const random = new RandomStream().select(1, 0, 0);
  const uniform = (counter: number): number => (random.bits(counter) >>> 0) / 2 ** 32;
  const sigma = Math.sqrt(choice.scale ?? 1);
  const rows = new Float32Array(3 * checkedRows(basis));
  for (let i = 0; 3 * i < rows.length; i++) {
    const interval = i % basis.intervals;
    const share = uniform(2 * i);
    const weight = 0.5 + (i % 2);
    const noise = (uniform(2 * i + 1) - 0.5) * Math.sqrt(12 / weight);
    const x = breaks[interval] + share * (breaks[interval + 1] - breaks[interval]);
    rows.set([x, sigma * (5 + 3 * Math.sin(0.6 * (interval + share)) + noise), weight], 3 * i);
  }
  return rows;
}

function systemOf(basis: Basis, rows: Float32Array): Float64Array {
  const [x, y, weights] = [0, 1, 2].map((column) => rows.filter((_, i) => i % 3 === column));
  const { interval, position } = locate(basis.spec.breaks, x);
  const { order, starts } = groupBy(interval, basis.intervals);
  const shape = reduceShape(basis, 0);
  const system = new Float64Array(systemLength(shape));
  const sorted = { position: gather(position, order), weights: gather(weights, order), response: gather(y, order) };
  rotateRows({ ...sorted, starts, pieces: basis.pieces, system }, shape);
  return system;
}

/** Each difference from float64, as a share of what is allowed. */
function differences({ basis, choice }: Settings, rows: Float32Array, bytes: ArrayBuffer): Record<string, number> {
  const summary = readSummary(bytes);
  const n = rows.length / 3;
  const penalties = penaltiesOf(basis);
  const system = systemOf(basis, rows);
  const merger = mergerFor(penalties, system);
  const sample = { n, leastRss: leastRss(system), free: penalties.shape.M, knownScale: choice.scale ?? 0 };
  const valueAt = (u: number, v: number): number =>
    criterionValue(CRITERIA[choice.criterion as keyof typeof CRITERIA], merger.merge(u, v), sample);
  const [u, v = 0] = basis.penalties.map((penalty, p) => summary.logLambda[p] + Math.log(penalty.unit));
  const { lowU, highU } = searchRegion(penalties, { n, meanWeight: 1 }, choice);
  const rival = Math.min(...[...evenlySpaced(lowU, highU, 30), u - 0.3, u + 0.3].map((other) => valueAt(other, v)));
  const found = { "the criterion": (valueAt(u, v) - rival) / 0.02, "the curve": 0, "the band": 0 };

  const coefficients = merger.solve();
  const scale = choice.scale ?? (sample.leastRss + merger.rss) / (n - merger.edf);
  const curve = new Float32Array(bytes, SUMMARY_BYTES);
  for (let at = 0; at < curve.length; at += 5 * Math.ceil(curve.length / 5 / COMPARED)) {
    const [x, estimate, , , se] = curve.subarray(at);
    const row = expandRow(basisRows(basis, [x]), 0, new Float64Array(basis.size));
    const expected = dot(row, coefficients);
    forwardSolve(merger.factor, row);
    const expectedSe = Math.sqrt(scale * dot(row, row));
    found["the curve"] = Math.max(found["the curve"], Math.abs(estimate - expected) / (0.02 * expectedSe));
    found["the band"] = Math.max(found["the band"], Math.abs(se / expectedSe - 1) / 0.01);
  }
  return { ...found, "the edf": Math.abs(summary.edf - merger.edf) / 0.01 };
}

/** Leaves the recorder as if it had been given no rows. */
export async function checkAgainstFloat64(gpu: Gpu, recorder: Recorder, settings: Settings): Promise<void> {
  const { device } = gpu;
  const { curve, summary } = recorder;
  const label = `${settings.label} check`;
  const rows = madeUpRows(settings);
  const temporary: GPUBuffer[] = [];
  const record = (encoder: GPUCommandEncoder, choice: Choice, count: number): void => {
    const [x, y, weights] = [0, 4, 8].map((offset) => ({ buffer: temporary[0], offset, stride: 12 }));
    recorder.encode(encoder, choice, readRows({ x, y, weights, count }, count, device.limits));
  };
  const bytes = await gpu
    .guard(async () => {
      const input = device.createBuffer({ label, size: rows.byteLength, usage: Usage.storage });
      const readBack = device.createBuffer({ label, size: summary.size + curve.size, usage: Usage.readBack });
      temporary.push(input, readBack);
      device.queue.writeBuffer(input, 0, rows.buffer);
      const encoder = device.createCommandEncoder({ label });
      record(encoder, settings.choice, rows.length / 3);
      encoder.copyBufferToBuffer(summary, 0, readBack, 0, summary.size);
      encoder.copyBufferToBuffer(curve, 0, readBack, summary.size, curve.size);
      record(encoder, settings.choice, 0);
      device.queue.submit([encoder.finish({ label })]);
      await readBack.mapAsync(MAP_READ);
      return readBack.getMappedRange().slice(0);
    })
    .finally(() => {
      for (const buffer of temporary) buffer.destroy();
    });
  const { status } = readSummary(bytes);
  if (status === SmoothStatus.needsFloat64) {
    throw new GpuError("float32 cannot fit even easy rows with these options; try a lower k or order, or evener knots");
  }
  const faults = status === SmoothStatus.fitted ? differences(settings, rows, bytes) : { "the status": Infinity };
  const [fault] = Object.entries(faults).find(([, share]) => !(share <= 1)) ?? [];
  if (fault) throw new GpuError(`the GPU (${gpu.name}) disagrees with float64 on ${fault} of a test fit`);
}
