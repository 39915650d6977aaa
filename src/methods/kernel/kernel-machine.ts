import { foldsAmong } from "../../api/additive-problem.ts";
import { keepFolds } from "../../api/curve-problem.ts";
import { chooser, MODEL_OPTIONS, namedColumn, withTable } from "../../api/fit-model.ts";
import { checkOptionNames, checkPositive } from "../../data/checks.ts";
import { InputError, named } from "../../data/errors.ts";
import { checkTable, snapshot, type Table } from "../../data/table.ts";
import { RUN_OPTIONS, Run } from "../../engine/run.ts";
import { readRows } from "../../fit/additive/data.ts";
import { countingRows } from "../../fit/additive/rows.ts";
import { VariableReader } from "../../fit/additive/variable-reader.ts";
import { CHOICE_OPTIONS } from "../../fit/options.ts";
import { cellsOfExpression } from "../../model/additive/variables.ts";
import { readFamily } from "../../model/families.ts";
import { describeSpec, type ModelDescription, type ModelSpec } from "../../model/formula/description.ts";
import { print } from "../../model/formula/syntax.ts";
import { describeMachine } from "./basis/formula.ts";
import { bindMachine, checkRank } from "./basis/terms.ts";
import { KernelFit, type Machine } from "./kernel-fit.ts";
import { fitLoss } from "./loss/loss-fit.ts";
import { finishLoss } from "./loss/problem.ts";
import { type KernelMachineOptions, OWN_OPTIONS, readClasses, readLoss, readSelector } from "./options.ts";
import { chooseScales, fitSquares } from "./squares.ts";
import { finishSquares } from "./squares-problem.ts";

const OPTIONS = [
  ...OWN_OPTIONS,
  ...MODEL_OPTIONS.filter((name) => name !== "select" && name !== "optimizer"),
  ...CHOICE_OPTIONS,
  ...RUN_OPTIONS,
];

async function fitMachine(
  run: Run,
  description: ModelDescription,
  table: Table,
  options: KernelMachineOptions,
): Promise<Machine> {
  const reader = new VariableReader(table, description.formula);
  const { expression, asFactor } = description.response;
  reader.checkColumns(description.response);
  const cells = () => cellsOfExpression("the data", table, expression);
  const wanted = readLoss(options, () => ({ cells: cells(), asFactor }));
  const selector = readSelector(options);
  const family = readFamily(options);
  if (options.ar1 !== undefined && options.ar1 !== false && !family.rows().isLinear)
    throw new InputError('ar1 needs family "gaussian" with link "identity"');
  const response = print(expression);
  const terms = bindMachine(description, reader);
  const labelled = wanted?.name === "hinge" ? readClasses(response, cells()) : undefined;
  const data = readRows(reader, description, family, options, labelled?.y);
  const rows = countingRows(data);
  checkRank(description, rows.length);
  if (labelled && rows.length > 0 && rows.every((row) => data.y[row] === data.y[rows[0]]))
    throw new InputError(`${response} has only one class among the rows that count; a classifier needs 2`);
  const folding = keepFolds({ folds: namedColumn(table, options.folds), seed: options.seed });
  const isCv = options.criterion === "cv" || options.folds !== undefined;
  const choose = chooser(wanted ? { lambda: options.lambda } : options, terms.at([]), family, "newton");
  const request = { data, family, select: false, optimizer: "newton", response, choose } as const;
  await run.breathe();
  if (wanted) {
    const edf = options.edf === undefined ? undefined : checkPositive("edf", options.edf);
    const fit = await fitLoss(run, { request, wanted, edf, folding, isScored: isCv }, terms);
    return finishLoss(run, fit, labelled?.classes);
  }
  const squares = { ...request, folds: isCv ? foldsAmong(data, folding) : undefined };
  const scales = await run.part(terms.open.includes(true) ? 0.5 : 0, () => chooseScales(run, squares, terms));
  return finishSquares(run, squares, await fitSquares(run, squares, terms, scales), folding, selector);
}

/**
 * Minimizes Σ loss + Σ λ‖f‖² over splines, kernels and subject effects, and chooses each λ and gamma that is not given.
 * A response of two classes gives a support vector classifier.
 * @param model A formula of `gam`, which may also have terms such as `kernel(u, v, type="matern")`.
 * @example
 * const fit = await kernelMachine("sex ~ s(bill_dep) + s(body_mass)", penguins);
 * fit.classify({ bill_dep: 19, body_mass: 4200 });
 */
export function kernelMachine(
  model: string | ModelSpec,
  data: Table,
  options: KernelMachineOptions = {},
): Promise<KernelFit> {
  return named("kernelMachine", async () => {
    checkOptionNames(options, OPTIONS);
    const run = new Run(options);
    const description = typeof model === "string" ? describeMachine(model) : describeSpec(model);
    const table = checkTable(data);
    const machine = await fitMachine(run, description, table, options);
    run.finish();
    return new KernelFit(withTable(machine, snapshot(table)));
  });
}
