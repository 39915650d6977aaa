// An additive model in coordinates that make its ℓ1 penalties a plain lasso: first every coefficient that they leave
// alone, and then the differences themselves. It starts from the pilot, which is the same model with quadratic penalties.

import type { BasisSpec } from "../../basis/basis.ts";
import { cellsOf, checkLength, isColumn } from "../../data/column.ts";
import { quote } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { inputRowsOf } from "../../data/observations.ts";
import { sortedByValues } from "../../data/row-order.ts";
import { checkConstantWithin, type Subjects } from "../../data/subjects.ts";
import type { AdditiveFit } from "../../fit/additive/additive-fit.ts";
import { toLogLambda } from "../../fit/additive/lambda-range.ts";
import { Rows } from "../../fit/additive/rows.ts";
import { multiply } from "../../math/band.ts";
import { addAt } from "../../math/runs.ts";
import { Transform } from "../../math/transform.ts";
import { dot, gather, groupBy, sum } from "../../math/vector.ts";
import type { ModelTerm } from "../../model/additive/layout.ts";
import { levelsOf } from "../../model/additive/parts.ts";
import { codeLevels, findLevels } from "../../model/additive/variables.ts";

export interface SparseTerm {
  /** Its number in the layout, and that of its penalty. */
  term: number;
  penalty: number;
  /** Its differences among the coordinates. */
  first: number;
  count: number;
}

/** The basis of a term that takes the ℓ1 penalty: a P-spline with one order of differences. */
export function sparseBasisOf({ part: { spec } }: ModelTerm): BasisSpec | undefined {
  if (spec.kind !== "smooth" || spec.form !== "plain") return undefined;
  const { type, orders, variances } = spec.basis;
  return type === "pspline" && orders.length === 1 && !variances ? spec.basis : undefined;
}

/** The rows that count, subject by subject. Without a random effect, each row is a subject, in order of its values. */
function groupRows({ data, layout, chosen }: Rows): { order: Uint32Array; subjects: Subjects; levels: Uint32Array } {
  const { eliminated } = layout.spec;
  const keys = eliminated === undefined ? chosen.map((_, i) => i) : gather(data.frame[eliminated], chosen);
  const groups = groupBy(keys, layout.shape.levels || chosen.length);
  const order =
    eliminated === undefined ? sortedByValues(chosen, [...data.frame, data.y]) : groups.order.map((i) => chosen[i]);
  const levels = groups.starts
    .map((_, level) => level)
    .filter((level) => groups.starts[level] < groups.starts[level + 1]);
  const starts = new Uint32Array(levels.length + 1).map((_, i) => groups.starts[levels[i]] ?? chosen.length);
  const label = (subject: number): string => quote(levelsOf(data.variables, eliminated)?.[levels[subject]]);
  return { order, levels, subjects: { count: levels.length, rows: inputRowsOf(data, order), starts, label } };
}

/** A square or wide transform from its columns. */
function transformOf(like: Transform["raw"], columns: Float64Array[]): Transform {
  const matrix = new Float64Array(columns.length * like.border);
  const extents = new Uint32Array(2 * columns.length);
  columns.forEach((column, j) => {
    matrix.set(column, j * like.border);
    extents.set([Math.max(0, column.findIndex(Boolean)), column.findLastIndex(Boolean) + 1], 2 * j);
  });
  return new Transform({ ...like, border: columns.length }, like.border, matrix, extents);
}

export class SparseDesign {
  readonly terms: SparseTerm[] = [];
  /** The working column of each coordinate that has no ℓ1 cost. */
  readonly free: number[];
  readonly size: number;
  /** Each coordinate in the pilot's working ones. */
  readonly columns: Float64Array[];
  readonly toRaw: Transform;
  /** The pilot's border, in these coordinates. */
  readonly start: Float64Array;
  /** In order of subject. */
  readonly rows: Rows;
  readonly subjects: Subjects;
  /** The level of each subject. */
  readonly levels: Uint32Array;
  readonly meanWeight: number;

  constructor(readonly pilot: AdditiveFit) {
    const { layout, space, beta } = pilot.model.parts;
    const { border } = space.shape;
    checkLimit("coefficients of a sparse model", layout.shape.border);
    const working = [...Array(border).keys()];
    const isSparse = (a: number): boolean =>
      a < space.penalized && !!sparseBasisOf(layout.terms[space.columns[a].term]);
    this.free = working.filter((a) => !isSparse(a));
    this.size = border;
    this.columns = working.map((j) => new Float64Array(border).map((_, a) => +(a === this.free[j])));
    this.start = new Float64Array(border);
    this.start.set(gather(beta, this.free));
    let first = this.free.length;
    layout.terms.forEach(({ part }, term) => {
      const own = working.filter((a) => isSparse(a) && space.columns[a].term === term);
      if (own.length === 0 || !part.basis) return;
      // The working columns are singular vectors of D, so their differences are orthogonal.
      for (const a of own) {
        const differences = multiply(part.basis.plain.penalties[0].root, space.columns[a].vector);
        const square = dot(differences, differences);
        for (let i = 0; i < own.length; i++) this.columns[first + i][a] = differences[i] / square;
        addAt(this.start, first, beta[a], differences, 0, own.length);
      }
      this.terms.push({ term, penalty: space.owners.indexOf(term), first, count: own.length });
      first += own.length;
    });
    const { working: shape, raw } = space.transform;
    const ofBorder = new Transform(
      { ...shape, levels: 0 },
      raw.border,
      space.transform.columns,
      space.transform.extents,
    );
    this.toRaw = transformOf(
      raw,
      this.columns.map((column) => ofBorder.expand(column)),
    );
    const rows = pilot.instance.rows as Rows;
    const { order, subjects, levels } = groupRows(rows);
    this.rows = new Rows(rows.data, rows.layout, rows.family, order);
    this.subjects = subjects;
    this.levels = levels;
    this.meanWeight = rows.data.weights ? sum(rows.data.weights) / order.length : 1;
  }

  /** To the pilot's working coordinates, from some of these. */
  toWorking(coordinates: number[] = [...this.columns.keys()]): Transform {
    return transformOf(
      this.pilot.setup.space.shape,
      coordinates.map((j) => this.columns[j]),
    );
  }

  /** The pilot's log λ for these quadratic ones. */
  logLambda(lambda: ArrayLike<number>): Float64Array {
    const { space, ranges } = this.pilot.setup;
    return Float64Array.from(lambda, (value, j) => toLogLambda(value, space.units[j], ranges[j]));
  }

  /** The diagonal of the quadratic penalties, over the coordinates and then over one subject's effects. */
  stiffness(lambda: ArrayLike<number>): Float64Array {
    const { diagonals, columns } = this.pilot.setup.space;
    const out = new Float64Array(columns.length);
    this.logLambda(lambda).forEach((logLambda, j) => {
      for (let i = 0; i < out.length; i++) {
        const a = i < this.size ? this.free[i] : i;
        if (a !== undefined) out[i] += Math.exp(logLambda) * diagonals[j * columns.length + a];
      }
    });
    return out;
  }

  /** The ℓ1 λ of each coordinate. */
  costs(lambda: ArrayLike<number>, out: Float64Array = new Float64Array(this.size)): Float64Array {
    for (const { penalty, first, count } of this.terms) out.fill(lambda[penalty], first, first + count);
    return out;
  }

  /** The input row that speaks for each subject, once `labels` is known not to part any subject's rows. */
  labelledRows(name: string, labels: unknown): Uint32Array {
    const { subjects, rows } = this;
    if (isColumn(labels) && subjects.count < subjects.rows.length) {
      const cells = cellsOf(name, labels);
      checkLength(name, cells.length, "the data", rows.data.inputRows);
      const levels = findLevels(cells, name);
      checkConstantWithin(subjects, name, codeLevels(cells, levels), "a subject's rows must stay together", levels);
    }
    return subjects.starts.subarray(0, -1).map((start) => subjects.rows[start]);
  }
}
