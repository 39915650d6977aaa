// The library speaks of its calls, options and array indices; a user of the command knows flags and lines.

import { InputError, quote } from "../data/errors.ts";
import { plainText } from "../data/plain-text.ts";
import type { FileTable } from "../files/table.ts";
import { columnsIn } from "../model/formula/arithmetic.ts";
import type { ModelDescription } from "../model/formula/description.ts";
import { allInputs, namesIn } from "../model/formula/inputs.ts";
import { formulaError, print } from "../model/formula/syntax.ts";
import type { ModelFlags } from "./flags/model.ts";
import { spelt } from "./flags/parsers.ts";

type Flags = ModelFlags & { cluster?: string };

const CARET = /(?<= of the formula)\n( {2}[^\n]*)\n( +\^)$/;

/** One line, and under it any excerpt of the formula with its caret. */
export function forTerminal(message: string): string {
  return message.split(CARET).filter(Boolean).map(plainText).join("\n");
}

/** For a cell of a table, where a caret would point at nothing. */
export const withoutCaret = (message: string): string =>
  message.replace(CARET, "").replace(/, at position \d+ of the formula$/, "");

/** The shell splits a formula that has no quotes. */
export function usageFault(text: string): string {
  const message = text.replace(/^error: /, "").trim();
  return /^too many arguments for '(?!predict|doctor)/.test(message)
    ? `${message} Give one file, and put a formula in quotes, as in "y ~ s(x)".`
    : message;
}

const WORDINGS: [RegExp, string][] = [
  [/\b(family|link|criterion|optimizer|method|basis|knots) "([a-z-]+)"/g, "--$1 $2"],
  [/\bbut (family|criterion|method) is "([a-z-]+)"/, "but --$1 is $2"],
  [/^(link for|trials are|folds are|ar1 needs|edf settles|theta is for)/, "--$1"],
  [/^blockLength is/, "--block-length is"],
  [/^priors\.lambda(\[\d+\])?/, "--lambda-prior"],
  [/^priors\.scale/, "--scale-prior"],
  [/^shareLambda/, "--share-lambda"],
  [/^ar1\.group has/, "--ar1-group has"],
  [/^lambda and edf were/, "--lambda and --edf were"],
  [/^cbind\(\) and trials/, "cbind() and --trials"],
  [/\bgive (trials|scale|theta)\b/, "give --$1"],
  [/\bthe ar1 correlation/, "the --ar1 correlation"],
  [/\bleave k out$/, "leave --k out"],
  [/\blambda: \[1, null\]/, "--lambda 1,auto"],
];

const inFlags = (message: string): string =>
  WORDINGS.reduce((text, [pattern, wording]) => text.replace(pattern, wording), message);

function aboutCell(message: string, model: ModelDescription, table: FileTable, flags: Flags): string | undefined {
  const isColumn = (name: unknown): name is string => typeof name === "string" && Object.hasOwn(table.columns, name);
  const [, result, cause, causeRow] = /^(.+? is \S+) where (.+?)\[(\d+)\] is /s.exec(message) ?? [];
  if (result && isColumn(cause))
    return `${table.where(cause, Number(causeRow))}: ${message.replaceAll(`[${causeRow}] is `, " is ")}`;

  const [, subject, row, complaint] = /^(.+?)\[(\d+)\] is (.*)$/s.exec(message) ?? [];
  if (!subject) return undefined;
  const { weights, trials, offset, folds, cluster, ar1Group } = flags;
  const flagged = new Map(Object.entries({ weights, trials, offset, folds, cluster, "ar1.group": ar1Group }));
  const column = flagged.get(subject) ?? subject;
  if (isColumn(column)) {
    const fault = complaint.replace(/^(null|NaN)/, "missing");
    const isResponse = column === print(model.response.expression);
    const allowed = isResponse ? "or one of just two labels with --family binomial" : "or a date";
    return `${table.where(column, Number(row))}: the value is ${fault.replace(/or a Date$/, allowed)}`;
  }
  const computed = allInputs(model).find(({ expression }) => print(expression) === subject);
  return computed && `${table.where(namesIn([computed])[0], Number(row))}: ${subject} is ${complaint}`;
}

export function inUserTerms(error: InputError, model: ModelDescription, table: FileTable, flags: Flags): InputError {
  const message = error.message.replace(/^\w+: /, "");
  // The options that such a message names are a term's own.
  if (CARET.test(message)) return new InputError(message);
  const cell = aboutCell(message, model, table, flags);
  if (cell) return new InputError(inFlags(cell));
  const bare = model.formula === undefined ? message.replace(/^in s\(.*?\), /, "") : message;
  const option = /^(\w+)(?:\[\d+\])? is /.exec(bare)?.[1] ?? "";
  const isFlag = Object.hasOwn(flags, option) && !Object.hasOwn(table.columns, option);
  const worded = inFlags(bare);
  return new InputError(isFlag && !worded.startsWith("--") ? spelt(option) + worded.slice(option.length) : worded);
}

/** If the file lacks a column of the formula, points at it there. */
export function withCaret(error: InputError, model: ModelDescription): InputError {
  const absent = allInputs(model)
    .flatMap(({ expression }) => columnsIn(expression))
    .find(({ column }) => error.message.includes(` no column ${quote(column)}`));
  return formulaError(model.formula, absent?.at, error.message);
}

/** The library words a forced back end for its own callers. */
export const reasonInFlags = (reason: string): string =>
  reason.replace(/the engine was created with backend "(\w+)"/, "--backend $1 was given");
