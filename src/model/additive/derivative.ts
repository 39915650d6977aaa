// Derivatives of the linear predictor in its columns, by the chain rule through every variable that is made from them.
import { checkInteger, reject, suggestion } from "../../data/checks.ts";
import { InputError, quote } from "../../data/errors.ts";
import { addRows, type SparseRows, scaleRows } from "../../math/sparse-rows.ts";
import { compileJet } from "../formula/arithmetic.ts";
import { covariatesOf, type Derivative, type Part } from "./parts.ts";
import { type Points, rowsAt } from "./points.ts";
import { columnsOf, readExpression, type Variable } from "./variables.ts";

/** η, or a derivative of it, at some points: offset + rows · coefficients. */
export interface Linear {
  rows: SparseRows;
  offset: Float64Array;
}

export interface Differentiation {
  /** In all the columns together. */
  order: number;
  at(points: Points): Linear;
  /** The first derivative in each of the columns. */
  slopes(points: Points): Linear[];
}

/** One column's share of a derivative. */
interface Along {
  column: string;
  order: number;
  /** The variables of the terms that are made from it. */
  through: number[];
}

/** A derivative in the variables, times a factor at each point. The chain rule is a sum of these. */
type Piece = { derivative: Derivative; factors: Float64Array[] };

/** A variable that no term has. */
const ABSENT = -1;

function variableDerivative(
  { count, table }: Points,
  { expression }: Variable,
  column: string,
  order: number,
): Float64Array {
  const read = (name: string): Float64Array => readExpression("at", table, { column: name }, count).values;
  const jetAt = compileJet(expression, read, column);
  return new Float64Array(count).map((_, i) => jetAt(i)[order]);
}

/** Through a function this is right to the second order, if no term multiplies two of the variables. */
function piecesOf(points: Points, variables: Variable[], { column, order, through }: Along): Piece[] {
  return (through.length > 0 ? through : [ABSENT]).flatMap((variable): Piece[] => {
    const piece = (own: number, ...factors: Float64Array[]): Piece => ({
      derivative: [{ variable, order: own }],
      factors,
    });
    if (variable === ABSENT || "column" in variables[variable].expression) return [piece(order)];
    const inner = (own: number): Float64Array => variableDerivative(points, variables[variable], column, own);
    return order === 1 ? [piece(1, inner(1))] : [piece(1, inner(2)), piece(2, inner(1), inner(1))];
  });
}

/** No variable or offset is made from two of the columns. */
function differentiate(points: Points, variables: Variable[], alongs: Along[]): Linear {
  const pieces = alongs
    .map((along) => piecesOf(points, variables, along))
    .reduce((earlier, own) =>
      earlier.flatMap((a) =>
        own.map((b) => ({ derivative: [...a.derivative, ...b.derivative], factors: [...a.factors, ...b.factors] })),
      ),
    );
  const [{ column, order }, another] = alongs;
  const shifts = points.offsets
    .filter((variable) => !another && columnsOf(variables[variable]).includes(column))
    .map((variable) => variableDerivative(points, variables[variable], column, order));
  return {
    rows: pieces
      .map(({ derivative, factors }) => factors.reduce((rows, own) => scaleRows(rows, own), rowsAt(points, derivative)))
      .reduce((sum, own) => addRows(sum, own, 1)),
    offset: new Float64Array(points.count).map((_, i) => shifts.reduce((sum, shift) => sum + shift[i], 0)),
  };
}

/** The orders above 0, each with the column that was named. */
function readOrders(given: unknown): { name?: string; order: number }[] {
  const isNamed = typeof given === "object" && given !== null;
  if (isNamed && (Array.isArray(given) || Object.keys(given).length === 0))
    reject("derivative", given, "an order, or covariates with their orders, as in { x: 1 }");
  const entries: [string | undefined, unknown][] = isNamed ? Object.entries(given) : [[undefined, given ?? 0]];
  return entries
    .map(([name, value]) => ({ name, order: checkInteger("derivative", value, 0, 5) }))
    .filter(({ order }) => order > 0);
}

/** A number is the order in the one column that the terms' curves share; { u: 1, v: 1 } names the columns. */
export function readDerivative(given: unknown, points: Points, variables: Variable[]): Differentiation | undefined {
  const orders = readOrders(given);
  if (orders.length === 0) return undefined;
  const parts = points.terms.map(({ part }) => part);
  const used = [...new Set(parts.flatMap((part) => part.variables))].filter((index) => !variables[index].levels);
  const curved = parts.flatMap(({ spec }) => covariatesOf(spec));
  const columnsAmong = (among: Variable[]): string[] => [...new Set(among.flatMap(columnsOf))];
  const numeric = columnsAmong(variables.filter(({ levels }) => !levels));

  const alongs = orders.map(({ name, order }): Along => {
    if (name !== undefined && !numeric.includes(name))
      throw new InputError(
        `derivative names ${quote(name)}, which is not a numeric covariate${suggestion(name, numeric)}`,
      );
    const [column, other] =
      name !== undefined ? [name] : columnsAmong((curved.length > 0 ? curved : used).map((index) => variables[index]));
    if (other !== undefined) {
      throw new InputError(
        `there are several covariates; choose a term with include, or name one, as in derivative: { ${quote(column)}: ${order} }`,
      );
    }
    const isTied = (index: number): boolean => columnsOf(variables[index]).includes(column);
    const through = used.filter(isTied);
    const isProduct = ({ spec, variables: own }: Part): boolean => {
      const tied = own.filter((index) => through.includes(index));
      return spec.kind !== "random" && tied.length > 1 && (order > 1 || new Set(tied).size < tied.length);
    };
    const product = parts.find(isProduct);
    if (product)
      throw new InputError(`this derivative is not available, because ${column} enters ${product.spec.label} twice`);
    if (
      order > 2 &&
      (through.some((index) => !("column" in variables[index].expression)) || points.offsets.some(isTied))
    )
      throw new InputError(`${column} enters through a function or an offset, so derivative can be 1 or 2`);
    return { column, order, through };
  });
  const shared = [...used, ...points.offsets].find(
    (index) => alongs.filter(({ column }) => columnsOf(variables[index]).includes(column)).length > 1,
  );
  if (shared !== undefined)
    throw new InputError(
      `this mixed derivative is not available, because ${variables[shared].label} is made from two of its covariates`,
    );
  return {
    order: alongs.reduce((sum, { order }) => sum + order, 0),
    at: (own) => differentiate(own, variables, alongs),
    slopes: (own) => alongs.map((along) => differentiate(own, variables, [{ ...along, order: 1 }])),
  };
}
