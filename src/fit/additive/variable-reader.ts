// Reads the columns that a model names, and settles which are factors.
import { suggestion } from "../../data/checks.ts";
import { type Column, cellsOf, checkLength, DateColumn, isMissing, type Value } from "../../data/column.ts";
import { InputError, quote } from "../../data/errors.ts";
import { columnNames, findColumn, getColumn, type Table } from "../../data/table.ts";
import {
  cellsOfExpression,
  codeLevels,
  type Frame,
  findLevels,
  holdsLabels,
  readExpression,
  type Variable,
} from "../../model/additive/variables.ts";
import { columnsIn, usesPi } from "../../model/formula/arithmetic.ts";
import type { Input } from "../../model/formula/description.ts";
import { inputKey, inputLabel } from "../../model/formula/formula.ts";
import { formulaError } from "../../model/formula/syntax.ts";

/** More distinct numerals than this are surely numbers that arrived as strings. */
const MOST_NUMERAL_LEVELS = 25;

/** "level" is a factor whatever its cells are, "number" never is, and "either" goes by the cells. */
export type Role = "number" | "level" | "either";

/** Reads each variable of a model once, and numbers them. */
export class VariableReader {
  readonly variables: Variable[] = [];
  readonly frame: Frame = [];
  readonly warnings: string[] = [];
  private readonly numbers = new Map<string, number>();

  constructor(
    readonly table: Table,
    private readonly formula: string | undefined,
  ) {}

  checkColumns({ expression }: Input): void {
    const columns = columnsIn(expression);
    const lengths = columns.map(({ column, at }) => {
      const found = findColumn(this.table, column);
      if (found) return found.length;
      const advice = column === "." ? "; name each term" : suggestion(column, columnNames(this.table));
      throw formulaError(this.formula, at, `the data have no column ${quote(column)}${advice}`);
    });
    for (const [i, { column }] of columns.entries()) checkLength(column, lengths[i], columns[0].column, lengths[0]);
    if (usesPi(expression) && findColumn(this.table, "pi"))
      throw formulaError(this.formula, expression.at, "pi is also a column; write `pi` for that, or 3.14159265 for π");
  }

  private checkNumerals(label: string, cells: ArrayLike<Value>, levels: string[]): void {
    const rowWhere = (holds: (cell: Value) => boolean): number =>
      Array.prototype.findIndex.call(cells, (cell) => holds(cell) && !isMissing(cell));
    const isLabel = (cell: Value): boolean => typeof cell === "string" || typeof cell === "boolean";
    const [text, number] = [rowWhere(isLabel), rowWhere((cell) => !isLabel(cell))];
    if (number >= 0) {
      throw new InputError(
        `${label}[${text}] is ${quote(cells[text])} but ${label}[${number}] is ${quote(cells[number])}; make them all numbers, with null where one is missing, or write factor(${label})`,
      );
    }
    const numerals = levels.filter((level) => Number.isFinite(Number(level))).length;
    if (numerals <= levels.length / 2) return;
    if (numerals > MOST_NUMERAL_LEVELS) {
      throw new InputError(
        `${label}[${text}] is ${quote(cells[text])}; the numbers are strings, and would make a factor of ${levels.length} levels: convert them with Number, or write factor(${label})`,
      );
    }
    this.warnings.push(
      `${label} holds numbers as strings, so it was taken as a factor; if it is a quantity, convert them with Number`,
    );
  }

  isFactor({ expression, asFactor }: Input, role: Role): boolean {
    if (role === "number" && asFactor)
      throw formulaError(this.formula, expression.at, "a factor cannot stand here; it must be a number");
    if (asFactor || role !== "either") return role !== "number";
    if (!("column" in expression)) return false;
    const column = getColumn("the data", this.table, expression.column);
    return !(column instanceof DateColumn) && holdsLabels(cellsOf(expression.column, column));
  }

  add(input: Input, role: Role): number {
    const { expression } = input;
    const label = inputLabel(input);
    const name = inputKey(input);
    const known = this.numbers.get(`${role} ${name}`);
    if (known !== undefined) return known;
    this.checkColumns(input);
    const isFactor = this.isFactor(input, role);
    const key = `${isFactor ? "level" : "number"} ${name}`;
    const index = this.numbers.get(key) ?? this.variables.length;
    this.numbers.set(key, index).set(`${role} ${name}`, index);
    if (index < this.variables.length) return index;
    if (isFactor) {
      const cells = cellsOfExpression("the data", this.table, expression);
      const levels = findLevels(cells, label);
      if (role === "either" && !input.asFactor) this.checkNumerals(label, cells, levels);
      this.variables.push({ label, expression, levels, dates: false });
      this.frame.push(codeLevels(cells, levels));
    } else {
      const { values, dates } = this.read(input);
      this.variables.push({ label, expression, dates });
      this.frame.push(values);
    }
    return index;
  }

  read(input: Input): { values: Float64Array; dates: boolean } {
    this.checkColumns(input);
    return readExpression("the data", this.table, input.expression);
  }

  /** A column, or the name of one. */
  column(given: unknown): Column {
    return typeof given === "string" ? getColumn("the data", this.table, given) : (given as Column);
  }
}
