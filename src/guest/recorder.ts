// A smoother's buffers, and the commands that it adds to an encoder.
import { TooLargeError } from "../engine/gpu/device.ts";
import { bindingBytes, WORKGROUP_SIZE } from "../engine/gpu/layout.ts";
import type { Choice } from "../fit/options.ts";
import type { Blocks } from "./blocks.ts";
import { ColumnGroups, type Rows } from "./columns.ts";
import type { Settings } from "./options.ts";
import { POINT_BYTES, SUMMARY_BYTES } from "./output.ts";
import { fitPasses, rowPasses } from "./passes.ts";
import type { Entry, Programs } from "./programs.ts";
import { RING_BYTES, Ring, SLOT_BYTES } from "./ring.ts";

/** GPUBufferUsage by value: in Node that global may not exist. */
const [COPY_SRC, COPY_DST, VERTEX, UNIFORM, STORAGE] = [0x04, 0x08, 0x20, 0x40, 0x80];

export class Recorder {
  readonly curve: GPUBuffer;
  readonly summary: GPUBuffer;
  private readonly owned: GPUBuffer[];
  private readonly ring: Ring;
  private readonly group: GPUBindGroup;
  private readonly columnGroups: ColumnGroups;

  constructor(
    { gpu: { device }, layouts }: Programs,
    private readonly pipelines: Record<Entry, GPUComputePipeline>,
    private readonly settings: Settings,
    private readonly blocks: Blocks,
  ) {
    const { label, basis, choice, points } = settings;
    const [needed, allowed] = [4 * blocks.workWords, bindingBytes(device.limits)];
    if (needed > allowed) {
      throw new TooLargeError(
        `the smoother needs ${needed} bytes in one buffer; the GPU allows ${allowed}. Lower maxRows`,
      );
    }
    const buffer = (name: string, size: number, usage: number): GPUBuffer =>
      device.createBuffer({ label: `${label} ${name}`, size, usage });
    const shapes = buffer("shapes", RING_BYTES, UNIFORM | COPY_DST);
    const tables = buffer("tables", blocks.tables.byteLength, STORAGE | COPY_DST);
    const work = buffer("work", needed, STORAGE);
    this.summary = buffer("summary", SUMMARY_BYTES, STORAGE | UNIFORM | VERTEX | COPY_SRC);
    this.curve = buffer("curve", points * POINT_BYTES, STORAGE | VERTEX | COPY_SRC);
    this.owned = [shapes, tables, work, this.summary, this.curve];
    device.queue.writeBuffer(tables, 0, blocks.tables.buffer);

    const entries = this.owned.map((own, binding) => ({
      binding,
      resource: { buffer: own, size: own === shapes ? SLOT_BYTES : own.size },
    }));
    this.group = device.createBindGroup({ label: `${label} buffers`, layout: layouts[0], entries });
    this.columnGroups = new ColumnGroups(device, layouts[1], `${label} columns`);
    const common = {
      k: basis.size,
      intervals: basis.intervals,
      scale_is_known: +(choice.scale !== undefined),
      log_scale: Math.log(choice.scale ?? 1),
    };
    this.ring = new Ring(device.queue, shapes, common, blocks.offsets);
  }

  /** Adds one compute pass. Without rows, it starts from the system that the last ones left. */
  encode(encoder: GPUCommandEncoder, choice: Choice, rows?: Rows): void {
    const { settings, blocks } = this;
    const passes = [...(rows ? rowPasses(settings, rows, blocks.partialHalf) : []), ...fitPasses(settings, choice)];
    const { start, ticket } = this.ring.write(encoder, passes);
    const compute = encoder.beginComputePass({ label: `${settings.label} ${rows ? "record" : "refit"}` });
    if (rows) compute.setBindGroup(1, this.columnGroups.get(rows));
    passes.forEach(({ entry, shape }, i) => {
      compute.setPipeline(this.pipelines[entry]);
      compute.setBindGroup(0, this.group, [start + (passes.length - 1 - i) * SLOT_BYTES]);
      compute.dispatchWorkgroups(Math.ceil(shape.lanes / WORKGROUP_SIZE), entry === "report" ? ticket : 1);
    });
    compute.end();
  }

  destroy(): void {
    for (const buffer of this.owned) buffer.destroy();
  }
}
