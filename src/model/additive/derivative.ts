// Derivatives of the linear predictor in one column, by the chain rule through every variable that is made from it.
import { checkInteger, reject, suggestion } from "../../data/checks.ts";
import { InputError, quote } from "../../data/errors.ts";
import { addRows, type SparseRows, scaleRows } from "../../math/sparse-rows.ts";
import { compileJet } from "../formula/arithmetic.ts";
import { covariatesOf } from "./parts.ts";
import { type Points, rowsAt } from "./points.ts";
import { columnsOf, readExpression, type Variable } from "./variables.ts";

/** η, or a derivative of it, at some points: offset + rows · coefficients. */
export interface Linear {
  rows: SparseRows;
  offset: Float64Array;
}

export interface Differentiation {
  order: number;
  /** For any order from 1 up to that. */
  at(points: Points, order: number): Linear;
}

function inVariable(variable: number): Differentiation["at"] {
  return (points, order) => ({ rows: rowsAt(points, { variable, order }), offset: new Float64Array(points.count) });
}

/** Right to the second order if no term multiplies two of the variables. */
function inColumn(column: string, through: number[], variables: Variable[]): Differentiation["at"] {
  return (points, order) => {
    const { count, table, offsets } = points;
    const derivativeOf = (variable: number, own: number): Float64Array => {
      const read = (name: string): Float64Array => readExpression("at", table, { column: name }, count).values;
      const jetAt = compileJet(variables[variable].expression, read, column);
      return new Float64Array(count).map((_, i) => jetAt(i)[own]);
    };
    const pieces = through.flatMap((variable) => {
      const first = scaleRows(rowsAt(points, { variable, order: 1 }), derivativeOf(variable, order));
      if (order === 1) return [first];
      const squares = derivativeOf(variable, 1).map((slope) => slope * slope);
      return [first, scaleRows(rowsAt(points, { variable, order: 2 }), squares)];
    });
    const shifts = offsets.map((variable) => derivativeOf(variable, order));
    return {
      rows: pieces.length > 0 ? pieces.reduce((sum, own) => addRows(sum, own, 1)) : inVariable(-1)(points, order).rows,
      offset: new Float64Array(count).map((_, i) => shifts.reduce((sum, shift) => sum + shift[i], 0)),
    };
  };
}

/** A number is the order in the one column that the terms' curves share; { x: 1 } names the column. */
export function readDerivative(given: unknown, points: Points, variables: Variable[]): Differentiation | undefined {
  const isNamed = typeof given === "object" && given !== null;
  if (isNamed && Object.keys(given).length !== 1)
    reject("derivative", given, "an order, or one covariate with its order, as in { x: 1 }");
  const [name, value] = isNamed ? Object.entries(given)[0] : [undefined, given ?? 0];
  const order = checkInteger("derivative", value, 0, 5);
  if (order === 0) return undefined;
  const parts = points.terms.map(({ part }) => part);
  const used = [...new Set(parts.flatMap((part) => part.variables))].filter((index) => !variables[index].levels);
  const curved = parts.flatMap(({ spec }) => covariatesOf(spec));
  const columnsAmong = (among: Variable[]): string[] => [...new Set(among.flatMap(columnsOf))];
  const numeric = columnsAmong(variables.filter(({ levels }) => !levels));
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
  const isProduct = ({ spec, variables: own }: (typeof parts)[0]): boolean => {
    const tied = own.filter((index) => through.includes(index));
    return spec.kind !== "random" && tied.length > 1 && (order > 1 || new Set(tied).size < tied.length);
  };
  const product = parts.find(isProduct);
  if (product)
    throw new InputError(`this derivative is not available, because ${column} enters ${product.spec.label} twice`);
  if (through.every((index) => "column" in variables[index].expression) && !points.offsets.some(isTied))
    return { order, at: inVariable(through[0] ?? -1) };
  if (order > 2) throw new InputError(`${column} enters through a function or an offset, so derivative can be 1 or 2`);
  return { order, at: inColumn(column, through, variables) };
}
