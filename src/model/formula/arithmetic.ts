// What a formula may compute from its columns.
import { isPi, type Syntax } from "./syntax.ts";

type Operation = (a: number, b: number) => number;

/** By name and count of arguments. */
const OPERATIONS = new Map<string, Operation>(
  Object.entries({
    "+ 2": (a, b) => a + b,
    "- 2": (a, b) => a - b,
    "* 2": (a, b) => a * b,
    "/ 2": (a, b) => a / b,
    "^ 2": (a, b) => a ** b,
    "+ 1": (a) => a,
    "- 1": (a) => -a,
    "( 1": (a) => a,
    "I 1": (a) => a,
    "log 1": Math.log,
    "log2 1": Math.log2,
    "log10 1": Math.log10,
    "log1p 1": Math.log1p,
    "exp 1": Math.exp,
    "sqrt 1": Math.sqrt,
    "abs 1": Math.abs,
    "sin 1": Math.sin,
    "cos 1": Math.cos,
  } satisfies Record<string, Operation>),
);

export const FUNCTION_NAMES: string[] = [...OPERATIONS.keys()]
  .map((key) => key.split(" ")[0])
  .filter((name) => /^\w/.test(name));

const operationOf = ({ call, args }: Extract<Syntax, { call: string }>): Operation | undefined =>
  args.some((arg) => arg.keyword) ? undefined : OPERATIONS.get(`${call} ${args.length}`);

/** The first part of a tree that is not arithmetic on columns and numbers. */
export function findNonArithmetic(node: Syntax): Syntax | undefined {
  if (!("call" in node)) return "text" in node ? node : undefined;
  return operationOf(node) ? node.args.map(findNonArithmetic).find(Boolean) : node;
}

export function columnsIn(node: Syntax): Extract<Syntax, { column: string }>[] {
  return "column" in node ? [node] : "call" in node ? node.args.flatMap(columnsIn) : [];
}

export const usesPi = (node: Syntax): boolean => isPi(node) || ("call" in node && node.args.some(usesPi));

/** The factors of a:b:c, which as a group has a level for each of their combinations. */
export const crossedIn = (node: Syntax): Syntax[] =>
  "call" in node && node.call === ":" ? node.args.flatMap(crossedIn) : [node];

/** The value at each row. A column of length 1 stands for every row. */
export function compile(node: Syntax, columnOf: (name: string) => Float64Array): (row: number) => number {
  if ("column" in node) {
    const values = columnOf(node.column);
    return values.length === 1 ? () => values[0] : (row) => values[row];
  }
  if (!("call" in node)) return () => ("number" in node ? node.number : Number.NaN);
  const operation = operationOf(node) as Operation;
  const [first, second = () => 0] = node.args.map((arg) => compile(arg, columnOf));
  return (row) => operation(first(row), second(row));
}
