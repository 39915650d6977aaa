// Parses a formula into a tree. It is data, and is never run as code.
import { InputError } from "../../data/errors.ts";

/** An operator is a call with the operator as its name. `at` is the place in the formula's text, if it came from one. */
export type Syntax = { at?: number } & (
  | { column: string }
  | { number: number }
  | { text: string }
  | { call: string; args: Argument[] }
);

export type Argument = Syntax & { keyword?: string };

const LONGEST_FORMULA = 1_000_000;
const DEEPEST_NESTING = 500;
const CONTEXT = 40;

/** Shows the place in the formula, under a message. */
export function formulaError(formula: string | undefined, at: number | undefined, message: string): InputError {
  if (formula === undefined || at === undefined) return new InputError(message);
  const from = Math.max(0, at - CONTEXT);
  const excerpt = `${from > 0 ? "…" : ""}${formula.slice(from, at + CONTEXT)}${formula.length > at + CONTEXT ? "…" : ""}`;
  const caret = `${" ".repeat(at - from + +(from > 0))}^`;
  return new InputError(
    `${message}, at position ${at + 1} of the formula\n  ${excerpt.replace(/\p{Cc}/gu, " ")}\n  ${caret}`,
  );
}

interface Token {
  kind: "number" | "name" | "quoted" | "text" | "symbol" | "end";
  value: string;
  at: number;
}

const NAME = /[\p{L}_.][\p{L}\p{M}\p{N}_.]*/uy;
const PATTERNS: [Token["kind"], RegExp][] = [
  ["number", /(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?L?/y],
  ["name", NAME],
  ["symbol", /\|\||[=!<>]=|[-~+*/^:(),=|<>[\]]/y],
];

function readQuoted(formula: string, at: number): [Token, end: number] {
  let value = "";
  for (let i = at + 1; i < formula.length; i++) {
    if (formula[i] === formula[at]) return [{ kind: formula[at] === "`" ? "quoted" : "text", value, at }, i + 1];
    if (formula[i] === "\\" && (formula[i + 1] === "\\" || formula[i + 1] === formula[at])) i++;
    value += formula[i];
  }
  throw formulaError(formula, at, `this ${formula[at]} is never closed`);
}

function readToken(formula: string, at: number): [Token, end: number] {
  if ("`\"'".includes(formula[at])) return readQuoted(formula, at);
  for (const [kind, pattern] of PATTERNS) {
    pattern.lastIndex = at;
    const value = pattern.exec(formula)?.[0];
    if (value) return [{ kind, value, at }, at + value.length];
  }
  throw formulaError(
    formula,
    at,
    `${JSON.stringify(formula[at])} has no meaning here; put a name that holds it in backticks`,
  );
}

function tokenize(formula: string): Token[] {
  const tokens: Token[] = [];
  for (let at = 0; at < formula.length; ) {
    if (/\s/.test(formula[at])) at++;
    else {
      const [token, end] = readToken(formula, at);
      tokens.push(token);
      at = end;
    }
  }
  return [...tokens, { kind: "end", value: "", at: formula.length }];
}

export const COMPARISONS = ["==", "!=", "<", "<=", ">", ">="] as const;
export type Comparison = (typeof COMPARISONS)[number];

/** As in R, from the weakest up. A sign binds between ":" and "^". */
const BINDING = new Map<string, number>([
  ...Object.entries({ "~": 1, "|": 2, "||": 2, "+": 4, "-": 4, "*": 5, "/": 5, ":": 6, "^": 8 }),
  ...COMPARISONS.map((symbol) => [symbol, 3] as const),
]);
const SIGN_BINDING = 7;

export function parse(formula: string): Syntax {
  if (formula.length > LONGEST_FORMULA)
    throw new InputError(`the formula is past the limit of ${LONGEST_FORMULA} characters`);
  const tokens = tokenize(formula);
  let next = 0;
  const isSymbol = (value: string, ahead = 0): boolean =>
    tokens[next + ahead]?.kind === "symbol" && tokens[next + ahead].value === value;
  const unexpected = (wanted: string): InputError => {
    const { kind, value, at } = tokens[next];
    return formulaError(
      formula,
      at,
      `expected ${wanted}, but ${kind === "end" ? "the formula ends" : `found ${JSON.stringify(value.slice(0, CONTEXT))}`}`,
    );
  };

  function list(closer: string, depth: number): Argument[] {
    const args: Argument[] = [];
    while (!isSymbol(closer)) {
      if (args.length > 0 && !isSymbol(",")) throw unexpected(`"," or "${closer}"`);
      if (args.length > 0) next++;
      const { value, at, kind } = tokens[next];
      const isNamed = kind === "name" && isSymbol("=", 1);
      if (isNamed) next += 2;
      args.push({ ...expression(1, depth + 1), ...(isNamed && { keyword: value, at }) });
    }
    next++;
    return args;
  }

  function operand(depth: number): Syntax {
    const { kind, value, at } = tokens[next];
    if (kind === "end" || (kind === "symbol" && !["(", "[", "-", "+"].includes(value))) throw unexpected("a term");
    next++;
    if (kind === "number") {
      const number = Number.parseFloat(value);
      if (number === Infinity) throw formulaError(formula, at, "this number is too large");
      return { number, at };
    }
    if (kind === "name" && value === "pi" && !isSymbol("(")) return { number: Math.PI, at };
    if (kind === "text") return { text: value, at };
    if (kind === "quoted" || (kind === "name" && !isSymbol("("))) return { column: value, at };
    if (kind === "name") {
      next++;
      return { call: value, args: list(")", depth), at };
    }
    if (value === "[") return { call: "c", args: list("]", depth), at };
    if (value !== "(") return { call: value, args: [expression(SIGN_BINDING, depth + 1)], at };
    const inner = expression(1, depth + 1);
    if (!isSymbol(")")) throw unexpected('")"');
    next++;
    return { call: "(", args: [inner], at };
  }

  function expression(weakest: number, nesting: number): Syntax {
    let depth = nesting;
    const deepen = (): void => {
      if (++depth > DEEPEST_NESTING)
        throw formulaError(
          formula,
          tokens[next].at,
          `the formula is past the limit of ${DEEPEST_NESTING} terms or levels of nesting`,
        );
    };
    deepen();
    let left = operand(depth);
    for (;;) {
      const { kind, value, at } = tokens[next];
      const binding = kind === "symbol" ? (BINDING.get(value) ?? 0) : 0;
      if (binding <= weakest) return left;
      next++;
      deepen();
      left = { call: value, args: [left, expression(value === "^" ? binding - 2 : binding, depth)], at };
    }
  }

  if (isSymbol("~")) throw unexpected("the response");
  const tree = expression(0, 0);
  if (tokens[next].kind !== "end") throw unexpected('an operator such as "+"');
  return tree;
}

export const isPi = (node: Syntax): boolean => "number" in node && node.number === Math.PI;

function isPlainName(name: string): boolean {
  NAME.lastIndex = 0;
  return NAME.exec(name)?.[0] === name && !/^\.\d/.test(name) && name !== "pi";
}

/** The text of an expression. With `parseable`, odd names are in backticks so that it parses back to the same tree. */
export function print(node: Syntax, parseable: boolean = false): string {
  if ("column" in node)
    return parseable && !isPlainName(node.column) ? `\`${node.column.replace(/[`\\]/g, "\\$&")}\`` : node.column;
  if ("number" in node) return isPi(node) ? "pi" : String(node.number);
  if ("text" in node) return JSON.stringify(node.text);
  const args = node.args.map((arg) => print(arg, parseable));
  if (!BINDING.has(node.call)) return `${node.call === "(" ? "" : node.call}(${args.join(", ")})`;
  if (args.length === 1) return node.call + args[0];
  return args.join(node.call === "^" || node.call === ":" || node.call === "/" ? node.call : ` ${node.call} `);
}
