import { checkInteger, checkSeed } from "../data/checks.ts";
import { isColumn, readGroups } from "../data/column.ts";
import { checkLimit } from "../data/limits.ts";
import { foldSeed, RandomStream, Stream } from "../math/random.ts";
import { firstIndices } from "../math/vector.ts";

/** A fold for each row of positive weight, in the order of the data. */
export type Groups = { group: Uint32Array; count: number };
export type Folds = Groups | "leave-one-out";

/** `rows` are the places of the fitted rows in the user's input. */
export function readFolds(folds: unknown, seed: unknown, inputRows: number, rows: ArrayLike<number>): Folds {
  const key = foldSeed(checkSeed(seed));
  if (folds === undefined) return "leave-one-out";
  const labelled = isColumn(folds) ? readGroups("folds", folds, inputRows, rows) : undefined;
  const count = labelled?.count ?? checkInteger("folds", folds, 2, rows.length);
  if (count === rows.length) return "leave-one-out";
  checkLimit("folds", count);
  if (labelled) return labelled;
  const random = new RandomStream().select(key, 0, Stream.folds);
  const group = new Uint32Array(rows.length).map((_, i) => i % count);
  for (let i = group.length - 1; i > 0; i--) {
    const j = random.index(i, i + 1);
    [group[i], group[j]] = [group[j], group[i]];
  }
  return { group, count };
}

/** Leaving out each of `count` in turn, spelt out as that many folds. */
export const asGroups = (folds: Folds, count: number): Groups =>
  folds === "leave-one-out" ? { group: firstIndices(count), count } : folds;
