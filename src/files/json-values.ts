// Cuts a stream of JSON into values that can be parsed one at a time: the items of an array, or one object after another.
import { InputError, quote } from "../data/errors.ts";
import { checkFileLimit, FILE_LIMITS } from "./limits.ts";

const STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
/** Python writes NaN and Infinity, and people leave a comma after the last item. */
const LIBERTIES = new RegExp(String.raw`${STRING}|\bNaN\b|-?\bInfinity\b|,(?=\s*[\]}])`, "g");
const LONG_INTEGERS = new RegExp(String.raw`${STRING}|(?<![\d.eE+-])-?\d{16,}(?![\d.eE])`, "g");

function parse(file: string, line: number, written: string): unknown {
  const inQuotes = (token: string): string => (token[0] === '"' ? token : token === "," ? " " : `"${token}"`);
  // As text, an identifier keeps every digit.
  const text = /[:,[]\s*-?\d{16}/.test(written) ? written.replace(LONG_INTEGERS, inQuotes) : written;
  try {
    return JSON.parse(text);
  } catch {
    try {
      return JSON.parse(text.replace(LIBERTIES, inQuotes));
    } catch (error) {
      const { message } = error as Error;
      const before = text.slice(0, Number(/position (\d+)/.exec(message)?.[1] ?? 0));
      const cause = message.replace(/( in JSON)? at position.*|, (\.\.\.)?".*/s, "");
      throw new InputError(`${file}, line ${line + before.split("\n").length - 1}: not valid JSON (${cause})`);
    }
  }
}

const [NEWLINE, QUOTE, BACKSLASH, OPEN_BRACE, CLOSE_BRACE] = [10, 34, 92, 123, 125];

export class JsonSplitter {
  /** Whether the values are the items of an array. */
  isArray = false;
  private isInArray = false;
  private count = 0;
  private depth = 0;
  private isInString = false;
  private isInComment = false;
  private isEscaped = false;
  private line = 1;
  private startLine = 1;
  private unfinished = "";

  constructor(private readonly file: string) {}

  private betweenValues(character: string): void {
    if (this.isInComment || "/#`".includes(character)) this.isInComment = character !== "\n";
    else if (character === "[" && !this.isInArray) this.isArray = this.isInArray = true;
    else if (character === "]" && this.isInArray) this.isInArray = false;
    else if (character === "[" || character === "{") this.depth = 1;
    else if (!/[\s,]/.test(character)) {
      const expected = 'each row must be an object, such as {"x": 1, "y": 2}';
      throw new InputError(`${this.file}, line ${this.line}: ${quote(character)} is out of place in JSON; ${expected}`);
    }
  }

  private checkLength(length: number): void {
    if (length <= FILE_LIMITS["characters in a row"]) return;
    const where = `${this.file}, line ${this.startLine}`;
    if (this.isArray || this.count > 0) checkFileLimit(where, "characters in a row", length);
    checkFileLimit(where, "characters in a JSON object", length, "save it as an array of rows");
  }

  /** The values that end in this piece. */
  push(piece: string): unknown[] {
    const values: unknown[] = [];
    let start = 0;
    for (let at = 0; at < piece.length; at++) {
      const code = piece.charCodeAt(at);
      if (code === NEWLINE) this.line++;
      if (this.isInString) {
        if (code === QUOTE && !this.isEscaped) this.isInString = false;
        this.isEscaped = code === BACKSLASH && !this.isEscaped;
      } else if (this.depth === 0) {
        this.betweenValues(piece[at]);
        start = at;
        this.startLine = this.line;
      } else if (code === QUOTE) this.isInString = true;
      // A bracket differs from its brace in one bit.
      else if ((code | 32) === OPEN_BRACE) this.depth++;
      else if ((code | 32) === CLOSE_BRACE && --this.depth === 0) {
        const text = this.unfinished + piece.slice(start, at + 1);
        this.checkLength(text.length);
        values.push(parse(this.file, this.startLine, text));
        this.unfinished = "";
        this.count++;
      }
    }
    if (this.depth > 0) this.unfinished += piece.slice(start);
    this.checkLength(this.unfinished.length);
    return values;
  }

  end(): void {
    if (this.depth === 0 && !this.isInArray) return;
    const what = this.depth > 0 ? `the value that starts on line ${this.startLine}` : "its array";
    throw new InputError(`${this.file} is not valid JSON, as it ends inside ${what}; it may have been cut short`);
  }
}
