// What a formula may compute from its columns.
import { isPi, type Syntax } from "./syntax.ts";

/** A value, and its first two derivatives in some column. */
type Jet = [value: number, slope: number, curvature: number];

interface Operation {
  of(a: number, b: number): number;
  jet(a: Jet, b: Jet): Jet;
}

/** A constant stays one even where the function's own slope is infinite. */
const chained = ([, slope, curvature]: Jet, value: number, first: number, second: number): Jet => [
  value,
  slope && first * slope,
  (slope && second * slope * slope) + (curvature && first * curvature),
];

const unary = (of: (a: number) => number, derivatives: (a: number) => [first: number, second: number]): Operation => ({
  of,
  jet: (a) => chained(a, of(a[0]), ...derivatives(a[0])),
});

const logarithm = (of: (a: number) => number, unit: number, shift: number = 0): Operation =>
  unary(of, (a) => [unit / (a + shift), -unit / (a + shift) ** 2]);

const IDENTITY = unary(
  (a) => a,
  () => [1, 0],
);
const LOG = logarithm(Math.log, 1);

const times = ([a, a1, a2]: Jet, [b, b1, b2]: Jet): Jet => [a * b, a1 * b + a * b1, a2 * b + 2 * a1 * b1 + a * b2];

function power(a: Jet, b: Jet): Jet {
  const [base, n] = [a[0], b[0]];
  const value = base ** n;
  if (b[1] !== 0 || b[2] !== 0) return chained(times(LOG.jet(a, b), b), value, value, value);
  return chained(a, value, n && n * base ** (n - 1), n * (n - 1) && n * (n - 1) * base ** (n - 2));
}

/** By name and count of arguments. */
const OPERATIONS = new Map<string, Operation>(
  Object.entries({
    "+ 2": { of: (a, b) => a + b, jet: (a, b) => [a[0] + b[0], a[1] + b[1], a[2] + b[2]] },
    "- 2": { of: (a, b) => a - b, jet: (a, b) => [a[0] - b[0], a[1] - b[1], a[2] - b[2]] },
    "* 2": { of: (a, b) => a * b, jet: times },
    "/ 2": { of: (a, b) => a / b, jet: (a, b) => times(a, power(b, [-1, 0, 0])) },
    "^ 2": { of: (a, b) => a ** b, jet: power },
    "+ 1": IDENTITY,
    "- 1": unary(
      (a) => -a,
      () => [-1, 0],
    ),
    "( 1": IDENTITY,
    "I 1": IDENTITY,
    "log 1": LOG,
    "log2 1": logarithm(Math.log2, Math.LOG2E),
    "log10 1": logarithm(Math.log10, Math.LOG10E),
    "log1p 1": logarithm(Math.log1p, 1, 1),
    "exp 1": unary(Math.exp, (a) => [Math.exp(a), Math.exp(a)]),
    "sqrt 1": unary(Math.sqrt, (a) => [0.5 * a ** -0.5, -0.25 * a ** -1.5]),
    "abs 1": unary(Math.abs, (a) => [Math.sign(a), 0]),
    "sin 1": unary(Math.sin, (a) => [Math.cos(a), -Math.sin(a)]),
    "cos 1": unary(Math.cos, (a) => [-Math.sin(a), -Math.cos(a)]),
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
  const { of } = operationOf(node) as Operation;
  const [first, second = () => 0] = node.args.map((arg) => compile(arg, columnOf));
  return (row) => of(first(row), second(row));
}

/** As `compile`, with the derivatives in `column`. */
export function compileJet(
  node: Syntax,
  columnOf: (name: string) => Float64Array,
  column: string,
): (row: number) => Jet {
  if (!("call" in node)) {
    const valueAt = compile(node, columnOf);
    return (row) => [valueAt(row), +("column" in node && node.column === column), 0];
  }
  const { jet } = operationOf(node) as Operation;
  const [first, second = (): Jet => [0, 0, 0]] = node.args.map((arg) => compileJet(arg, columnOf, column));
  return (row) => jet(first(row), second(row));
}
