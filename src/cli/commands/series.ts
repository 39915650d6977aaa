// The series of `splinery many`: a table for each group of rows, or for each column, and a fit of each.
import { setImmediate } from "node:timers/promises";
import { DateColumn } from "../../data/column.ts";
import { InputError } from "../../data/errors.ts";
import type { TypedColumn } from "../../files/columns.ts";
import type { FileTable } from "../../files/table.ts";
import type { Fit, Fits } from "../../index.ts";
import { gather } from "../../math/vector.ts";
import { count } from "../../plot/labels.ts";
import type { Columns } from "../fitters/fitter.ts";
import type { FitFlags } from "../flags/common.ts";
import { inUserTerms, withoutCaret } from "../messages.ts";
import type { Session } from "../session.ts";
import { note } from "../terminal.ts";

export interface Series extends Pick<FileTable, "columns" | "where"> {
  /** A label from each column of --by, or the name of the response. */
  key: string[];
}

/** Either a fit, or why there is none. */
export type Outcome = { fit: Fit; error?: undefined } | { fit?: undefined; error: string };

export interface Outcomes {
  get(series: number): Outcome;
  batch?: Fits;
}

function pick(column: TypedColumn, rows: number[]): TypedColumn {
  if (column instanceof DateColumn) return new DateColumn(gather(column.days, rows));
  return column instanceof Float64Array ? gather(column, rows) : (rows.map((row) => column[row]) as TypedColumn);
}

/** In the order in which they first appear. `used` are the model's columns. */
export function groupsOf(table: FileTable, by: string[], used: string[]): Series[] {
  const clash = by.find((name) => used.includes(name));
  if (clash !== undefined) throw new InputError(`--by ${clash} is also in the model, and is constant within a group`);
  const labels = by.map((name) => table.columns[name] as (string | null)[]);
  const members = new Map<string, number[]>();
  let unlabelled = 0;
  for (let row = 0; row < labels[0].length; row++) {
    if (labels.some((column) => column[row] === null)) unlabelled++;
    else {
      const key = by.length === 1 ? (labels[0][row] as string) : JSON.stringify(labels.map((column) => column[row]));
      if (!members.get(key)?.push(row)) members.set(key, [row]);
    }
  }
  if (unlabelled > 0) {
    const skipped = `rows that belong to no group, and were left out: ${count(unlabelled)}`;
    table.notes.push(skipped);
    note(skipped);
  }
  return Array.from(members.values(), (rows) => ({
    key: labels.map((column) => column[rows[0]] as string),
    columns: Object.fromEntries(used.map((name) => [name, pick(table.columns[name], rows)])),
    where: (name, row) => table.where(name, rows[row]),
  }));
}

/** Each of `responses` stands in turn for the column `y`. Nothing is copied. */
export function columnsAsSeries(
  { columns, where }: FileTable,
  y: string,
  responses: string[],
  used: string[],
): Series[] {
  const shared: Columns = Object.fromEntries(used.map((name) => [name, columns[name]]));
  return responses.map((response) => ({
    key: [response],
    columns: { ...shared, [y]: columns[response] },
    where: (name, row) => where(name === y ? response : name, row),
  }));
}

export async function fitSeries(
  all: Series[],
  session: Session<FitFlags & { shareLambda?: boolean }>,
): Promise<Outcomes> {
  const { plan, flags, step } = session;
  const { fitMany, description } = plan;
  const { shareLambda } = flags;
  function failure(error: unknown, series: Series): Outcome {
    if (!(error instanceof InputError)) throw error;
    // A batch calls its columns ys[3], x[3] and weights[3].
    const [[y], [x] = []] = plan.columns;
    const names: Record<string, string | undefined> = { ys: y, x, weights: "weights" };
    const own = error.message.replace(/^get: series \d+ was not fitted: /, "");
    const message = fitMany
      ? own.replace(/\b(ys|x|weights)\[\d+\](?=\[| has)/g, (_, name) => names[name] ?? name)
      : own;
    const worded = inUserTerms(new InputError(message), description, { ...series, notes: [] }, flags);
    return { error: withoutCaret(worded.message) };
  }

  if (fitMany) {
    const tables = all.map(({ columns }) => columns);
    const batch = await step("Fitting", (run) => fitMany(tables, { ...run, shareLambda }));
    const get = (i: number): Outcome => {
      try {
        return { fit: batch.get(i) };
      } catch (error) {
        return failure(error, all[i]);
      }
    };
    return { get, batch };
  }
  if (shareLambda) throw new InputError("--share-lambda is for plain Gaussian curves of --x");
  const outcomes: Outcome[] = [];
  await step("Fitting", async ({ engine, onProgress }) => {
    for (const [i, series] of all.entries()) {
      const run = { engine, onProgress: (fraction: number): void => onProgress((i + fraction) / all.length) };
      try {
        outcomes.push({ fit: await plan.fit(series.columns, run) });
      } catch (error) {
        outcomes.push(failure(error, series));
      }
      // Small fits never give the event loop a turn of their own accord, and Ctrl-C needs one.
      await setImmediate();
    }
  });
  return { get: (i) => outcomes[i] };
}
