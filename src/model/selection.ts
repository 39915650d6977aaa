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

const bare = (label: string): string => label.replace(/[\s`]/g, "");

/** "s(x)" names "s(x):sexF" too, unless a term has just that label. Spaces and backticks do not matter. */
function termsNamed(wanted: string, labels: string[]): string[] {
  const exact = labels.filter((label) => bare(label) === bare(wanted));
  if (exact.length > 0 || !wanted.includes(")")) return exact;
  const stem = bare(wanted).endsWith(")") ? `${bare(wanted)}:` : bare(wanted);
  return labels.filter((label) => bare(label).startsWith(stem));
}

function readLabels(option: string, value: unknown, labels: string[]): string[] | undefined {
  if (value === undefined) return undefined;
  const list: unknown[] = Array.isArray(value) ? value : [value];
  return list.flatMap((wanted) => {
    if (typeof wanted !== "string") reject(option, value, "a term's label, or an array of them");
    const found = termsNamed(wanted, labels);
    if (found.length > 0) return found;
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
    takes: (label) => (include?.includes(label) ?? true) && !exclude?.includes(label),
  };
}

export const DEFAULT_POINTS = 200;

export function checkMinus(minusPoints: number, points: number): void {
  if (minusPoints === 1 || minusPoints === points) return;
  throw new InputError(`minus has ${minusPoints} points but at has ${points}; give one, or one for each`);
}
