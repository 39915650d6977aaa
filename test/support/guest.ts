// Drives a smoother as an app would, and holds its buffers against `smooth`.
import { smooth } from "splinery";
import { createSmoother, readSummary } from "splinery/gpu";
import { globals } from "webgpu";

export const Usage = globals.GPUBufferUsage;

export function upload(device, values, usage = Usage.STORAGE) {
  const floats = Float32Array.from(values);
  const buffer = device.createBuffer({ size: Math.max(4, floats.byteLength), usage: usage | Usage.COPY_DST });
  device.queue.writeBuffer(buffer, 0, floats.buffer);
  return buffer;
}

export function uploadRows(device, { x, y, weights }) {
  return { x: upload(device, x), y: upload(device, y), weights: weights && upload(device, weights), count: x.length };
}

/** A summary, followed by a curve. */
export function decode(bytes) {
  const points = new Float32Array(bytes, 48);
  const [at, estimate, lower, upper, se] = [0, 1, 2, 3, 4].map((j) => points.filter((_, i) => i % 5 === j));
  return { ...readSummary(bytes), at, estimate, lower, upper, se };
}

/** Copies the smoother's buffers at this point of the encoder. Call what it returns after submitting. */
export function snapshot(device, encoder, { summary, curve }) {
  const copy = device.createBuffer({ size: summary.size + curve.size, usage: Usage.MAP_READ | Usage.COPY_DST });
  encoder.copyBufferToBuffer(summary, 0, copy, 0, summary.size);
  encoder.copyBufferToBuffer(curve, 0, copy, summary.size, curve.size);
  return async () => {
    await copy.mapAsync(1);
    const bytes = copy.getMappedRange().slice(0);
    copy.destroy();
    return decode(bytes);
  };
}

export async function submitted(device, smoother, record) {
  device.pushErrorScope("validation");
  const encoder = device.createCommandEncoder();
  record(encoder);
  const read = snapshot(device, encoder, smoother);
  device.queue.submit([encoder.finish()]);
  const error = await device.popErrorScope();
  if (error) throw new Error(error.message);
  return read();
}

export async function fitOnDevice(device, data, options, choice) {
  const smoother = await createSmoother(device, { maxRows: Math.max(1, data.x.length), ...options });
  const rows = uploadRows(device, data);
  const result = await submitted(device, smoother, (encoder) => smoother.record(encoder, rows, choice));
  for (const owner of [smoother, rows.x, rows.y, rows.weights]) owner?.destroy();
  return result;
}

/**
 * The largest differences from float64, each as a share of what docs/gpu.md allows. All but `choice` are at the
 * device's own λ; that one is how far the curve is from the one that float64 would have chosen.
 */
export async function sharesOfTolerance(result, { x, y, weights }, { level, points, ...options }, choice = {}) {
  const settings = { knots: "uniform", ...options, weights };
  const own = await smooth(x, y, { ...settings, ...choice });
  const same = await own.refit({ lambda: own.lambda.map((_, p) => Math.exp(result.logLambda[p])) });
  const [band, chosen] = [same, own].map((fit) => fit.band(result.at, { level }));
  const rounding = 5e-7 * band.estimate.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const worst = (column, expected, share) =>
    Math.max(...expected.map((value, i) => Math.abs(column[i] - value) / (share * band.se[i] + rounding)));
  return {
    curve: worst(result.estimate, band.estimate, 0.02),
    band: Math.max(worst(result.lower, band.lower, 0.04), worst(result.upper, band.upper, 0.04)),
    se: Math.max(...band.se.map((se, i) => Math.abs(result.se[i] / se - 1))) / 0.01,
    edf: Math.abs(result.edf - same.edf) / 0.01,
    scale: Math.abs(result.scale / same.scale - 1) / 0.01,
    choice: worst(result.estimate, chosen.estimate, 0.1),
  };
}
