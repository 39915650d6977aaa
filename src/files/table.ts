// Reads a table, as people and programs save one, into typed columns. It runs in a browser as it does in Node.
import { InputError } from "../data/errors.ts";
import { type BuildOptions, type ColumnRequest, type FileTable, type OpenFile, TableBuilder } from "./builder.ts";
import type { CellOptions } from "./cells.ts";
import { decode } from "./decode.ts";
import { openDelimited } from "./delimited.ts";
import { openContent, SAVE_AS_CSV } from "./formats.ts";
import { openJson } from "./json.ts";
import { type ByteSource, peek, type StreamOptions, storedBytes } from "./source.ts";

export type { ColumnRequest, FileTable };

export interface ReadOptions extends CellOptions {
  delimiter?: string;
}

export interface OpenOptions extends ReadOptions, BuildOptions, StreamOptions {}

export interface TableFile {
  /** Of the columns that hold anything. V1, V2, … where the file gives no name, or gives one twice. */
  names: string[];
  /**
   * Reads the rest of the file, once. Only the columns asked for are read, so a fault in another does no harm. A column
   * that is asked for twice has the type of its first request. With no requests it gives every column, and one with a
   * fault is text or is left out, with a note.
   */
  read(requests?: readonly ColumnRequest[]): Promise<FileTable>;
  /** Lets go of a file that will not be read. */
  close(): void;
}

const START_CHARACTERS = 1000;
/** Comments, and the fence of a block copied from Markdown. */
const PREAMBLE = /^((\/\/|#|```).*\s+)+/;
/** A header may start with a bracket too, as in [s],[m]. */
const JSON_START = /^(\[\s*([[{]|\]?$|[-\d][^\n\]]*,)|\{\s*($|["'}]|\w+\s*:))/;

async function openFormat(file: string, stored: AsyncGenerator<Uint8Array>, delimiter?: string): Promise<OpenFile> {
  const content = await openContent(file, stored);
  if (content.isArrow) return (await import("./arrow.ts")).openArrow(file, content.bytes);
  let count = 0;
  const { head, all } = await peek(decode(file, content), ({ length }) => {
    count += length;
    return count >= START_CHARACTERS;
  });
  const start = head.join("").slice(0, START_CHARACTERS).trim();
  if (/^<(\?xml|!doctype|html|table)\b/i.test(start)) throw new InputError(`${file} is HTML or XML; ${SAVE_AS_CSV}`);
  return JSON_START.test(start.replace(PREAMBLE, "")) ? openJson(file, all) : openDelimited(file, all, delimiter);
}

/** Reads as far as the header. */
export async function openTable(source: ByteSource, options: OpenOptions = {}): Promise<TableFile> {
  const stored = storedBytes(source, options);
  const close = (): void => void stored.return().catch(() => {});
  // Dropped once it is read, since it may hold the whole file.
  let opened: OpenFile | undefined = await openFormat(source.name, stored, options.delimiter).catch((error) => {
    close();
    throw error;
  });
  const { names } = opened;

  async function read(requests?: readonly ColumnRequest[]): Promise<FileTable> {
    const file = opened;
    opened = undefined;
    if (!file) throw new Error(`${source.name} has been read already`);
    const distinct =
      requests?.filter(([name], i) => requests.findIndex(([other]) => other === name) === i) ??
      names.map((name): ColumnRequest => [name, "any"]);
    try {
      options.signal?.throwIfAborted();
      return await file.read(new TableBuilder(source.name, distinct, options, requests === undefined));
    } finally {
      close();
    }
  }
  return { names, read, close };
}

export async function readTable(
  source: ByteSource,
  requests?: readonly ColumnRequest[],
  options?: OpenOptions,
): Promise<FileTable> {
  return (await openTable(source, options)).read(requests);
}
