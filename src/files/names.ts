// Finds a column by a name as someone typed it.
import { suggestion } from "../data/checks.ts";
import { InputError, quote } from "../data/errors.ts";

/** Upper case, since it is there that ß and ss meet. NumPy puts a # before the first name. */
const fold = (name: string): string =>
  name.normalize("NFKC").replace(/^#/, "").replace(/\s+/g, " ").trim().toUpperCase();

/** "Body Mass", "body_mass" and R's "body.mass" are one name. */
export const foldWords = (name: string): string => fold(name).replace(/(?<=[\p{L}\d])[ _.-]+(?=\p{L})/gu, "");

function placesBy(keys: string[]): Map<string, number[]> {
  const places = new Map<string, number[]>();
  keys.forEach((key, place) => {
    if (!places.get(key)?.push(place)) places.set(key, [place]);
  });
  return places;
}

/** By its exact name, then by its name in any style, then by its place: V3 is the third. Undefined if there is none. */
export function placeFinder(where: string, names: string[]): (name: string) => number | undefined {
  const keyings = [(name: string): string => name, fold, foldWords];
  const indexes = keyings.map((keyOf) => placesBy(names.map(keyOf)));
  return (name) => {
    const places = keyings.map((keyOf, i) => indexes[i].get(keyOf(name))).find(Boolean);
    const place = Number(/^V([1-9]\d*)$/.exec(name)?.[1]) - 1;
    if (!places) return place < names.length ? place : undefined;
    if (places.length === 1) return places[0];
    const choices = places.slice(0, 10).map((other) => `V${other + 1}`);
    throw new InputError(
      `${where}: ${places.length} columns are named ${quote(name)}; ask for one by its place, as ${choices.join(" or ")}`,
    );
  };
}

export function refuseName(file: string, name: string, names: string[], hasHeader: boolean = true): never {
  const lack = hasHeader ? "no column" : "no header line, and so no column";
  throw new InputError(`${file} has ${lack} ${quote(name)}${suggestion(name, names)}`);
}

/** A repeated name gives way to the column's place. */
export function distinctNames(names: string[]): string[] {
  const places = placesBy(names);
  return names.map((name, place) => (places.get(name)?.length === 1 ? name : `V${place + 1}`));
}

/** As a name is matched to the header. */
export const isSameName = (a: string, b: string): boolean => foldWords(a) === foldWords(b);
