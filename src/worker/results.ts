// A call's result, on the worker's side. Data are copied, and what has methods stays behind.
import { Fit } from "../api/fit.ts";
import { Sweep } from "../api/sweep.ts";
import { EngineState } from "../engine/engine.ts";
import { type Fields, type HeldMark, isLeaf, MARK, mapFields, type ResultMark } from "./protocol.ts";

/** The methods of a fit that need no rows. */
export const SAVEABLE = ["predict", "band", "summary", "covariance", "design", "concurvity"] as const;

/** The values and the names of the methods of an object, inherited ones included. */
function membersOf(value: object): { fields: Fields; methods: string[] } {
  if (value instanceof EngineState) return { fields: { backend: value.backend }, methods: ["destroy"] };
  const names = new Set<string>();
  for (let owner = value; owner && owner !== Object.prototype; owner = Object.getPrototypeOf(owner))
    for (const name of Object.getOwnPropertyNames(owner)) names.add(name);
  const members = [...names].map((name) => [name, (value as Fields)[name]] as const);
  return {
    fields: Object.fromEntries(members.filter(([, member]) => typeof member !== "function")),
    methods: members.flatMap(([name, member]) =>
      typeof member === "function" && name !== "constructor" && name !== "toString" ? [name] : [],
    ),
  };
}

function savedForm(value: object): HeldMark["fit"] {
  if (!(value instanceof Fit)) return undefined;
  try {
    return { saved: value.toJSON(), saveable: SAVEABLE.filter((name) => value[name] === Fit.prototype[name]) };
  } catch {
    // A fit that cannot be saved still works, with every method in the worker.
    return undefined;
  }
}

export function packResult(result: unknown, target: unknown, hold: (value: object) => number): unknown {
  function pack(given: unknown): unknown {
    if (isLeaf(given)) return given;
    return Array.isArray(given) ? given.map(pack) : packObject(given as object);
  }

  function packObject(value: object): Fields | ResultMark {
    const members = membersOf(value);
    const { methods } = members;
    const all = mapFields(members.fields, pack);
    if (value === target) return { [MARK]: "target", fields: all };
    if (methods.length > 0)
      return {
        [MARK]: "held",
        id: hold(value),
        fields: all,
        methods,
        isSweep: value instanceof Sweep,
        fit: savedForm(value),
      };
    const part = (enumerable: boolean): Fields =>
      Object.fromEntries(
        Object.entries(all).filter(([name]) => {
          return Object.prototype.propertyIsEnumerable.call(value, name) === enumerable;
        }),
      );
    const hidden = part(false);
    const rows = Symbol.iterator in value ? [...(value as Iterable<unknown>)] : undefined;
    const text = Object.hasOwn(value, "toString") && typeof value.toString === "function" ? String(value) : undefined;
    if (!rows && text === undefined && Object.keys(hidden).length === 0) return all;
    return { [MARK]: "data", fields: part(true), hidden, rows, text };
  }

  return pack(result);
}
