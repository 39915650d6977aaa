// A call's arguments, on the caller's side.
import { Fit } from "../api/fit.ts";
import { isColumn } from "../data/column.ts";
import { InputError } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import { type Matrix, readMatrix } from "../data/matrix.ts";
import { columnNames, findColumn, type Table } from "../data/table.ts";
import { type ArgumentMark, isLeaf, MARK, mapFields } from "./protocol.ts";

export interface Packed {
  args: unknown[];
  signal?: AbortSignal;
  onProgress?: (fraction: number) => void;
}

/** Far deeper than any table or option, so only an object that holds itself gets there. */
const DEEPEST = 32;

/** `idOf` knows the results that a worker holds. A signal is told by its type, since a column may be called "signal". */
export function packArguments(args: unknown[], idOf: (value: object) => number | undefined): Packed {
  const packed: Packed = { args: [] };
  const mark = (value: ArgumentMark): ArgumentMark => value;

  function pack(given: unknown, name: string, depth: number): unknown {
    if (typeof given === "function") {
      if (name !== "onProgress")
        throw new InputError(`${name} is a function, which cannot go to a worker; serve it from your own worker file`);
      packed.onProgress = given as Packed["onProgress"];
      return mark({ [MARK]: "progress" });
    }
    if (isLeaf(given)) return given;
    const value = given as object;
    if (depth > DEEPEST) throw new InputError(`${name} holds itself, so it cannot go to a worker`);
    if (value instanceof Promise) throw new InputError(`${name} is a promise, which needs an await`);
    if (value instanceof AbortSignal) {
      packed.signal = value;
      return mark({ [MARK]: "signal" });
    }
    const id = idOf(value);
    if (id !== undefined) return mark({ [MARK]: "held", id });
    if (value instanceof Fit) return mark({ [MARK]: "fit", saved: value.toJSON() });
    if ("destroy" in value && typeof value.destroy === "function")
      throw new InputError(`${name} belongs to this thread; make it with the worker's own functions`);
    if ("getChild" in value && "schema" in value) {
      const table = value as Table;
      return Object.fromEntries(columnNames(table).map((key) => [key, pack(findColumn(table, key), key, depth + 1)]));
    }
    if (isColumn(value) && Symbol.iterator in value) {
      checkLimit("rows", value.length);
      return Array.from(value as Iterable<unknown>, (item) => pack(item, name, depth + 1));
    }
    const fields = mapFields(value, (field, key) => pack(field, key, depth + 1));
    // An onProgress that throws must be able to stop the work.
    if ("onProgress" in value && typeof value.onProgress === "function") fields.signal ??= mark({ [MARK]: "signal" });
    return fields;
  }

  packed.args = args.map((value, i) => pack(value, `argument ${i + 1}`, 0));
  return packed;
}

/** The worker filled a copy of the option `into`. Only its cells are taken, since other calls may own those between. */
export function fillInto(args: unknown[], result: unknown): unknown {
  const into = (args.at(-1) as { into?: Matrix } | undefined)?.into;
  const filled = (result as Matrix | undefined)?.data;
  if (!into?.shape || !filled) return result;
  const { data, shape, strides, offset } = readMatrix("into", into);
  for (let i = 0; i < shape[0]; i++) {
    for (let j = 0, cell = offset + i * strides[0]; j < shape[1]; j++, cell += strides[1]) data[cell] = filled[cell];
  }
  return into;
}
