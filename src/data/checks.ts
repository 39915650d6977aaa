// Checks of options. Each is phrased so that NaN fails too.
import { InputError, quote } from "./errors.ts";

export function reject(name: string, value: unknown, rule: string): never {
  throw new InputError(`${name} is ${quote(value)}; it must be ${rule}`);
}

export function checkNumber(name: string, value: unknown, rule: string, holds: (value: number) => boolean): number {
  return typeof value === "number" && Number.isFinite(value) && holds(value) ? value : reject(name, value, rule);
}

export function checkInteger(name: string, value: unknown, low: number, high: number = Infinity): number {
  const rule = high === Infinity ? `a whole number, at least ${low}` : `a whole number from ${low} to ${high}`;
  return checkNumber(name, value, rule, (x) => Number.isInteger(x) && x >= low && x <= high);
}

export function checkPositive(name: string, value: unknown): number {
  return checkNumber(name, value, "a finite number above 0", (x) => x > 0);
}

export function checkLambda(name: string, value: unknown): number {
  return checkNumber(name, value, "a finite number, at least 0", (x) => x >= 0);
}

export function checkLevel(value: unknown = 0.95): number {
  return checkNumber("level", value, "between 0 and 1, such as 0.95", (x) => x > 0 && x < 1);
}

export function checkSeed(value: unknown = 1): number {
  return checkNumber("seed", value, "a whole number", Number.isSafeInteger);
}

export function checkBoolean(name: string, value: unknown): boolean {
  return typeof value === "boolean" ? value : reject(name, value, "true or false");
}

export function checkChoice<T extends string>(name: string, value: unknown, choices: readonly T[]): T {
  return choices.includes(value as T) ? (value as T) : reject(name, value, `one of ${choices.map(quote).join(", ")}`);
}

/** The name that `typed` most likely meant, if any is within a few edits of it. */
function nearestName(typed: string, names: readonly string[]): string | undefined {
  const a = typed.toLowerCase().slice(0, 100);
  let nearest: string | undefined;
  let fewest = 2 + a.length / 4;
  for (const name of names) {
    const b = name.toLowerCase().slice(0, 100);
    let edits = Array.from({ length: b.length + 1 }, (_, j) => j);
    for (let i = 0; i < a.length; i++) {
      const next = [i + 1];
      for (let j = 0; j < b.length; j++)
        next.push(Math.min(next[j] + 1, edits[j + 1] + 1, edits[j] + +(a[i] !== b[j])));
      edits = next;
    }
    if (edits[b.length] < Math.min(fewest, a.length)) [nearest, fewest] = [name, edits[b.length]];
  }
  return nearest;
}

/** "; did you mean …?", or failing that a list of what there is. */
export function suggestion(typed: string, names: readonly string[]): string {
  const nearest = nearestName(typed, names);
  if (nearest !== undefined) return `; did you mean ${quote(nearest)}?`;
  if (names.length === 0) return "";
  return `; choose from ${names.slice(0, 30).map(quote).join(", ")}${names.length > 30 ? ", …" : ""}`;
}

/** Refuses a misspelt option, which would otherwise be ignored in silence. */
export function checkOptionNames(options: unknown, names: readonly string[]): void {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    reject("options", options, "an object");
  }
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || names.includes(name)) continue;
    throw new InputError(`there is no option ${quote(name)}${suggestion(name, names)}`);
  }
}
