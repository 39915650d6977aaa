// The options of a prediction that every model reads in the same way.
import { checkChoice, checkInteger, reject, suggestion } from "../data/checks.ts";
import { InputError, quote } from "../data/errors.ts";
import { INTERCEPT, type PredictOptions } from "./model.ts";

export interface Selection {
  derivative: number;
  scale: "response" | "link";
  /** Whether the term with this label is part of the prediction. */
  takes(label: string): boolean;
}

/** "s(x)" names "s(x):sexF" too. Spaces do not matter. */
function names(wanted: string, label: string): boolean {
  const [a, b] = [wanted, label].map((text) => text.replace(/\s/g, ""));
  return a === b || (a.endsWith(")") && b.startsWith(`${a}:`));
}

function readLabels(option: string, value: unknown, labels: string[]): string[] | undefined {
  if (value === undefined) return undefined;
  const list: unknown[] = Array.isArray(value) ? value : [value];
  return list.map((wanted) => {
    if (typeof wanted !== "string") reject(option, value, "a term's label, or an array of them");
    if (labels.some((label) => names(wanted, label))) return wanted;
    throw new InputError(`${option} names ${quote(wanted)}, which is not a term${suggestion(wanted, labels)}`);
  });
}

export function readSelection(options: PredictOptions, termLabels: string[]): Selection {
  const labels = [INTERCEPT, ...termLabels];
  const include = readLabels("include", options.include, labels);
  const exclude = readLabels("exclude", options.exclude, labels);
  return {
    derivative: checkInteger("derivative", options.derivative ?? 0, 0, 5),
    scale: checkChoice("scale", options.scale ?? (include ? "link" : "response"), ["response", "link"] as const),
    takes: (label) =>
      (include?.some((wanted) => names(wanted, label)) ?? true) && !exclude?.some((wanted) => names(wanted, label)),
  };
}

export const DEFAULT_POINTS = 200;

export function checkMinus(minusPoints: number, points: number): void {
  if (minusPoints === 1 || minusPoints === points) return;
  throw new InputError(`minus has ${minusPoints} points but at has ${points}; give one, or one for each`);
}
