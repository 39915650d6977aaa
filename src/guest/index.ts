export type { GpuColumn, GpuRows } from "./columns.ts";
export type { LambdaOptions, SmootherOptions } from "./options.ts";
export { POINT_LAYOUT, readSummary, SmoothStatus, type SmoothSummary, WGSL_TYPES } from "./output.ts";
export { createSmoother, type Smoother } from "./smoother.ts";
