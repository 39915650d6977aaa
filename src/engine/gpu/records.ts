// Between a job's float64 blocks and the 32-bit words of the device's arenas.
import { type Block, blocksOf, type Job, Status, type View } from "../job.ts";
import { type Layout, recordStart } from "./layout.ts";

export class Records {
  private readonly inputs: [View, offset: number][];
  private readonly outputs: [View, offset: number][];
  private readonly words: Uint32Array<ArrayBuffer>;
  private readonly floats: Float32Array;

  constructor(
    private readonly job: Job,
    private readonly layout: Layout,
  ) {
    const placed = (block: Block<View>): [View, number] => [block.view, layout.offsets.get(block) as number];
    this.inputs = blocksOf(job.steps, "input").map(placed);
    this.outputs = blocksOf(job.steps, "output").map(placed);
    this.words = new Uint32Array(layout.capacity * layout.words.input);
    this.floats = new Float32Array(this.words.buffer);
  }

  packShared(): Uint32Array<ArrayBuffer> {
    const words = new Uint32Array(this.layout.words.shared);
    const floats = new Float32Array(words.buffer);
    for (const [{ kind, view }, offset] of this.layout.offsets) {
      if (kind === "shared") (view instanceof Uint32Array ? words : floats).set(view, offset);
    }
    return words;
  }

  /** Loads a run of items, and notes their statuses. The words it returns last until the next call. */
  packInputs(first: number, statuses: Uint8Array): Uint32Array<ArrayBuffer> {
    const { job, words, floats, layout } = this;
    const { tile } = layout;
    for (let slot = 0; slot < statuses.length; slot++) {
      const start = recordStart(slot, layout.words.input, tile);
      statuses[slot] = job.load ? job.load(first + slot) : Status.fitted;
      words[start] = statuses[slot];
      for (const [view, offset] of this.inputs) {
        const at = start + offset * tile;
        if (view instanceof Uint32Array) for (let i = 0; i < view.length; i++) words[at + i * tile] = view[i];
        else for (let i = 0; i < view.length; i++) floats[at + i * tile] = view[i];
      }
    }
    return words.subarray(0, Math.ceil(statuses.length / tile) * tile * layout.words.input);
  }

  /** What the device says of an item, or nothing if that makes no sense or the receipt lacks a pass. */
  statusOf(results: Uint32Array, slot: number, item: number): number | undefined {
    const { tile, words, passes } = this.layout;
    const start = recordStart(slot, words.output, tile);
    if (results[start] === Status.needsFloat64) return Status.needsFloat64;
    const isComplete = results[start + tile] === Math.imul(passes, item + 1) >>> 0;
    return isComplete && results[start] === Status.fitted ? Status.fitted : undefined;
  }

  /** Fills the output blocks, and says whether every number is finite. */
  unpackOutputs(results: Float32Array, slot: number): boolean {
    const { tile, words } = this.layout;
    const start = recordStart(slot, words.output, tile);
    let total = 0;
    for (const [view, offset] of this.outputs) {
      for (let i = 0, at = start + offset * tile; i < view.length; i++, at += tile) {
        view[i] = results[at];
        total += results[at];
      }
    }
    return Number.isFinite(total);
  }
}
