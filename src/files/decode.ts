// From a file's bytes to text, whichever program saved it. Where the chunks are cut makes no difference.
import { InputError } from "../data/errors.ts";
import { type Content, inHex, SAVE_AS_CSV } from "./formats.ts";
import { checkFileLimit } from "./limits.ts";
import { joinBytes } from "./source.ts";

/** Bytes 0x80 to 0x9f, which some versions of Node decode as Latin-1's control characters. */
const WINDOWS_1252 = "€\ufffd‚ƒ„…†‡ˆ‰Š‹Œ\ufffdŽ\ufffd\ufffd‘’“”•–—˜™š›œ\ufffdžŸ";
const MOST_RUNS_KEPT = 10_000;

/** Without a byte-order mark, UTF-16 shows in the zero byte of each digit and separator. */
function wideEncodingOf(start: Uint8Array): string | undefined {
  const mark = inHex(start).slice(0, 4);
  if (mark === "fffe" || mark === "feff") return mark === "fffe" ? "utf-16le" : "utf-16be";
  const zeros = [0, 0];
  for (let i = 0; i < start.length; i++) if (start[i] === 0) zeros[i % 2]++;
  if (Math.max(...zeros) <= start.length / 8) return undefined;
  return zeros[1] > zeros[0] ? "utf-16le" : "utf-16be";
}

async function* wideText(bytes: AsyncIterable<Uint8Array>, encoding: string): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding);
  for await (const chunk of bytes) yield decoder.decode(chunk, { stream: true });
  yield decoder.decode();
}

/** Each run of bytes outside ASCII is UTF-8 if it can be, and otherwise Windows-1252. So no choice is ever undone. */
class NarrowDecoder {
  private readonly utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  private readonly known = new Map<string, string>();
  private isLegacy = false;

  private asUtf8(bytes: Uint8Array): string | undefined {
    try {
      return this.utf8.decode(bytes);
    } catch {
      return undefined;
    }
  }

  private decodeRun(run: Uint8Array): string {
    // Windows-1252 can pass for UTF-8, as ß“ does. Once it has been seen, only Western UTF-8 is believed.
    const text = !this.isLegacy || /^(c[2-5]|e2|ef)/.test(inHex(run)) ? this.asUtf8(run) : undefined;
    if (text !== undefined) return text;
    if (!this.isLegacy) this.known.clear();
    this.isLegacy = true;
    return Array.from(run, (byte) => WINDOWS_1252[byte - 0x80] ?? String.fromCharCode(byte)).join("");
  }

  decode(bytes: Uint8Array): string {
    const text = this.isLegacy ? undefined : this.asUtf8(bytes);
    if (text !== undefined) return text;
    if (this.known.size > MOST_RUNS_KEPT) this.known.clear();
    return new TextDecoder("latin1").decode(bytes).replace(/[\x80-\uffff]+/g, (run, at: number) => {
      const decoded = this.known.get(run) ?? this.decodeRun(bytes.subarray(at, at + run.length));
      this.known.set(run, decoded);
      return decoded;
    });
  }
}

async function* narrowText(file: string, bytes: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  const decoder = new NarrowDecoder();
  let run: Uint8Array = new Uint8Array(0);
  for await (const chunk of bytes) {
    const joined = run.length > 0 ? joinBytes([run, chunk]) : chunk;
    const lastAscii = chunk.findLastIndex((byte) => byte < 0x80);
    const end = lastAscii < 0 ? 0 : run.length + lastAscii + 1;
    run = joined.subarray(end);
    // No character takes more than three bytes for each of its UTF-16 units.
    checkFileLimit(file, "characters in a row", run.length / 3);
    yield decoder.decode(joined.subarray(0, end));
  }
  yield decoder.decode(run);
}

/** Pieces of text whose lines end in "\n". */
export async function* decode(file: string, { start, bytes }: Content): AsyncGenerator<string> {
  const wide = wideEncodingOf(start);
  let endedInReturn = false;
  let line = 1;
  for await (let text of wide ? wideText(bytes, wide) : narrowText(file, bytes)) {
    if (text === "") continue;
    if (endedInReturn && text[0] === "\n") text = text.slice(1);
    endedInReturn = text.endsWith("\r");
    if (text.includes("\r")) text = text.replace(/\r\n?/g, "\n");
    // Joined files have a byte-order mark at each joint, and old tools end a file with Ctrl-Z.
    for (const mark of ["\ufeff", "\x1a"]) if (text.includes(mark)) text = text.replaceAll(mark, "");
    const zero = text.indexOf("\0");
    for (let at = text.indexOf("\n"); at >= 0 && (zero < 0 || at < zero); at = text.indexOf("\n", at + 1)) line++;
    if (zero >= 0) throw new InputError(`${file} is not text: line ${line} holds a zero byte; ${SAVE_AS_CSV}`);
    yield text;
  }
}
