// A file as a stream of bytes, from a disk, a pipe or a browser.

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

/** Safari's streams are not iterable. */
export async function* chunksOf(stream: ReadableStream<Uint8Array>): AsyncGenerator<Uint8Array> {
  const reader = stream.getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } finally {
    reader.cancel().catch(() => {});
  }
}
