// A file as a stream of bytes, from a disk, a pipe or a browser.
import { InputError } from "../data/errors.ts";

export interface ByteSource {
  /** For messages. */
  name: string;
  /** Cut anywhere, and read once. A chunk must stay as it is after it has been handed over. */
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array> | ReadableStream<Uint8Array>;
  /** In bytes as stored, if it is known. */
  size?: number;
}

export interface ReadProgress {
  /** As stored, and so before any gzip is undone. */
  bytes: number;
  /** From 0 to 1, if the size is known. */
  fraction?: number;
}

export interface StreamOptions {
  signal?: AbortSignal;
  onProgress?: (progress: ReadProgress) => void;
}

/** Text decoded from this much is short-lived garbage, which is the cheap kind. */
const BLOCK_BYTES = 65_536;
const LONGEST_TURN_MS = 50;

/** Safari's streams are not iterable. */
async function* chunksOf(stream: ReadableStream<Uint8Array>): AsyncGenerator<Uint8Array> {
  const reader = stream.getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } finally {
    reader.cancel().catch(() => {});
  }
}

async function* inBlocks({ chunks }: ByteSource): AsyncGenerator<Uint8Array> {
  for await (const chunk of "getReader" in chunks ? chunksOf(chunks) : chunks) {
    for (let at = 0; at < chunk.length; at += BLOCK_BYTES) yield chunk.subarray(at, at + BLOCK_BYTES);
  }
}

/** The stored bytes. An abort is heard even while a pipe has nothing to give. */
export async function* storedBytes(source: ByteSource, options: StreamOptions): AsyncGenerator<Uint8Array, void> {
  const { signal, onProgress } = options;
  const blocks = inBlocks(source);
  let interrupt: (reason: unknown) => void = () => {};
  const onAbort = (): void => interrupt(signal?.reason);
  signal?.addEventListener("abort", onAbort);
  try {
    for (let bytes = 0, turn = performance.now(); ; ) {
      signal?.throwIfAborted();
      const { done, value } = await new Promise<IteratorResult<Uint8Array>>((resolve, reject) => {
        interrupt = reject;
        blocks.next().then(resolve, reject);
      });
      if (done) return;
      bytes += value.length;
      onProgress?.({ bytes, fraction: source.size ? Math.min(1, bytes / source.size) : undefined });
      yield value;
      if (performance.now() - turn < LONGEST_TURN_MS) continue;
      // Chunks that are already in memory would never let a page paint.
      await new Promise((resolve) => setTimeout(resolve));
      turn = performance.now();
    }
  } finally {
    signal?.removeEventListener("abort", onAbort);
    blocks.return(undefined).catch(() => {});
  }
}

/** Takes items until one is `enough`. `all` gives them again, and then the rest. */
export async function peek<T>(
  items: AsyncGenerator<T>,
  enough: (item: T) => boolean,
): Promise<{ head: T[]; all: AsyncGenerator<T> }> {
  const head: T[] = [];
  for (let next = await items.next(); !next.done; next = await items.next()) {
    head.push(next.value);
    if (enough(next.value)) break;
  }
  async function* all(): AsyncGenerator<T> {
    yield* head;
    yield* items;
  }
  return { head, all: all() };
}

export function joinBytes(parts: Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(parts.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}

export async function* gunzip(file: string, stored: AsyncGenerator<Uint8Array>): AsyncGenerator<Uint8Array> {
  const { readable, writable } = new DecompressionStream("gzip");
  let failure: { ofSource: unknown } | undefined;
  const next = (): Promise<IteratorResult<Uint8Array>> =>
    stored.next().catch((error) => {
      failure = { ofSource: error };
      throw error;
    });
  // By hand, since pipeThrough in Node takes in thousands of chunks before it gives out one.
  const writer = writable.getWriter();
  async function feed(): Promise<void> {
    for (let block = await next(); !block.done; block = await next()) await writer.write(block.value as BufferSource);
    await writer.close();
  }
  feed().catch((error) => writer.abort(error).catch(() => {}));
  try {
    yield* inBlocks({ name: file, chunks: readable });
  } catch (error) {
    throw failure ? failure.ofSource : new InputError(`${file} is a damaged gzip file (${(error as Error).message})`);
  }
}
