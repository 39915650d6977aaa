// Where a job's blocks lie on the device. Each kind of block has one buffer, an arena of 32-bit words.
// Items are interleaved in tiles: word j of an item lies beside word j of the others in its tile, so neighbouring
// invocations touch neighbouring addresses.
import { BLOCK_KINDS, type Block, type BlockKind, type Job, type Step, type View } from "../job.ts";
import { TooLargeError } from "./device.ts";

export interface Slot {
  kind: BlockKind;
  type: "f32" | "u32";
  offset: number;
}

export interface Layout {
  /** For each step, its blocks and its workspace by name. */
  slots: Record<string, Slot>[];
  offsets: Map<Block<View>, number>;
  /** Words in the shared arena, and in one item's record of each other arena. */
  words: Record<BlockKind, number>;
  /** Dispatches a chunk. */
  passes: number;
  tile: number;
  /** The most items in one chunk: a whole number of tiles. */
  capacity: number;
}

const WIDEST_TILE = 32;
export const WORKGROUP_SIZE = 64;

/** Arenas are kept this small, unless one item needs more. Inputs and outputs also cost the host time to copy. */
const ARENA_BYTES = { input: 2 ** 23, scratch: 2 ** 25, tally: 2 ** 25, output: 2 ** 23 };

export function bindingBytes({ maxStorageBufferBindingSize, maxBufferSize }: GPUSupportedLimits): number {
  return Math.min(maxStorageBufferBindingSize, maxBufferSize, 2 ** 31);
}

export function layOut({ steps, items }: Job, limits: GPUSupportedLimits): Layout {
  // Word 0 of an input record says to skip the item, and an output record starts with a status and a receipt.
  const words = { shared: 0, input: 1, scratch: 0, tally: 0, output: 2 };
  const offsets = new Map<Block<View>, number>();
  const reserve = (kind: BlockKind, length: number): number => {
    words[kind] += length;
    return words[kind] - length;
  };
  const slotsOf = ({ kernel, blocks, shape }: Step): Record<string, Slot> => {
    const slots: Record<string, Slot> = {};
    for (const [name, block] of Object.entries(blocks)) {
      const { kind, view } = block;
      const offset = offsets.get(block) ?? reserve(kind, view.length);
      offsets.set(block, offset);
      slots[name] = { kind, type: kind === "tally" || view instanceof Uint32Array ? "u32" : "f32", offset };
    }
    for (const [name, { kind, length }] of Object.entries(kernel.workspace?.(shape) ?? {})) {
      slots[name] = { kind, type: kind === "tally" ? "u32" : "f32", offset: reserve(kind, length) };
    }
    return slots;
  };
  const slots = steps.map(slotsOf);

  const allowed = bindingBytes(limits);
  const passes = steps.flatMap(({ kernel, shape }) => kernel.passes(shape)).filter((pass) => pass.lanes > 0);
  const lanes = Math.max(...passes.map((pass) => pass.lanes));
  let most = Math.min(2 ** 30, WORKGROUP_SIZE * limits.maxComputeWorkgroupsPerDimension ** 2) / lanes;
  for (const kind of BLOCK_KINDS) {
    const bytes = 4 * words[kind];
    if (bytes > allowed)
      throw new TooLargeError(`the job needs ${bytes} bytes in one buffer; the GPU allows ${allowed}`);
    if (kind !== "shared") most = Math.min(most, Math.max(1, Math.min(allowed, ARENA_BYTES[kind]) / bytes));
  }
  if (most < 1) throw new TooLargeError(`an item needs ${lanes} invocations, more than the GPU can dispatch`);
  const tile = Math.min(WIDEST_TILE, 2 ** Math.floor(Math.log2(Math.min(most, items))));
  const capacity = tile * Math.min(Math.floor(most / tile), Math.ceil(items / tile));
  return { slots, offsets, words, passes: passes.length, tile, capacity };
}

/** Where word 0 of an item's record is. Its word j is j·tile further on. */
export function recordStart(slot: number, words: number, tile: number): number {
  return (slot - (slot % tile)) * words + (slot % tile);
}
