// Reads Arrow's IPC file and stream formats. It is imported only for such a file.
import {
  type Codec,
  type Column,
  CompressionType,
  getCompressionCodec,
  setCompressionCodec,
  type Table,
  Type,
  tableFromIPC,
} from "@uwdata/flechette";
import { decompress as fromZstd } from "fzstd";
import lz4 from "lz4js";
import { InputError, quote } from "../data/errors.ts";
import { checkArrow, checkLz4Frame } from "./arrow-check.ts";
import type { FileTable, OpenFile, TableBuilder } from "./builder.ts";
import { asDates, isTextType } from "./columns.ts";
import { dateText, hasTimeOfDay } from "./dates.ts";
import { checkFileLimit, checkTableSize } from "./limits.ts";
import { distinctNames, placeFinder, refuseName } from "./names.ts";
import { joinBytes } from "./source.ts";

function unreadable(file: string, error: unknown): InputError {
  if (error instanceof InputError) return error;
  const { message } = error as Error;
  return new InputError(`${file} is a damaged Arrow file, or one that was cut short (${message})`);
}

/** Zstandard packs tightest: 4 bytes can stand for a block of 128 KiB. */
const MOST_EXPANSION = 2 ** 15;

/** pandas and R compress a Feather file unless told not to. The size unpacked counts against the limit. */
function installCodecs(file: string): void {
  let size = 0;
  const install = (
    type: Parameters<typeof setCompressionCodec>[0],
    unpack: (bytes: Uint8Array, length: number) => Uint8Array,
  ): void =>
    setCompressionCodec(type, {
      ...getCompressionCodec(type),
      decode(bytes, length) {
        if (length > MOST_EXPANSION * bytes.length) throw new RangeError("a buffer cannot unpack to its stated size");
        size += length;
        checkFileLimit(file, "bytes of Arrow data", size);
        return unpack(bytes, length);
      },
    } as Codec);
  install(CompressionType.LZ4_FRAME, (bytes, length) => {
    checkLz4Frame(bytes);
    return lz4.decompress(bytes, length);
  });
  install(CompressionType.ZSTD, (bytes, length) => fromZstd(bytes, new Uint8Array(length)));
}

async function load(file: string, chunks: AsyncIterable<Uint8Array>): Promise<Table> {
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    checkFileLimit(file, "bytes of Arrow data", size);
    parts.push(chunk);
  }
  installCodecs(file);
  try {
    const bytes = joinBytes(parts.splice(0));
    checkArrow(bytes);
    const table = tableFromIPC(bytes, { useBigInt: true });
    if (table.children.some(({ length }) => length !== table.numRows))
      throw new RangeError("its columns differ in length");
    return table;
  } catch (error) {
    throw unreadable(file, error);
  }
}

function holdsDates({ type }: Column<unknown>): boolean {
  const { typeId } = type.typeId === Type.Dictionary ? type.dictionary : type;
  return typeId === Type.Date || typeId === Type.Timestamp;
}

function readColumn(table: TableBuilder, c: number, column: Column<unknown>): void {
  const [name, type] = table.requests[c];
  const times = holdsDates(column) ? new Float64Array(column.length) : undefined;
  if (times && type === "number") throw new InputError(`${table.file}: column ${quote(name)} holds dates, not numbers`);
  let row = 0;
  for (const batch of column.data) {
    for (let i = 0; i < batch.length; i++, row++) {
      const value = batch.at(i);
      if (!times) table.pushValue(c, value, row);
      else times[row] = value === null ? Number.NaN : Math.round(Number(value));
    }
  }
  if (!times) return;
  if (isTextType(type)) {
    const withTime = times.some((time) => !Number.isNaN(time) && hasTimeOfDay(time));
    for (const time of times) table.push(c, Number.isNaN(time) ? "" : dateText(new Date(time), withTime));
  } else table.set(c, asDates(times, table.options.packDates ?? false));
}

export async function openArrow(file: string, chunks: AsyncIterable<Uint8Array>): Promise<OpenFile> {
  const arrow = await load(file, chunks);
  const names = arrow.names.map((name, place) => String(name) || `V${place + 1}`);
  checkFileLimit(file, "columns", names.length);
  if (arrow.numRows === 0) throw new InputError(`${file} has no rows`);
  async function read(table: TableBuilder): Promise<FileTable> {
    const find = placeFinder(file, names);
    const places = table.requests.map(([name]) => find(name) ?? refuseName(file, name, names));
    checkTableSize(file, arrow.numRows, places.length);
    try {
      for (const [c, place] of places.entries()) readColumn(table, c, arrow.getChildAt(place));
    } catch (error) {
      throw unreadable(file, error);
    }
    return table.finish();
  }
  return { names: distinctNames(names), read };
}
