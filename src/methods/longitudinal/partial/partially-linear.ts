import { checkOptionNames, reject } from "../../../data/checks.ts";
import { isColumn } from "../../../data/column.ts";
import { named } from "../../../data/errors.ts";
import { checkTable, snapshot, type Table } from "../../../data/table.ts";
import { RUN_OPTIONS, Run } from "../../../engine/run.ts";
import { describeSpec, type ModelDescription } from "../../../model/formula/description.ts";
import { describeFormula } from "../../../model/formula/formula.ts";
import { print } from "../../../model/formula/syntax.ts";
import { checkTrim, type PartiallyLinearOptions, TUNING_OPTIONS } from "./options.ts";
import { PartiallyLinearFit } from "./partial-fit.ts";
import { fitRows } from "./problem.ts";
import { readPartialRows } from "./rows.ts";

const OPTIONS = ["response", "time", "subject", "covariates", "trim", ...TUNING_OPTIONS, ...RUN_OPTIONS];

const checkName = (option: string, name: unknown): string =>
  typeof name === "string" ? name : reject(option, name, "the name of a column");

/** A refit must not see what the caller does to a list later. */
const copy = <T>(given: T): T => (isColumn(given) ? (Array.from(given) as T) : given);

function describe({ response, covariates }: PartiallyLinearOptions): ModelDescription {
  const column = checkName("response", response);
  if (typeof covariates === "string") return describeFormula(`${print({ column }, true)} ~ ${covariates}`);
  if (!Array.isArray(covariates)) reject("covariates", covariates, 'a list of columns, or terms such as "smoke * age"');
  return describeSpec({ response, terms: covariates.map((name, i) => checkName(`covariates[${i}]`, name)) });
}

/** For a model that has been described already, as on the command line. */
export async function fitDescribed(
  description: ModelDescription,
  data: Table,
  options: Omit<PartiallyLinearOptions, "response" | "covariates">,
): Promise<PartiallyLinearFit> {
  const run = new Run(options);
  const [time, subject] = [checkName("time", options.time), checkName("subject", options.subject)];
  const settings = { time, subject, trim: checkTrim(options.trim) };
  const rows = readPartialRows(description, snapshot(checkTable(data)), settings);
  const { bandwidth, jackknife, select, keep, lambda, criterion, folds, seed } = options;
  const tuning = {
    bandwidth,
    jackknife,
    select,
    criterion,
    seed,
    keep: copy(keep),
    lambda: copy(lambda),
    folds: copy(folds),
  };
  const fitted = await fitRows(run, rows, tuning);
  run.finish();
  return new PartiallyLinearFit(fitted);
}

/**
 * Fits y = α(time) + x'β to repeated measures: a smooth baseline, and covariates whose effects do not change with time.
 * A subject's errors may be correlated in any way.
 * @example
 * const fit = await partiallyLinear(visits, { response: "cd4", time: "years", subject: "id", covariates: ["age", "smokes"] });
 */
export function partiallyLinear(data: Table, options: PartiallyLinearOptions): Promise<PartiallyLinearFit> {
  return named("partiallyLinear", async () => {
    checkOptionNames(options, OPTIONS);
    return fitDescribed(describe(options), data, options);
  });
}
