import { reject } from "../../../data/checks.ts";
import { cellsOf, checkLength, isColumn } from "../../../data/column.ts";
import { checkConstantWithin, type Subjects } from "../../../data/subjects.ts";
import { type Folds, readFolds } from "../../../fit/folds.ts";
import { codeLevels, findLevels } from "../../../model/additive/variables.ts";

/** A fold for each subject, from a count of folds or a label for each row. */
export function foldsOfSubjects(subjects: Subjects, inputRows: number, folds: unknown, seed: unknown): Folds {
  if (isColumn(folds)) {
    const cells = cellsOf("folds", folds);
    checkLength("folds", cells.length, "the data", inputRows);
    const levels = findLevels(cells, "folds");
    const codes = codeLevels(cells, levels);
    const lacking = subjects.rows.find((row) => Number.isNaN(codes[row]));
    if (lacking !== undefined) reject(`folds[${lacking}]`, cells[lacking], "a label");
    checkConstantWithin(subjects, "folds", codes, "a fold takes whole subjects", levels);
  }
  const firstRows = subjects.starts.subarray(0, -1).map((start) => subjects.rows[start]);
  return readFolds(folds, seed, inputRows, firstRows);
}
