// Tells a file's format by its first bytes, whatever it is called.
import { InputError } from "../data/errors.ts";
import { gunzip, joinBytes, peek } from "./source.ts";

export interface Content {
  isArrow: boolean;
  /** The first bytes. */
  start: Uint8Array;
  /** With any gzip undone. */
  bytes: AsyncGenerator<Uint8Array>;
}

const START_BYTES = 1024;

export const SAVE_AS_CSV = "save the table as CSV";
const UNPACK = "unpack it first, or compress it with gzip";

const OTHER_FORMATS: [start: RegExp, description: string, advice: string][] = [
  [/^504b0304/, "a spreadsheet workbook, such as .xlsx, or a zip archive", "save the sheet as CSV, or unzip the file"],
  [/^d0cf11e0/, "a spreadsheet workbook, such as .xls", "save the sheet as CSV"],
  [/^50415231(15|00)/, "a Parquet file", "save the table as Arrow or CSV"],
  [/^255044462d/, "a PDF document", SAVE_AS_CSV],
  [/^53514c69746520666f726d6174/, "an SQLite database", "export the table as CSV"],
  [/^(5244583[23]0a)?580a0000/, "an R data file", "save the table with write.csv"],
  [/^(28b52ffd|fd377a585a00|425a683.314159)/, "compressed with zstd, xz or bzip2", UNPACK],
  [/^(fffe0000|0000feff)/, "UTF-32 text", `${SAVE_AS_CSV} in UTF-8`],
];

export const inHex = (bytes: Uint8Array): string =>
  Array.from(bytes.subarray(0, 16), (byte) => byte.toString(16).padStart(2, "0")).join("");

async function withStart(bytes: AsyncGenerator<Uint8Array>): Promise<Omit<Content, "isArrow">> {
  let count = 0;
  const { head, all } = await peek(bytes, ({ length }) => {
    count += length;
    return count >= START_BYTES;
  });
  return { start: joinBytes(head).subarray(0, START_BYTES), bytes: all };
}

export async function openContent(file: string, stored: AsyncGenerator<Uint8Array>): Promise<Content> {
  let content = await withStart(stored);
  if (inHex(content.start).startsWith("1f8b")) content = await withStart(gunzip(file, content.bytes));
  const start = inHex(content.start);
  for (const [pattern, description, advice] of OTHER_FORMATS) {
    if (pattern.test(start)) throw new InputError(`${file} is ${description}; ${advice}`);
  }
  // An Arrow file starts with "ARROW1", and a stream with the marker of a message.
  return { ...content, isArrow: /^(4152524f57310000|ffffffff)/.test(start) };
}
