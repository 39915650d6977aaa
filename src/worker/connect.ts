// The caller's side: functions that look like the worker's, and stand-ins for the objects that stay there.

import { load } from "../api/load.ts";
import { Sweep } from "../api/sweep.ts";
import { reject } from "../data/checks.ts";
import { InputError, named } from "../data/errors.ts";
import type * as splinery from "../index.ts";
import { fillInto, packArguments } from "./arguments.ts";
import { type Link, linkTo, type Port } from "./link.ts";
import { type DataMark, type Fields, type HeldMark, MARK, type ResultMark, replaceMarks } from "./protocol.ts";
import type { Connection } from "./remote.ts";
import { Session } from "./session.ts";

/** Where the object behind a stand-in is. Once released, it has no id. */
const places = new WeakMap<object, { session: Session; id?: number }>();

function hide(object: object, name: PropertyKey, value: unknown): void {
  Object.defineProperty(object, name, { value, configurable: true });
}

function restoreData({ hidden, rows, text }: DataMark, fields: Fields): Fields {
  for (const [name, value] of Object.entries(hidden)) hide(fields, name, value);
  if (rows) hide(fields, Symbol.iterator, () => structuredClone(rows).values());
  if (text !== undefined) hide(fields, "toString", () => text);
  return fields;
}

/** A real Fit if the main entry can load one, so that it predicts at once. Plots take that, and a Sweep for its scores. */
function localPart({ fit, isSweep }: HeldMark): { object: object; answers: string[] } {
  if (!fit) return { object: isSweep ? Object.create(Sweep.prototype) : {}, answers: [] };
  const withSaved = (object: object, answers: string[]) => {
    hide(object, "toJSON", () => structuredClone(fit.saved));
    return { object, answers: [...answers, "toJSON"] };
  };
  try {
    return withSaved(load(fit.saved), fit.saveable);
  } catch (error) {
    if (error instanceof InputError) return withSaved({}, []);
    throw error;
  }
}

export async function connectLink<Functions>(link: Link): Promise<Connection<Functions>> {
  const session = new Session(link);
  const forgotten = new FinalizationRegistry((id: number) => session.release([id]));

  function idOf(value: object): number | undefined {
    const place = places.get(value);
    if (!place) return undefined;
    if (place.session !== session) throw new InputError("this result belongs to another worker");
    if (place.id === undefined) throw new InputError("this result has been released");
    return place.id;
  }

  function standIn(mark: HeldMark, fields: Fields): object {
    const { object, answers } = localPart(mark);
    Object.assign(object, fields);
    for (const name of mark.methods.filter((method) => !answers.includes(method)))
      hide(object, name, (...args: unknown[]) => call(object, name, args));
    // No one awaits destroy, and what is gone needs none.
    if (mark.methods.includes("destroy")) hide(object, "destroy", () => call(object, "destroy", []).catch(() => {}));
    hide(object, "release", () => {
      places.set(object, { session });
      if (forgotten.unregister(object)) session.release([mark.id]);
    });
    places.set(object, { session, id: mark.id });
    forgotten.register(object, mark.id, object);
    return object;
  }

  function call(target: object | undefined, name: string, args: unknown[]): Promise<unknown> {
    const unpack = (value: unknown): unknown =>
      replaceMarks(value, (mark: ResultMark) => {
        const fields = unpack(mark.fields) as Fields;
        if (mark[MARK] === "target") return Object.assign(target ?? {}, fields);
        return mark[MARK] === "held" ? standIn(mark, fields) : restoreData(mark, fields);
      });
    return named(name, async () =>
      fillInto(args, unpack(await session.run(target && idOf(target), name, packArguments(args, idOf)))),
    );
  }

  const functions = (await session.ready).map((name) => [name, (...args: unknown[]) => call(undefined, name, args)]);
  return {
    ...Object.fromEntries(functions),
    countHeld: () => session.countHeld(),
    close: () => session.end("the worker was closed"),
  };
}

/**
 * Reaches the functions that a worker of your own offers with `serve`. Closing the connection ends the worker.
 * @example
 * const { cox } = await connect(new Worker(new URL("./worker.js", import.meta.url), { type: "module" }));
 */
export function connect<Functions = typeof splinery>(worker: Port): Promise<Connection<Functions>> {
  return named("connect", async () => {
    if (typeof worker?.postMessage !== "function") reject("worker", worker, "a Worker whose file calls serve");
    return connectLink<Functions>(linkTo(worker));
  });
}
