// Settles λ for a pilot, solves the sparse model there, and makes it a `Problem`.
import { always, byRow, residualsOf, revisedData } from "../../api/additive-problem.ts";
import { alignWithInput } from "../../data/observations.ts";
import type { Run } from "../../engine/run.ts";
import { type AdditiveFit, type AdditiveRequest, fitLayout } from "../../fit/additive/additive-fit.ts";
import type { Groups } from "../../fit/folds.ts";
import { type Choice, readLambdas } from "../../fit/options.ts";
import { additiveChecks } from "../../inference/additive-checks.ts";
import type { Problem } from "../../inference/problem.ts";
import { refusalsFor } from "../../inference/refusals.ts";
import { describe } from "./describe.ts";
import { SparseDesign } from "./design.ts";
import type { Loss } from "./loss.ts";
import { criterionOf, revise, type Settings } from "./options.ts";
import { dealFolds } from "./path.ts";
import { CheckLoss, quantileExchange } from "./quantile.ts";
import { resampleSubjects } from "./replicates.ts";
import { scorePath, searchLambda } from "./search.ts";
import type { FittedSparse } from "./sparse-fit.ts";
import { Squares } from "./squares.ts";
import { sweepSparse } from "./sweep.ts";

export interface SparseTask {
  request: AdditiveRequest;
  settings: Settings;
  /** The user's λ, with null where it is to be estimated. */
  given: (number | null)[];
}

/** The pilot estimates by REML whatever is not a quadratic λ of least squares that the user gave. */
export function pilotChoice(
  { given, settings }: Omit<SparseTask, "request">,
  isSparse: (penalty: number) => boolean,
): Choice {
  return {
    criterion: "reml",
    lambda: given.map((value, j) => (isSparse(j) || settings.tau !== undefined ? null : value)),
  };
}

const refuse = refusalsFor("a sparse fit");

/** Apart from `fitSparse`, so that a fit does not keep the loss and its pieces alive. */
function problemOf(run: Run, task: SparseTask, solved: Awaited<ReturnType<typeof settle>>): Problem {
  const { request, settings, given } = task;
  const { settled, fit, ridge } = solved;
  const { design, estimate, lambda, criterion, exchange } = settled;
  const isSparse = (penalty: number): boolean => design.terms.some((term) => term.penalty === penalty);
  const lossAt = (later: Run, own: number[]): Promise<Loss> =>
    lossOf(later, design, settings, exchange, own, estimate.coordinates.slice(0, design.size));
  return {
    engine: run.engine,
    checks: { ...additiveChecks(fit), givenLambda: given, spectrum: refuse("the likelihood ratio test", "use gam") },
    chainSource: { form: "own", posterior: refuse("mcmc", "use bootstrap or posterior") },
    variable: (index) => alignWithInput(request.data, request.data.frame[index]),
    sweeping: { cost: settings.tau === undefined ? undefined : "slow", criterion: "gcv" },
    hasOffset: request.data.offset !== undefined,
    fitted: () => byRow(fit, (_, mean) => mean[0]),
    residuals: (type) => residualsOf(fit, type),
    async refit(later, options) {
      const revised = revise(settings, options);
      const kept = given.map((value, j) => (revised.reopens && isSparse(j) ? null : value));
      const own = {
        settings: revised.settings,
        given: options.lambda === undefined ? kept : readLambdas(options.lambda, given.length),
      };
      const choice = pilotChoice(own, isSparse);
      const sameRows = options.y === undefined && options.weights === undefined;
      const { pilot } = design;
      if (sameRows && choice.lambda.every((value, j) => value === pilot.setup.choice.lambda[j]))
        return fitSparse(later, { ...own, request }, pilot);
      const next = {
        ...request,
        data: sameRows ? request.data : revisedData(later, request, options),
        choose: always(choice),
      };
      const { layout } = pilot.setup.at(pilot.setup.first);
      return fitSparse(
        later,
        { ...own, request: next },
        await later.part(0.3, () => fitLayout(later, next, layout, pilot.reporting.warnings)),
      );
    },
    sweep: (later, plan) =>
      sweepSparse(later, plan, {
        criterion,
        quadratic: [...lambda.keys()].filter((penalty) => !isSparse(penalty)),
        pathAt: lossAt,
        folds:
          plan.folds !== undefined
            ? foldsOf(design, plan as Settings)
            : criterion === "cv"
              ? foldsOf(design, settings)
              : undefined,
      }),
    bootstrap: async (later, plan) => resampleSubjects(later, settled, fit, ridge, await lossAt(later, lambda), plan),
  };
}

const foldsOf = (design: SparseDesign, options: Settings): Groups =>
  dealFolds(options, design.rows.data.inputRows, design.labelledRows("folds", options.folds));

async function lossOf(
  run: Run,
  design: SparseDesign,
  { tau }: Settings,
  exchange: number,
  lambda: number[],
  anchor: Float64Array,
): Promise<Loss> {
  if (tau === undefined) return Squares.create(run, design, lambda, anchor);
  const stiffness = design.stiffness(lambda.map((value) => value / exchange));
  return new CheckLoss(
    design,
    tau,
    stiffness.map((value) => value * exchange),
  );
}

async function settle(run: Run, { settings, given }: SparseTask, pilot: AdditiveFit) {
  const design = new SparseDesign(pilot);
  const exchange = settings.tau === undefined ? 1 : quantileExchange(design, settings.tau);
  // Cross-validation fits a held-out subject's effects to the rows that it scores, so it cannot choose their λ.
  const open = given.map(
    (value, j) =>
      value ?? (design.terms.some(({ penalty }) => penalty === j) ? null : exchange * pilot.record.lambda[j]),
  );
  const loss = await lossOf(
    run,
    design,
    settings,
    exchange,
    open.map((value) => value ?? 0),
    design.start,
  );
  const criterion = criterionOf(settings, open);
  const folds = criterion === "cv" ? foldsOf(design, settings) : undefined;
  const searched = await searchLambda(run, loss, open, criterion, folds);
  const { lambda } = searched;
  const value = folds && (searched.value ?? (await scorePath(run, loss, [lambda], "cv", folds))[0]);
  const settled = {
    ...searched,
    value,
    design,
    estimate: loss.solve(lambda),
    criterion,
    exchange,
    bandLambda: settings.bandLambda,
  };
  return { settled, ...(await describe(run, { ...settled, loss })) };
}

export async function fitSparse(run: Run, task: SparseTask, pilot: AdditiveFit): Promise<FittedSparse> {
  const solved = await settle(run, task, pilot);
  const { fit, sparsity } = solved;
  return { record: fit.record, model: fit.model, sparsity, problem: problemOf(run, task, solved) };
}
