import { penaltyCount, readSmoothTerm } from "../basis/smooth-basis.ts";
import { checkOptionNames } from "../data/checks.ts";
import { readWeights } from "../data/column.ts";
import { InputError, named } from "../data/errors.ts";
import { checkTable, snapshot, type Table } from "../data/table.ts";
import { RUN_OPTIONS, Run } from "../engine/run.ts";
import { VariableReader } from "../fit/additive/variable-reader.ts";
import { CHOICE_OPTIONS, readLambdas } from "../fit/options.ts";
import type { Fitted } from "../inference/problem.ts";
import { describeSpec, type ModelDescription, type ModelSpec } from "../model/formula/description.ts";
import { describeFormula } from "../model/formula/formula.ts";
import { print } from "../model/formula/syntax.ts";
import { Fit } from "./fit.ts";
import { fitModel, type GamOptions, MODEL_OPTIONS, namedColumn, withTable } from "./fit-model.ts";
import { fitSmooth, isBanded } from "./smooth.ts";

/** Past this k, a lone Gaussian curve is much faster by the banded form, which is linear in k. */
const LARGEST_DENSE_CURVE = 150;

function fitAsCurve(
  run: Run,
  { response, failures, intercept, terms, formula }: ModelDescription,
  table: Table,
  options: GamOptions,
): Promise<Fitted> | undefined {
  const [term] = terms;
  if (
    terms.length !== 1 ||
    term.kind !== "smooth" ||
    term.by ||
    failures ||
    response.asFactor ||
    !intercept ||
    term.x.asFactor ||
    !("column" in term.x.expression)
  )
    return undefined;
  const { k = 0, knots, lambda } = term.options;
  const isLarge = knots === "all" || Math.max(k, typeof knots === "object" ? knots.length : 0) > LARGEST_DENSE_CURVE;
  const all = { ...term.options, ...options };
  if (!isLarge || !isBanded(all) || options.select || options.optimizer) return undefined;
  const penalties = penaltyCount(readSmoothTerm(term.options));
  const own = readLambdas(lambda, penalties);
  const reader = new VariableReader(table, formula);
  reader.checkColumns(term.x);
  const names = { x: term.x.expression.column, y: print(response.expression) };
  const columns = { weights: namedColumn(table, options.weights), folds: namedColumn(table, options.folds) };
  if (typeof options.weights === "string") readWeights(options.weights, columns.weights);
  return fitSmooth(run, reader.column(names.x), reader.read(response).values, {
    ...all,
    ...columns,
    lambda: readLambdas(options.lambda, penalties).map((given, j) => given ?? own[j]),
    names,
    offset: undefined,
    trials: undefined,
  });
}

/**
 * Fits an additive, generalized or mixed model, with every λ chosen by REML unless the options say otherwise.
 * @param model A formula, or the same thing from the `term` builders.
 * @example
 * const fit = await gam("mass ~ s(flipper, by=sex) + sex + re(island)", penguins);
 * console.log(String(fit.summary()));
 */
export function gam(model: string | ModelSpec, data: Table, options: GamOptions = {}): Promise<Fit> {
  return named("gam", async () => {
    if (Object.hasOwn(options ?? {}, "method"))
      throw new InputError('there is no option "method"; mgcv\'s method = "REML" is criterion: "reml" here');
    checkOptionNames(options, [...MODEL_OPTIONS, ...CHOICE_OPTIONS, ...RUN_OPTIONS]);
    const run = new Run(options);
    const description = typeof model === "string" ? describeFormula(model) : describeSpec(model);
    const table = checkTable(data);
    const fitted = await (fitAsCurve(run, description, table, options) ?? fitModel(run, description, table, options));
    run.finish();
    return new Fit(withTable(fitted, snapshot(table)));
  });
}
