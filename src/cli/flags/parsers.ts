// From a flag's text to its value. What the library checks at once is only parsed here.
import { InvalidArgumentError, Option } from "commander";

export type Parser<T> = (text: string) => T;

export function expected(rule: string): never {
  throw new InvalidArgumentError(`It must be ${rule}.`);
}

export const number: Parser<number> = (text) =>
  text.trim() !== "" && Number.isFinite(+text) ? +text : expected("a number");

export function wholeNumber(low: number, high: number): Parser<number> {
  const rule = `a whole number from ${low} to ${high.toLocaleString("en-US")}`;
  return (text) =>
    text.trim() !== "" && Number.isInteger(+text) && +text >= low && +text <= high ? +text : expected(rule);
}

export function oneOrMore<T>(parse: Parser<T>): Parser<T | T[]> {
  return (text) => (text.includes(",") ? text.split(",").map(parse) : parse(text));
}

export function flag(spelling: string, description: string, parse?: Parser<unknown>): Option {
  const option = new Option(spelling, description);
  return parse ? option.argParser(parse) : option;
}

export const choice = (spelling: string, description: string, choices: readonly string[]): Option =>
  new Option(spelling, description).choices(choices);

/** Its value is an array, with an entry for each time that it is given. */
export function repeatable(spelling: string, description: string, parse: Parser<unknown> = String): Option {
  const option = new Option(spelling, `${description}; may be repeated`);
  return option.argParser((text, earlier: unknown[] = []) => [...earlier, parse(text)]);
}

/** Under one heading in the help. */
export const group = (heading: string, options: Option[]): Option[] =>
  options.map((option) => option.helpGroup(`${heading}:`));

/** As it is typed: `blockLength` is --block-length. */
export const spelt = (key: string): string => `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
