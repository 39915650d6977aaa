// From a file's bytes to text, whichever program saved it.
import { InputError } from "../data/errors.ts";

const hex = (bytes: Uint8Array, count: number): string =>
  Array.from(bytes.subarray(0, count), (byte) => byte.toString(16).padStart(2, "0")).join("");

const OTHER_FORMATS: [start: RegExp, description: string][] = [
  [/^(504b0304|d0cf11e0)/, "a spreadsheet workbook or a zip archive"],
  [/^(fffe0000|0000feff)/, "UTF-32 text"],
];

/** Bytes 0x80 to 0x9f, which some versions of Node decode as Latin-1's control characters. */
const WINDOWS_1252 = "€\ufffd‚ƒ„…†‡ˆ‰Š‹Œ\ufffdŽ\ufffd\ufffd‘’“”•–—˜™š›œ\ufffdžŸ";

async function gunzip(file: string, bytes: Uint8Array): Promise<Uint8Array> {
  try {
    return new Uint8Array(
      await new Response(
        new Blob([bytes as BlobPart]).stream().pipeThrough(new DecompressionStream("gzip")),
      ).arrayBuffer(),
    );
  } catch (error) {
    throw new InputError(`${file} is a damaged gzip file (${(error as Error).message})`);
  }
}

/** Without a byte-order mark, UTF-16 shows in the zero byte of each digit and separator. */
function encodingOf(bytes: Uint8Array): string {
  const mark = hex(bytes, 2);
  if (mark === "fffe" || mark === "feff") return mark === "fffe" ? "utf-16le" : "utf-16be";
  const sample = bytes.subarray(0, 4096);
  const zeros = [0, 0];
  for (let i = 0; i < sample.length; i++) if (sample[i] === 0) zeros[i % 2]++;
  if (Math.max(...zeros) <= sample.length / 8) return "utf-8";
  return zeros[1] > zeros[0] ? "utf-16le" : "utf-16be";
}

function toText(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: encoding === "utf-8" }).decode(bytes);
  } catch {
    const latin1 = new TextDecoder("latin1").decode(bytes.subarray(hex(bytes, 3) === "efbbbf" ? 3 : 0));
    return latin1.replace(/[\x80-\x9f]/g, (byte) => WINDOWS_1252[byte.charCodeAt(0) - 0x80]);
  }
}

/** Text whose lines end in "\n". */
export async function decode(file: string, stored: Uint8Array): Promise<string> {
  const bytes = hex(stored, 2) === "1f8b" ? await gunzip(file, stored) : stored;
  const refuse = (description: string): never => {
    throw new InputError(`${file} is ${description}; save the table as CSV in UTF-8`);
  };
  for (const [start, description] of OTHER_FORMATS) if (start.test(hex(bytes, 4))) refuse(description);
  const text = toText(bytes);
  const zero = text.indexOf("\0");
  if (zero >= 0) refuse(`not text: line ${text.slice(0, zero).split("\n").length} holds a zero byte`);
  if (/^\s*(\[\s*[[{]|\{\s*")/.test(text)) refuse("JSON");
  // Joined files have a byte-order mark at each joint, and old tools end a file with Ctrl-Z.
  // biome-ignore lint/suspicious/noControlCharactersInRegex: that is the Ctrl-Z
  return text.replace(/\r\n?/g, "\n").replace(/\ufeff|\x1a$/g, "");
}
