// The buffers and bind groups of one job, and the commands for one chunk of it.
import { BLOCK_KINDS, type BlockKind, type Job, type Pass } from "../job.ts";
import { Usage } from "./buffers.ts";
import type { Gpu } from "./device.ts";
import { type Layout, WORKGROUP_SIZE } from "./layout.ts";
import { programText, shapeFields } from "./program.ts";
import type { Traffic } from "./report.ts";

interface Dispatch {
  pass: Pass;
  pipeline: GPUComputePipeline;
  group: GPUBindGroup;
}

/** Room for 128 fields, and an alignment of uniforms that every device accepts. */
const SHAPE_BYTES = 512;
const FRAME_BYTES = 32;
/** GPUMapMode.READ by value. */
const MAP_READ = 0x1;

export class Submitter {
  private readonly taken: GPUBuffer[] = [];
  private readonly freeReadBacks: GPUBuffer[] = [];
  private arenas!: Record<BlockKind, GPUBuffer>;
  private frame!: GPUBuffer;
  private dispatches: Dispatch[] = [];

  constructor(
    private readonly gpu: Gpu,
    private readonly job: Job,
    private readonly layout: Layout,
    private readonly traffic: Traffic,
  ) {}

  private take(label: string, usage: number, bytes: number): GPUBuffer {
    const buffer = this.gpu.buffers.take(label, usage, bytes);
    this.taken.push(buffer);
    return buffer;
  }

  private upload(buffer: GPUBuffer, offset: number, words: Uint32Array<ArrayBuffer>): void {
    this.gpu.device.queue.writeBuffer(buffer, offset, words.buffer, words.byteOffset, words.byteLength);
    this.traffic.bytesUploaded += words.byteLength;
  }

  private arenaBytes(kind: BlockKind, items: number = this.layout.capacity): number {
    return Math.max(4, 4 * this.layout.words[kind] * (kind === "shared" ? 1 : items));
  }

  prepare(sharedWords: Uint32Array<ArrayBuffer>): Promise<void> {
    const { gpu, job, layout } = this;
    return gpu.guard(async () => {
      const arenas = BLOCK_KINDS.map((kind) => [kind, this.take(kind, Usage.storage, this.arenaBytes(kind))]);
      this.arenas = Object.fromEntries(arenas);
      this.frame = this.take("frame", Usage.uniform, FRAME_BYTES);
      this.upload(this.arenas.shared, 0, sharedWords);
      const passes = job.steps.flatMap((step, at) =>
        step.kernel
          .passes(step.shape)
          .filter((pass) => pass.lanes > 0)
          .map((pass) => ({
            step,
            pass,
            slots: layout.slots[at],
            key: `${at} ${pass.entry} ${pass.lanes} ${pass.round}`,
          })),
      );
      // A chain repeats a few passes thousands of times.
      const distinct = [...new Map(passes.map((own) => [own.key, own])).values()];
      const shapes = this.take("shapes", Usage.uniform, distinct.length * SHAPE_BYTES);
      const dispatches = distinct.map(async ({ step, pass, slots, key }, at): Promise<[string, Dispatch]> => {
        const label = `splinery ${step.kernel.name} ${pass.entry}`;
        const fields = shapeFields(step, slots, pass).map(([, value]) => value);
        this.upload(shapes, at * SHAPE_BYTES, Uint32Array.from(fields));
        const entries = [
          ...BLOCK_KINDS.map((kind) => ({ buffer: this.arenas[kind], size: this.arenaBytes(kind) })),
          { buffer: this.frame },
          { buffer: shapes, offset: at * SHAPE_BYTES, size: SHAPE_BYTES },
        ].map((resource, binding) => ({ binding, resource }));
        const group = gpu.device.createBindGroup({ label, layout: gpu.pipelines.layout().group, entries });
        return [key, { pass, group, pipeline: await gpu.pipelines.get(label, programText(step, slots, pass.entry)) }];
      });
      const byKey = new Map(await Promise.all(dispatches));
      this.dispatches = passes.map(({ key }) => byKey.get(key) as Dispatch);
    });
  }

  private encodePasses(encoder: GPUCommandEncoder, slots: number): void {
    const widest = this.gpu.device.limits.maxComputeWorkgroupsPerDimension;
    const compute = encoder.beginComputePass({ label: "splinery" });
    for (const { pass, pipeline, group } of this.dispatches) {
      const invocations = slots * pass.lanes;
      const workgroups = Math.ceil(invocations / WORKGROUP_SIZE);
      const rows = Math.ceil(workgroups / widest);
      compute.setPipeline(pipeline);
      compute.setBindGroup(0, group);
      compute.dispatchWorkgroups(Math.ceil(workgroups / rows), rows);
      this.traffic.invocations += invocations;
      this.traffic.widestDispatch = Math.max(this.traffic.widestDispatch, invocations);
    }
    compute.end();
  }

  /** Runs every step for a chunk, in one submission, and resolves to its output records. */
  submit(first: number, count: number, inputWords: Uint32Array<ArrayBuffer>): Promise<ArrayBuffer> {
    const { gpu, job, arenas, traffic } = this;
    const { tile, words } = this.layout;
    const slots = Math.ceil(count / tile) * tile;
    const bytes = this.arenaBytes("output", slots);
    return gpu.guard(async () => {
      const readBack = this.freeReadBacks.pop() ?? this.take("read-back", Usage.readBack, this.arenaBytes("output"));
      const frame = [first, count, job.seed ?? 0, tile, words.input, words.scratch, words.tally, words.output];
      this.upload(this.frame, 0, Uint32Array.from(frame));
      this.upload(arenas.input, 0, inputWords);
      const encoder = gpu.device.createCommandEncoder({ label: "splinery" });
      encoder.clearBuffer(arenas.tally, 0, this.arenaBytes("tally", slots));
      encoder.clearBuffer(arenas.output, 0, bytes);
      this.encodePasses(encoder, slots);
      encoder.copyBufferToBuffer(arenas.output, 0, readBack, 0, bytes);
      gpu.device.queue.submit([encoder.finish()]);
      traffic.submissions++;
      await readBack.mapAsync(MAP_READ, 0, bytes);
      const results = readBack.getMappedRange(0, bytes).slice(0);
      readBack.unmap();
      this.freeReadBacks.push(readBack);
      traffic.readBacks++;
      traffic.bytesRead += bytes;
      return results;
    });
  }

  /** After a failure or an abort the buffers may be invalid or in use, so they are not pooled. */
  release(reusable: boolean): void {
    for (const buffer of this.taken.splice(0)) {
      if (reusable) this.gpu.buffers.give(buffer);
      else buffer.destroy();
    }
  }
}
