// A smoother's pipelines. The numerical kernels are the engine's own; only their blocks' accessors differ.
import anchor from "../../shaders/guest/anchor.wgsl";
import columns from "../../shaders/guest/columns.wgsl";
import frame from "../../shaders/guest/frame.wgsl";
import report from "../../shaders/guest/report.wgsl";
import rows from "../../shaders/guest/rows.wgsl";
import search from "../../shaders/guest/search.wgsl";
import sort from "../../shaders/guest/sort.wgsl";
import inverseLibrary from "../../shaders/lib/inverse.wgsl";
import windowLibrary from "../../shaders/lib/window.wgsl";
import { Gpu } from "../engine/gpu/device.ts";
import { choose } from "../kernels/choose.ts";
import { CRITERIA } from "../kernels/criteria.ts";
import { reduce } from "../kernels/reduce.ts";
import { solve } from "../kernels/solve.ts";
import { penaltiesOf } from "../model/penalties.ts";
import { BLOCK, COUNTERS, CRITICAL, RUN, SCRATCH, TABLES } from "./blocks.ts";
import type { Settings } from "./options.ts";
import { WGSL_TYPES } from "./output.ts";

const SORTING = [columns, sort];
const REDUCING = [columns, reduce.shader, rows];
const ANCHORING = [windowLibrary, anchor];
const CHOOSING = [choose.shader, search];
const REPORTING = [WGSL_TYPES, windowLibrary, inverseLibrary, report];

const SOURCES = {
  count: SORTING,
  sum_lanes: SORTING,
  sum_blocks: SORTING,
  sum_intervals: SORTING,
  scatter: SORTING,
  rotate_rows: REDUCING,
  fold: REDUCING,
  combine: REDUCING,
  detrend: ANCHORING,
  adopt: ANCHORING,
  recentre: ANCHORING,
  scan: CHOOSING,
  decide: CHOOSING,
  solve: [solve.shader],
  report: REPORTING,
  evaluate: REPORTING,
};
export type Entry = keyof typeof SOURCES;

/** The uniform `shape` holds these whole numbers, then these floats, then the offset of each block. */
export const WHOLE_FIELDS = [
  "lanes",
  "always",
  "strict",
  "sampling",
  "record",
  "ticket",
  "k",
  "intervals",
  "count",
  "chunks",
  "runs",
  "partial_from",
  "partial_to",
  "x_start",
  "x_stride",
  "y_start",
  "y_stride",
  "weight_start",
  "weight_stride",
  "goal",
  "given",
  "points_u",
  "points_v",
  "scale_is_known",
] as const;
export const FLOAT_FIELDS = ["log_lambda_u", "log_lambda_v", "edf", "log_scale"] as const;
export type ShapeValues = Partial<Record<(typeof WHOLE_FIELDS)[number] | (typeof FLOAT_FIELDS)[number], number>>;

function accessors(name: string, type: "f32" | "u32"): string {
  const [from, to] = name === "partial" ? ["shape.partial_from + i", "shape.partial_to + i"] : ["i", "i"];
  return `fn ${name}(i: u32) -> ${type} { return bitcast<${type}>(work[shape.${name}_offset + ${from}]); }
fn set_${name}(i: u32, value: ${type}) { work[shape.${name}_offset + ${to}] = bitcast<u32>(value); }`;
}

/** The same for any range, k and number of rows, so that one compilation serves many smoothers. */
function programText(entry: Entry, { basis, choice }: Settings): string {
  const { W, P, M, LOWEST } = penaltiesOf(basis).shape;
  const criterion = SOURCES[entry] === CHOOSING ? CRITERIA[choice.criterion as keyof typeof CRITERIA].code : 0;
  const constants = { W, P, M, LOWEST, RESTRICT: 0, SPAN: basis.span, STEP: basis.step, CRITERION: criterion };
  const fields = [
    ...WHOLE_FIELDS.map((name) => `${name}: u32`),
    ...FLOAT_FIELDS.map((name) => `${name}: f32`),
    ...[...TABLES, ...COUNTERS, ...SCRATCH].map((name) => `${name}_offset: u32`),
  ];
  return [
    `struct Shape { ${fields} }`,
    ...Object.entries({ ...constants, BLOCK, SAMPLE: RUN, CRITICAL }).map(([name, is]) => `const ${name} = ${is}u;`),
    ...TABLES.map((name) => `fn ${name}(i: u32) -> f32 { return bitcast<f32>(tables[shape.${name}_offset + i]); }`),
    ...COUNTERS.map((name) => accessors(name, "u32")),
    ...SCRATCH.map((name) => accessors(name, "f32")),
    "fn restriction(i: u32) -> f32 { return 0.0; }",
    `fn run_lane(lane: u32) { ${entry}(lane); }`,
    frame,
    ...SOURCES[entry],
  ].join("\n");
}

/** GPUShaderStage.COMPUTE by value: in Node that global may not exist. */
const COMPUTE = 0x4;
const READ_ONLY = { type: "read-only-storage" } as const;
const WRITTEN = { type: "storage" } as const;

/** What the smoothers on one device share. None of it holds device memory that could be freed. */
export class Programs {
  private static readonly known = new WeakMap<GPUDevice, Programs>();
  readonly gpu: Gpu;
  /** Group 0 is a smoother's own buffers, and group 1 the app's columns. */
  readonly layouts: GPUBindGroupLayout[];
  private readonly compiled = new Map<string, Promise<GPUComputePipeline>>();

  static of(device: GPUDevice): Programs {
    if (!Programs.known.has(device)) Programs.known.set(device, new Programs(device));
    return Programs.known.get(device) as Programs;
  }

  private constructor(device: GPUDevice) {
    this.gpu = new Gpu(device, false);
    const groups: GPUBufferBindingLayout[][] = [
      [{ type: "uniform", hasDynamicOffset: true }, READ_ONLY, WRITTEN, WRITTEN, WRITTEN],
      [READ_ONLY, READ_ONLY, READ_ONLY],
    ];
    this.layouts = groups.map((buffers, group) => {
      const entries = buffers.map((buffer, binding) => ({ binding, visibility: COMPUTE, buffer }));
      return device.createBindGroupLayout({ label: `splinery group ${group}`, entries });
    });
  }

  private pipeline(entry: Entry, code: string): Promise<GPUComputePipeline> {
    let pipeline = this.compiled.get(code);
    if (!pipeline) {
      const { device } = this.gpu;
      const label = `splinery ${entry}`;
      // A refit binds none of the app's buffers, which may be gone by then.
      const bindGroupLayouts = this.layouts.slice(0, SOURCES[entry].includes(columns) ? 2 : 1);
      const layout = device.createPipelineLayout({ label, bindGroupLayouts });
      const compute = { module: device.createShaderModule({ label, code }), entryPoint: "main" };
      pipeline = device.createComputePipelineAsync({ label, layout, compute });
      this.compiled.set(code, pipeline);
      pipeline.catch(() => this.compiled.delete(code));
    }
    return pipeline;
  }

  compile(settings: Settings): Promise<Record<Entry, GPUComputePipeline>> {
    return this.gpu.guard(async () => {
      const entries = Object.keys(SOURCES) as Entry[];
      const pipelines = entries.map(async (entry) => [entry, await this.pipeline(entry, programText(entry, settings))]);
      return Object.fromEntries(await Promise.all(pipelines));
    });
  }
}
