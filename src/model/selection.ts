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

/**
 * "s(x)" names "s(x):sexF" too, and "re(id)" names "re(id,x)", unless a term has just that label. Spaces and backticks
 * do not matter.
 */
function termsNamed(wanted: string, labels: string[]): string[] {
  if (labels.includes(wanted)) return [wanted];
  const name = bare(wanted);
  const exact = labels.filter((label) => bare(label) === name);
  if (exact.length > 0 || !name.includes(")")) return exact;
  const stems = name.endsWith(")") ? [`${name}:`, `${name.slice(0, -1)},`] : [name];
  return labels.filter((label) => stems.some((stem) => bare(label).startsWith(stem)));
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

/** A single curve takes { x: 1 } too, as a model does. */
function orderOf(derivative: unknown, labels: string[]): unknown {
  const entries = typeof derivative === "object" && derivative !== null ? Object.entries(derivative) : [];
  return entries.length === 1 && labels.includes(`s(${entries[0][0]})`) ? entries[0][1] : (derivative ?? 0);
}

export function readSelection(options: PredictOptions, termLabels: string[]): Selection {
  const labels = [INTERCEPT, ...termLabels];
  const include = readLabels("include", options.include, labels);
  const exclude = readLabels("exclude", options.exclude, labels);
  return {
    derivative: checkInteger("derivative", orderOf(options.derivative, labels), 0, 5),
    scale: checkChoice("scale", options.scale ?? (include ? "link" : "response"), ["response", "link"] as const),
    takes: (label) => (include?.includes(label) ?? true) && !exclude?.includes(label),
  };
}

export const DEFAULT_POINTS = 200;

export function checkMinus(minusPoints: number, points: number): void {
  if (minusPoints === 1 || minusPoints === points) return;
  throw new InputError(`minus has ${minusPoints} points but at has ${points}; give one, or one for each`);
}
