// The command's input and outputs. An output is checked before the work, and then written whole or not at all.
import { randomUUID } from "node:crypto";
import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { getSystemErrorMap } from "node:util";
import { InputError } from "../data/errors.ts";
import type { ByteSource } from "../files/source.ts";

/** As a file's name, standard input or output. */
const STANDARD = "-";

export interface Input extends ByteSource {
  /** Tells the file under any of its names. */
  identity?: string;
}

export interface Output {
  path: string;
  isStandard: boolean;
  write(text: string): void;
}

function attempt<T>(what: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    const { errno = 0, message } = error as NodeJS.ErrnoException;
    throw new InputError(`cannot ${what}: ${getSystemErrorMap().get(errno)?.[1] ?? message}`);
  }
}

const identityOf = (stats?: fs.BigIntStats): string | undefined =>
  stats?.isFile() ? `${stats.dev}:${stats.ino}` : undefined;

export function openInput(path: string): Input {
  const isStandard = path === STANDARD;
  const name = isStandard ? "standard input" : path;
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

function replaceFile(target: string, text: string, mode?: number): void {
  const draft = join(dirname(target), `.splinery-${randomUUID()}`);
  try {
    fs.writeFileSync(draft, text, { flag: "wx", mode });
    fs.renameSync(draft, target);
  } finally {
    fs.rmSync(draft, { force: true });
  }
}

/** Two outputs with the same identity would overwrite each other. */
function openOutput(path: string): Output & { identity?: string } {
  const standard = { path, isStandard: true, write: (text: string): void => void process.stdout.write(text) };
  if (path === STANDARD) return { ...standard, identity: STANDARD };
  const what = `write ${path}`;
  return attempt(what, () => {
    const stats = fs.statSync(path, { bigint: true, throwIfNoEntry: false });
    if (path === "") throw new Error("the name is empty");
    if (stats?.isDirectory() || /[\\/]$/.test(path)) throw new Error("it is a folder");
    if (path === "/dev/stdout") return { ...standard, identity: STANDARD };
    if (stats) fs.accessSync(path, fs.constants.W_OK);
    // A device or a pipe must not be replaced.
    if (stats && !stats.isFile()) {
      return { path, isStandard: false, write: (text) => attempt(what, () => fs.writeFileSync(path, text)) };
    }
    const target = stats ? fs.realpathSync(path) : join(fs.realpathSync(dirname(path)), basename(path));
    // Permissions do not tell the whole story, so try it.
    const probe = join(dirname(target), `.splinery-${randomUUID()}`);
    fs.writeFileSync(probe, "", { flag: "wx" });
    fs.rmSync(probe);
    const write = (text: string): void => attempt(what, () => replaceFile(target, text, stats && Number(stats.mode)));
    return { path, isStandard: false, identity: identityOf(stats) ?? target, write };
  });
}

/** `paths` is keyed by flag. */
export function openOutputs<Flag extends string>(
  input: Input,
  paths: Record<Flag, string | undefined>,
): Partial<Record<Flag, Output>> {
  const outputs: Partial<Record<Flag, Output>> = {};
  const users = new Map<string, string>();
  for (const [flag, path] of Object.entries(paths) as [Flag, string | undefined][]) {
    if (path === undefined) continue;
    const { identity, ...output } = openOutput(path);
    outputs[flag] = output;
    if (identity === undefined) continue;
    if (identity === input.identity)
      throw new InputError(`--${flag} ${path} would overwrite the input; choose another name`);
    if (users.has(identity)) {
      const place = output.isStandard ? "standard output" : path;
      throw new InputError(`--${users.get(identity)} and --${flag} would both write to ${place}`);
    }
    users.set(identity, flag);
  }
  return outputs;
}
