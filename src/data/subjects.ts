// Repeated measures: which rows belong to which subject.
import { groupBy } from "../math/vector.ts";
import { cellsOf, readGroups, type Value } from "./column.ts";
import { InputError, quote } from "./errors.ts";

/**
 * Subjects are numbered from 0 in order of their labels, so that folds and resamples do not depend on the order of the rows.
 * Subject i has the input rows `rows[starts[i]]` to `rows[starts[i + 1] − 1]`.
 */
export interface Subjects {
  count: number;
  /** The fitted rows, by their place in the input. Within a subject they keep the order in which they were given. */
  rows: Uint32Array;
  starts: Uint32Array;
  /** A subject's label, as a message should quote it. */
  label(subject: number): string;
}

function compareLabels(a: Value, b: Value): number {
  const [left, right] = (typeof a === typeof b ? [a, b] : [typeof a, typeof b]) as string[];
  return +(left > right) - +(left < right);
}

/** Groups `rows` by the labels in `column`. Drop the rows that have no label first: here they are an error. */
export function readSubjects(name: string, column: unknown, inputRows: number, rows: ArrayLike<number>): Subjects {
  const cells = cellsOf(name, column);
  const { group, count } = readGroups(name, cells, inputRows, rows);
  const seen: Value[] = Array(count);
  for (let i = 0; i < group.length; i++) seen[group[i]] = cells[rows[i]];
  const sorted = [...seen.keys()].sort((a, b) => compareLabels(seen[a], seen[b]));
  const rank = new Uint32Array(count);
  for (let i = 0; i < count; i++) rank[sorted[i]] = i;
  const { order, starts } = groupBy(
    group.map((own) => rank[own]),
    count,
  );
  const grouped = order.map((i) => rows[i]);
  const labels = sorted.map((own) => seen[own]);
  return { count, rows: grouped, starts, label: (subject) => quote(labels[subject]) };
}

/** The subject of each of `rows`. */
export function subjectOfRows({ count, starts }: Pick<Subjects, "count" | "starts">): Uint32Array {
  const subject = new Uint32Array(starts[count]);
  for (let i = 0; i < count; i++) subject.fill(i, starts[i], starts[i + 1]);
  return subject;
}

/** `values` is in line with the input, and holds level numbers if there are `levels`. `need` ends the message: who asks, and the way out. */
export function checkConstantWithin(
  { count, rows, starts, label }: Subjects,
  name: string,
  values: ArrayLike<number>,
  need: string,
  levels?: readonly string[],
): void {
  const cell = (row: number): string => `${quote(levels?.[values[row]] ?? values[row])} in row ${row}`;
  for (let subject = 0; subject < count; subject++) {
    const first = rows[starts[subject]];
    for (let i = starts[subject] + 1; i < starts[subject + 1]; i++) {
      if (values[rows[i]] === values[first]) continue;
      throw new InputError(
        `${name} changes within subject ${label(subject)}: it is ${cell(first)} and ${cell(rows[i])}; ${need}`,
      );
    }
  }
}
