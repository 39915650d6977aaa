// Repeated measures: which rows belong to which subject.
import { cellsOf, readGroups } from "./column.ts";
import { InputError, quote } from "./errors.ts";

/** Subjects are numbered from 0 in order of first appearance. Subject i has the input rows `rows[starts[i]]` to `rows[starts[i + 1] − 1]`. */
export interface Subjects {
  count: number;
  /** The fitted rows, by their place in the input. Within a subject they keep the order in which they were given. */
  rows: Uint32Array;
  starts: Uint32Array;
  /** A subject's label, as a message should quote it. */
  label(subject: number): string;
}

/** Groups `rows` by the labels in `column`. Drop the rows that have no label first: here they are an error. */
export function readSubjects(name: string, column: unknown, inputRows: number, rows: ArrayLike<number>): Subjects {
  const cells = cellsOf(name, column);
  const { group, count } = readGroups(name, cells, inputRows, rows);
  const starts = new Uint32Array(count + 1);
  for (const subject of group) starts[subject + 1]++;
  for (let i = 0; i < count; i++) starts[i + 1] += starts[i];
  const next = starts.slice(0, count);
  const grouped = new Uint32Array(group.length);
  for (let i = 0; i < group.length; i++) grouped[next[group[i]]++] = rows[i];
  const labels = Array.from(starts.subarray(0, count), (start) => cells[grouped[start]]);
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
