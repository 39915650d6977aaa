// What passes between a caller and its worker. Comlink carries the calls; notices go beside them, and get no answer.
import type { SavedFit } from "../api/saved.ts";

/** The key of an object that stands for something that cannot be cloned. No column is called that. */
export const MARK = "\0splinery";

export type ArgumentMark =
  { [MARK]: "held"; id: number } | { [MARK]: "fit"; saved: SavedFit } | { [MARK]: "signal" } | { [MARK]: "progress" };

export type Fields = Record<string, unknown>;

/** An object that stays in the worker. A fit comes with its saved form, which can answer the methods in `saveable`. */
export interface HeldMark {
  [MARK]: "held";
  id: number;
  fields: Fields;
  methods: string[];
  isSweep: boolean;
  fit?: { saved: SavedFit; saveable: string[] };
}

/** Plain data with what cloning would drop: the rows of a band, the text of a summary, fields that are not enumerable. */
export interface DataMark {
  [MARK]: "data";
  fields: Fields;
  hidden: Fields;
  rows?: unknown[];
  text?: string;
}

/** The object whose method was called, as it now is. */
export interface TargetMark {
  [MARK]: "target";
  fields: Fields;
}

export type ResultMark = HeldMark | DataMark | TargetMark;

export interface Request {
  call: number;
  /** The held object whose method this is. */
  target?: number;
  name: string;
  args: unknown[];
}

export type Reply = { value: unknown; held: number[] } | { error: { name: string; message: string; stack?: string } };

export interface Service {
  announce(): void;
  run(request: Request): Promise<Reply>;
  abort(call: number): void;
  /** In Node: resolves once the worker has nothing left to wait for. */
  drain(): Promise<void>;
  release(ids: number[]): void;
  countHeld(): number;
}

export type Notice =
  /** The worker holds the Web Lock called `lock` for as long as it lives. */
  { notice: "ready"; names: string[]; lock?: string } | { notice: "progress"; call: number; fraction: number };

export const mapFields = (fields: object, change: (value: unknown, name: string) => unknown): Fields =>
  Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, change(value, name)]));

/** Whether structured cloning gives this back as it was, with nothing inside to look at. */
export const isLeaf = (value: unknown): boolean =>
  typeof value !== "object" ||
  value === null ||
  ArrayBuffer.isView(value) ||
  [Date, ArrayBuffer, Blob, Map, Set, RegExp].some((type) => value instanceof type);

/** Copies arrays and plain objects, and puts what `restore` gives in place of each mark. */
export function replaceMarks<Mark>(value: unknown, restore: (mark: Mark) => unknown): unknown {
  if (isLeaf(value)) return value;
  if (Array.isArray(value)) return value.map((item) => replaceMarks(item, restore));
  if (MARK in (value as object)) return restore(value as Mark);
  return mapFields(value as object, (field) => replaceMarks(field, restore));
}
