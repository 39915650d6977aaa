// Words and numbers for people to read, on a plot or a terminal.

import type { Fit } from "../api/fit.ts";
import { plainText } from "../data/plain-text.ts";
import type { Band } from "../inference/band.ts";

/** A no-break space goes too: `outerHTML` writes it as an entity that an SVG file does not know. */
export function shortText(text: string, limit: number): string {
  const characters = [...plainText(text).replaceAll("\u00a0", " ")];
  return characters.length > limit ? `${characters.slice(0, limit - 1).join("")}…` : characters.join("");
}

export const count = (value: number): string => value.toLocaleString("en-US");

export function figure(value: number): string {
  const size = Math.abs(value);
  return size !== 0 && (size < 1e-3 || size >= 1e6) ? value.toExponential(2) : String(+value.toPrecision(3));
}

export const bandLabel = ({ level, kind }: Pick<Band, "level" | "kind">): string =>
  `${+(100 * level).toPrecision(10)}% ${kind}`;

/** In the order of `fit.lambda`. */
export function penaltyNames({ terms }: Fit): string[] {
  return terms.flatMap(({ label, lambda }) =>
    lambda.map((_, own) => `λ${lambda.length > 1 ? own + 1 : ""}${terms.length > 1 ? ` of ${label}` : ""}`),
  );
}

export const criterionName = (name: string): string => name.toUpperCase().replace("AICC", "AICc");

/** Years get no comma, and very large or small numbers an exponent. */
export function numberTick(value: number): string {
  const rounded = +value.toPrecision(14);
  const size = Math.abs(rounded);
  const text = size !== 0 && (size < 1e-4 || size >= 1e6) ? rounded.toExponential().replace("+", "") : String(rounded);
  return text.replaceAll("-", "−");
}

export function powerOfTen(power: number): string {
  return `10${String(power).replace(/./g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)] ?? "⁻")}`;
}
