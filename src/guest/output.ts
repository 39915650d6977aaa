// The layouts of the two buffers that an app reads. shaders/guest/report.wgsl writes them.
import { reject } from "../data/checks.ts";
import { named } from "../data/errors.ts";

/** The summary's status word. Unless it is `fitted` or `noiseless`, the curve and the band are NaN. */
export const SmoothStatus = {
  fitted: 0,
  /** Too few rows in the range, or all at one x. Also the status before anything has been recorded. */
  tooFewPoints: 1,
  /** An infinite value, a negative weight, |y| above 1e18 or a weight above 1e30. */
  invalidInput: 2,
  /** Float32 cannot be trusted with these rows at this λ. `smooth` can fit them. */
  needsFloat64: 3,
  /** The noise is near float32's rounding. The curve follows the rows, but λ, edf, scale and the band are rough. */
  noiseless: 4,
  /** The commands were submitted after their settings had been reused. Record the rows again. */
  stale: 5,
} as const;

/** WGSL declarations to put in front of a shader that reads `curve` or `summary`. */
export const WGSL_TYPES: string = `struct SplineryPoint {
  x: f32,
  estimate: f32,
  lower: f32,
  upper: f32,
  se: f32,
}

struct SplinerySummary {
  status: u32,
  n: u32,
  missing: u32,
  outside: u32,
  lambda: vec2f,
  log_lambda: vec2f,
  edf: f32,
  scale: f32,
  multiplier: f32,
}
`;

export const POINT_BYTES = 20;
export const SUMMARY_BYTES = 48;

/** `curve` as a vertex buffer: x at location 0, and (estimate, lower, upper, se) at location 1. */
export const POINT_LAYOUT: GPUVertexBufferLayout = {
  arrayStride: POINT_BYTES,
  attributes: [
    { shaderLocation: 0, offset: 0, format: "float32" },
    { shaderLocation: 1, offset: 4, format: "float32x4" },
  ],
};

export interface SmoothSummary {
  /** One of `SmoothStatus`. */
  status: number;
  /** Rows in the fit, rows left out for a NaN, and rows left out for an x outside the range. */
  n: number;
  missing: number;
  outside: number;
  /** In the user's units. The second is 0 unless there are two penalties. */
  lambda: [number, number];
  /** Their natural logs, which hold a λ past the range of a float32. */
  logLambda: [number, number];
  edf: number;
  /** σ². */
  scale: number;
  /** The band is the estimate ± this many standard errors. */
  multiplier: number;
}

/** Decodes a copy of `summary`, for an app that chooses to read it back. */
export function readSummary(bytes: ArrayBuffer): SmoothSummary {
  if (!(bytes?.byteLength >= SUMMARY_BYTES) || ArrayBuffer.isView(bytes)) {
    named("readSummary", () => reject("bytes", bytes, `an ArrayBuffer of at least ${SUMMARY_BYTES} bytes`));
  }
  const [status, n, missing, outside] = new Uint32Array(bytes, 0, 4);
  const [u, v, logU, logV, edf, scale, multiplier] = new Float32Array(bytes, 16, 7);
  return { status, n, missing, outside, lambda: [u, v], logLambda: [logU, logV], edf, scale, multiplier };
}
