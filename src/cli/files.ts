// The command's input and outputs. An output is checked before the work, and then written whole or not at all.
import { randomUUID } from "node:crypto";
import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { setImmediate } from "node:timers/promises";
import { isatty } from "node:tty";
import { getSystemErrorMap } from "node:util";
import { InputError } from "../data/errors.ts";
import type { ByteSource } from "../files/source.ts";
import { Failure } from "./failure.ts";

/** As a file's name, standard input or output. */
export const STANDARD = "-";

export interface Input extends ByteSource {
  /** Tells the file under any of its names. */
  identity?: string;
}

export interface Output {
  /** The flag that named it. */
  flag: string;
  path: string;
  isStandard: boolean;
  /** Two outputs with the same identity would overwrite each other. */
  identity?: string;
  /** The file to replace, and its permissions. A device or a pipe has none, and is written directly. */
  replaces?: { target: string; mode?: number };
}

function explained(error: unknown): string {
  const { errno = 0, message } = error as NodeJS.ErrnoException;
  return getSystemErrorMap().get(errno)?.[1] ?? message;
}

function attempt<T>(what: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw new InputError(`cannot ${what}: ${explained(error)}`);
  }
}

const identityOf = (stats?: fs.BigIntStats): string | undefined =>
  stats?.isFile() ? `${stats.dev}:${stats.ino}` : undefined;

export function openInput(path: string): Input {
  const isStandard = path === STANDARD;
  const name = isStandard ? "standard input" : path;
  if (isStandard && isatty(0)) throw new InputError("standard input is a terminal; name a file, or pipe one in");
  const stats = attempt(`read ${name}`, () => {
    const found = isStandard ? fs.fstatSync(0, { bigint: true }) : fs.statSync(path, { bigint: true });
    if (found.isDirectory()) throw new Error("it is a folder");
    if (!isStandard) fs.accessSync(path, fs.constants.R_OK);
    return found;
  });
  return {
    name,
    identity: identityOf(stats),
    size: stats.isFile() ? Number(stats.size) : undefined,
    chunks: {
      [Symbol.asyncIterator]: () => (isStandard ? process.stdin : fs.createReadStream(path))[Symbol.asyncIterator](),
    },
  };
}

const draftBeside = (target: string): string => join(dirname(target), `.splinery-${randomUUID()}`);

export function openOutput(flag: string, path: string): Output {
  if (path === STANDARD || path === "/dev/stdout") return { flag, path, isStandard: true, identity: STANDARD };
  const output = { flag, path, isStandard: false };
  return attempt(`write ${path}`, () => {
    const stats = fs.statSync(path, { bigint: true, throwIfNoEntry: false });
    if (path === "") throw new Error("the name is empty");
    if (stats?.isDirectory() || /[\\/]$/.test(path)) throw new Error("it is a folder");
    if (stats) fs.accessSync(path, fs.constants.W_OK);
    if (stats && !stats.isFile()) return output;
    const target = stats ? fs.realpathSync(path) : join(fs.realpathSync(dirname(path)), basename(path));
    // Permissions do not tell the whole story, so try it.
    const probe = draftBeside(target);
    fs.writeFileSync(probe, "", { flag: "wx" });
    fs.rmSync(probe);
    const replaces = { target, mode: stats && Number(stats.mode) };
    return { ...output, identity: identityOf(stats) ?? target, replaces };
  });
}

export function checkDistinct(inputs: Input[], outputs: Output[]): void {
  for (const [i, { flag, path, identity, isStandard }] of outputs.entries()) {
    if (identity === undefined) continue;
    if (inputs.some((input) => input.identity === identity))
      throw new InputError(`${flag} ${path} would overwrite the input; choose another name`);
    const earlier = outputs.slice(0, i).find((other) => other.identity === identity);
    if (earlier)
      throw new InputError(`${earlier.flag} and ${flag} would both write to ${isStandard ? "standard output" : path}`);
  }
}

const CHARACTERS_A_WRITE = 1 << 16;

/** The event loop gets a turn after each, so that Ctrl-C is heard. */
async function* inBlocks(pieces: Iterable<string>): AsyncGenerator<string> {
  let block = "";
  for (const piece of pieces) {
    block += piece;
    if (block.length < CHARACTERS_A_WRITE) continue;
    yield block;
    block = "";
    await setImmediate();
  }
  if (block) yield block;
}

/** Files that are being written under another name. */
const drafts = new Map<string, string>();

export function discardDrafts(): void {
  for (const draft of drafts.keys()) fs.rmSync(draft, { force: true });
  drafts.clear();
}

function streamTo({ path, isStandard, replaces }: Output): NodeJS.WritableStream {
  if (isStandard) return process.stdout;
  if (!replaces) return fs.createWriteStream(path);
  const draft = draftBeside(replaces.target);
  drafts.set(draft, replaces.target);
  return fs.createWriteStream(draft, { fd: fs.openSync(draft, "wx", replaces.mode) });
}

/** No file takes its name until all are complete. */
export async function writeAll(outputs: Output[], texts: Iterable<string>[]): Promise<void> {
  let name = "";
  try {
    for (const [i, output] of outputs.entries()) {
      name = output.isStandard ? "standard output" : output.path;
      await pipeline(inBlocks(texts[i]), streamTo(output), { end: !output.isStandard });
    }
    for (const [draft, target] of drafts) {
      name = target;
      fs.renameSync(draft, target);
    }
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    // A reader that has seen enough, as `head` has, closes the pipe. That is no fault.
    if (code === "EPIPE" && drafts.size === 0) return;
    throw syscall ? new Failure(`cannot write ${name}: ${explained(error)}`) : error;
  } finally {
    discardDrafts();
  }
}
