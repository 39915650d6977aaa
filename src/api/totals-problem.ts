// A model fitted from a stream's sums, as the rest of the library sees it.
import { checkBoolean, checkChoice } from "../data/checks.ts";
import type { Run } from "../engine/run.ts";
import { solveSetup } from "../fit/additive/additive-fit.ts";
import { OPTIMIZER_NAMES, type OptimizerName } from "../fit/additive/optimizers.ts";
import type { AdditiveTask } from "../fit/additive/setup.ts";
import type { StreamDesign } from "../fit/additive/stream-design.ts";
import { needsRows, prepareFromSums } from "../fit/additive/stream-setup.ts";
import { GAUSSIAN, type Sums } from "../fit/additive/stream-sums.ts";
import type { BoundTerm } from "../fit/additive/terms.ts";
import { sweepAdditive } from "../inference/additive-sweep.ts";
import type { Fitted, Problem } from "../inference/problem.ts";
import { devianceOf } from "../kernels/row-pass.ts";
import { print } from "../model/formula/syntax.ts";
import { always } from "./additive-problem.ts";
import { revisedChoice } from "./curve-problem.ts";
import { chooser, type GamOptions } from "./fit-model.ts";

/** A deviance below this share of the summed squares has fewer than about four digits left. */
const FAINT = 1e-11;

const refuse = (): never => needsRows("this");

export function fitSums(run: Run, design: StreamDesign, sums: Sums, options: GamOptions): Promise<Fitted> {
  const { layout, offsets, lambdas } = design;
  const select = checkBoolean("select", options.select ?? false);
  const first = checkChoice("optimizer", options.optimizer ?? "newton", OPTIMIZER_NAMES);
  const reporting = {
    response: print(design.response),
    family: GAUSSIAN,
    offsets,
    ranges: sums.ranges,
    droppedRows: sums.droppedRows,
    warnings: [],
    nullDeviance: () => sums.squares,
  };

  async function solve(own: Run, choose: AdditiveTask["choose"], optimizer: OptimizerName): Promise<Fitted> {
    const setup = await prepareFromSums(own, layout, sums, { select, choose });
    const fit = await solveSetup(setup, optimizer, reporting);
    const { record, model } = fit;
    if (record.deviance < FAINT * devianceOf(sums.gram)) {
      record.diagnostics.warnings.push(
        "the residuals are too small for the totals to resolve, so the scale, λ and the bands are rough; subtract most of the trend as an offset",
      );
    }
    const problem: Problem = {
      engine: own.engine,
      checks: {
        givenLambda: setup.choice.lambda,
        observed: refuse,
        leverage: refuse,
        residualPattern: refuse,
        spectrum: refuse,
      },
      chainSource: { form: "additive", fit },
      fitted: refuse,
      residuals: refuse,
      bootstrap: () => needsRows("resampling"),
      sweep: (later, plan) =>
        plan.folds === undefined ? sweepAdditive(later, fit, plan) : needsRows("cross-validation"),
      refit(later, revised) {
        if (revised.y !== undefined || revised.weights !== undefined) needsRows("a new y or new weights");
        const choice = revisedChoice(setup.choice, revised);
        return solve(later, always(choice), choice.criterion === setup.choice.criterion ? optimizer : "newton");
      },
    };
    return { record, model, problem };
  }

  const terms = lambdas.map((lambda) => ({ lambda: lambda ?? undefined }) as BoundTerm);
  return solve(run, chooser(options, terms, GAUSSIAN, first), first);
}
