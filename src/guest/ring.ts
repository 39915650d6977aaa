// The uniforms of recordings that may not have run yet. queue.writeBuffer lands ahead of every encoder that is still
// open, so each recording needs a place of its own. A guest cannot see when an encoder is submitted, so places are
// reused in turn, and a ticket lets the device tell if that came too soon.
import { InputError } from "../data/errors.ts";
import type { Pass } from "./passes.ts";
import { FLOAT_FIELDS, type ShapeValues, WHOLE_FIELDS } from "./programs.ts";

/** An alignment of uniforms that every device accepts. */
export const SLOT_BYTES = 256;
const SLOT_WORDS = SLOT_BYTES / 4;
/** The most passes in a recording: 21, and 5 folds for 2²⁴ rows in one interval. */
const SLOTS = 26;
const PLACES = 128;
/** A prime, so that no round number of recordings brings the same ticket back. */
const TICKETS = 13;
export const RING_BYTES: number = PLACES * SLOTS * SLOT_BYTES;

export class Ring {
  private recordings = 0;
  private readonly firstIn = new WeakMap<GPUCommandEncoder, number>();
  private readonly words = new Uint32Array(SLOTS * SLOT_WORDS);
  private readonly floats = new Float32Array(this.words.buffer);

  constructor(
    private readonly queue: GPUQueue,
    private readonly buffer: GPUBuffer,
    private readonly common: ShapeValues,
    offsets: number[],
  ) {
    for (let slot = 0; slot < SLOTS; slot++) {
      this.words.set(offsets, slot * SLOT_WORDS + WHOLE_FIELDS.length + FLOAT_FIELDS.length);
    }
  }

  /** Uploads the passes' shapes. The last pass is at byte `start`, and each earlier one a slot further on. */
  write(encoder: GPUCommandEncoder, passes: Pass[]): { start: number; ticket: number } {
    const first = this.firstIn.get(encoder) ?? this.recordings;
    if (this.recordings - first >= PLACES) {
      throw new InputError(`this encoder has been open for ${PLACES} recordings; submit it, and start another`);
    }
    this.firstIn.set(encoder, first);
    const start = (this.recordings % PLACES) * SLOTS * SLOT_BYTES;
    const ticket = 1 + (Math.floor(this.recordings++ / PLACES) % TICKETS);
    // Backwards, so that the pass that checks the ticket has the same slot in every kind of recording.
    passes.forEach(({ shape }, i) => {
      const values = { ...this.common, ...shape, ticket };
      let at = (passes.length - 1 - i) * SLOT_WORDS;
      for (const name of WHOLE_FIELDS) this.words[at++] = values[name] ?? 0;
      for (const name of FLOAT_FIELDS) this.floats[at++] = values[name] ?? 0;
    });
    this.queue.writeBuffer(this.buffer, start, this.words.buffer, 0, passes.length * SLOT_BYTES);
    return { start, ticket };
  }
}
