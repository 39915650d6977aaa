// From a description, a table and options to a fitted additive model.
import { checkBoolean, checkChoice } from "../data/checks.ts";
import { InputError } from "../data/errors.ts";
import { getColumn, type Table } from "../data/table.ts";
import type { Run, RunOptions } from "../engine/run.ts";
import { type RowOptions, readRows } from "../fit/additive/data.ts";
import { fitAdditive } from "../fit/additive/grow.ts";
import { OPTIMIZER_NAMES, type OptimizerName } from "../fit/additive/optimizers.ts";
import type { AdditiveTask } from "../fit/additive/setup.ts";
import { type BoundTerm, bindTerms } from "../fit/additive/terms.ts";
import { VariableReader } from "../fit/additive/variable-reader.ts";
import { type ChoiceOptions, readChoice, readLambdas } from "../fit/options.ts";
import type { Fitted } from "../inference/problem.ts";
import { booleansAsNumbers } from "../model/additive/variables.ts";
import { type Family, type FamilyOptions, readFamily } from "../model/families.ts";
import type { ModelDescription } from "../model/formula/description.ts";
import { print } from "../model/formula/syntax.ts";
import { finishAdditive, foldsAmong } from "./additive-problem.ts";
import { keepFolds } from "./curve-problem.ts";
import { asStates } from "./every-point.ts";
import { solveStates } from "./state-problem.ts";

export interface GamOptions extends FamilyOptions, RowOptions, ChoiceOptions, RunOptions {
  /** Gives each smooth a further penalty, on what its own leaves free, so that it can shrink to nothing. @default false */
  select?: boolean;
  /**
   * "sop" is the fixed point of the working model's REML, which for other families than the Gaussian is penalized
   * quasi-likelihood. "aic-grid" goes term by term over whole decades of λ. @default "newton"
   */
  optimizer?: OptimizerName;
}

export const MODEL_OPTIONS = [
  "family",
  "link",
  "theta",
  "weights",
  "offset",
  "trials",
  "ar1",
  "select",
  "optimizer",
] as const;

/** The option `lambda` has a place for every penalty. Where it is null or absent, a term's own `lambda` serves. */
export function chooser(
  options: GamOptions,
  terms: BoundTerm[],
  family: Family,
  optimizer: OptimizerName,
): AdditiveTask["choose"] {
  const criterion = options.criterion ?? (optimizer === "aic-grid" ? "aic" : undefined);
  const checked = readChoice({ ...options, criterion, lambda: undefined }, 1, family.scale === "known");
  if (optimizer === "sop" && checked.criterion !== "reml")
    throw new InputError(`optimizer "sop" solves for "reml", but criterion is "${checked.criterion}"`);
  if (optimizer === "aic-grid" && checked.criterion === "cv")
    throw new InputError('optimizer "aic-grid" does not take criterion "cv"');
  return (owners, layout) => {
    const ofTerms = layout.terms.flatMap(({ part }, term) =>
      readLambdas(terms[layout.parts.indexOf(part)].lambda, owners.filter((owner) => owner === term).length),
    );
    const lambda = readLambdas(options.lambda, owners.length).map((given, j) => given ?? ofTerms[j]);
    return readChoice({ ...options, criterion, lambda }, owners.length, family.scale === "known");
  };
}

export const namedColumn = <T>(table: Table, given: T): Exclude<T, string> =>
  (typeof given === "string" ? getColumn("the data", table, given) : given) as Exclude<T, string>;

/** Lets later calls name columns of the table. */
export function withTable(fitted: Fitted, table: Table): Fitted {
  const { problem } = fitted;
  if (!problem) return fitted;
  return {
    ...fitted,
    problem: {
      ...problem,
      table,
      refit: async (run, options) =>
        withTable(
          await problem.refit(run, {
            ...options,
            y: options.y === undefined ? undefined : booleansAsNumbers("y", namedColumn(table, options.y)),
            weights: namedColumn(table, options.weights),
            folds: namedColumn(table, options.folds),
          }),
          table,
        ),
      sweep: (run, plan) => problem.sweep(run, { ...plan, folds: namedColumn(table, plan.folds) }),
      bootstrap: (run, plan) => problem.bootstrap(run, { ...plan, cluster: namedColumn(table, plan.cluster) }),
    },
  };
}

export async function fitModel(
  run: Run,
  description: ModelDescription,
  table: Table,
  options: GamOptions,
): Promise<Fitted> {
  const family = readFamily(options);
  const select = checkBoolean("select", options.select ?? false);
  const optimizer = checkChoice("optimizer", options.optimizer ?? "newton", OPTIMIZER_NAMES);
  if (options.ar1 !== undefined && options.ar1 !== false && !family.rows().isLinear) {
    throw new InputError('ar1 needs family "gaussian" with link "identity"');
  }
  const reader = new VariableReader(table, description.formula);
  reader.checkColumns(description.response);
  const terms = bindTerms(description, reader);
  const choose = chooser(options, terms, family, optimizer);
  const data = readRows(reader, description, family, options);
  const foldOptions = keepFolds({ folds: namedColumn(table, options.folds), seed: options.seed });
  const isPlain =
    !select && optimizer === "newton" && !data.series && (family.name !== "negative-binomial" || family.theta);
  const states = isPlain ? asStates(terms, data, description.formula) : undefined;
  const isCv = options.criterion === "cv" || options.folds !== undefined;
  const response = print(description.response.expression);
  if (states) {
    const choice = choose([states.layout.terms.length - 1], states.layout);
    return solveStates(run, { term: states, data, family, choice, response }, foldOptions);
  }
  const request = {
    data,
    family,
    select,
    optimizer,
    response,
    choose,
    folds: isCv ? foldsAmong(data, foldOptions) : undefined,
  };
  await run.breathe();
  return finishAdditive(run, request, await fitAdditive(run, request, terms, description.formula), foldOptions);
}
