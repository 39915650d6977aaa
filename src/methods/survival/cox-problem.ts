// A fitted Cox model with its rows, as the rest of the library sees it.
import { always, foldsAmong, revisedData } from "../../api/additive-problem.ts";
import { revisedChoice } from "../../api/curve-problem.ts";
import { checkChoice } from "../../data/checks.ts";
import { InputError } from "../../data/errors.ts";
import { alignWithInput } from "../../data/observations.ts";
import type { Run } from "../../engine/run.ts";
import { patternsOf, type WorkingRows } from "../../fit/additive/residuals.ts";
import { countingRows, Rows } from "../../fit/additive/rows.ts";
import type { ChoiceOptions } from "../../fit/options.ts";
import { spectrumOf } from "../../inference/additive-checks.ts";
import type { Checks, Problem, ResidualType } from "../../inference/problem.ts";
import { refusalsFor } from "../../inference/refusals.ts";
import { gather } from "../../math/vector.ts";
import { isVarying } from "../../model/additive/parts.ts";
import type { FittedCox } from "./baseline.ts";
import { estimateBaseline } from "./baseline-estimate.ts";
import { anchorOf } from "./batches/anchor.ts";
import { bootstrapCox, sweepCox } from "./batches/batches.ts";
import { coxChainSource } from "./batches/chain-source.ts";
import { checkEvents, followUpOf } from "./cox-data.ts";
import { type CoxFit, type CoxRequest, fitCoxLayout } from "./cox-fit.ts";
import { POISSON } from "./risk-design.ts";
import { findRiskSets } from "./risk-sets.ts";

export const COX_CRITERIA = ["reml", "ml", "aic"] as const;

export function checkCoxChoice(options: ChoiceOptions): void {
  if (options.criterion !== undefined) checkChoice("criterion for a Cox model", options.criterion, COX_CRITERIA);
  for (const name of ["folds", "scale"] as const)
    if (options[name] !== undefined) throw new InputError(`a Cox model takes no ${name}`);
}

const refuse = refusalsFor("a Cox model");

/** Given the baseline hazard, the events are Poisson counts, and these are their weights and scores. */
export function poissonRows({ data }: CoxRequest, { expected, instance }: CoxFit): WorkingRows {
  const rows = new Rows(data, instance.layout, POISSON, countingRows(data));
  const scores = expected.map((events, row) => (data.weights?.[row] ?? 1) * data.y[row] - events);
  return { rows, weights: gather(expected, rows.chosen), scores: gather(scores, rows.chosen) };
}

/** A row of weight 0 is in no risk set, and has no residual. */
function residualsOf({ data }: CoxRequest, { expected }: CoxFit, type: ResidualType = "response"): Float64Array {
  const residuals = expected.map((events, row) => {
    const [event, weight] = [data.y[row], data.weights?.[row] ?? 1];
    const mean = events / weight;
    const martingale = event - mean;
    if (type === "deviance")
      return Math.sign(martingale) * Math.sqrt(weight * Math.max(0, -2 * (martingale + (event && Math.log(mean)))));
    if (type === "response" || martingale === 0) return martingale;
    return martingale * (type === "pearson" ? Math.sqrt(weight / mean) : 1 / mean);
  });
  return alignWithInput(data, residuals);
}

/** Each row's hazard ratio, at the end of its follow-up. */
function hazardRatios({ data }: CoxRequest, { model }: CoxFit): Float64Array {
  const { layout } = model.parts;
  const centres = layout.parts.reduce(
    (total, { spec, first }) =>
      spec.kind === "linear" ? total + (model.coefficients[first] * spec.centre) / spec.spread : total,
    0,
  );
  const eta = new Rows(data, layout, POISSON, Uint32Array.from(data.y.keys())).predictor(model.coefficients);
  return alignWithInput(
    data,
    eta.map((value, row) => (data.absent?.[row] ? Number.NaN : Math.exp(value + centres))),
  );
}

function coxChecks(request: CoxRequest, fit: CoxFit): Checks {
  const { data } = request;
  const { terms } = fit.instance.layout;
  const termNumber = (label: string): number => terms.findIndex((term) => term.label === label);
  return {
    givenLambda: fit.setup.choice.lambda,
    observed: () => ({
      y: alignWithInput(data, data.y),
      weights: alignWithInput(data, data.weights ?? data.y.map(() => 1)),
    }),
    leverage: refuse("leverage"),
    spectrum: (label) => spectrumOf(fit, termNumber(label)),
    residualPattern(label) {
      const term = terms[termNumber(label)];
      // A martingale residual adds up a row's whole follow-up, so it has no place on the time axis.
      if (isVarying(term.part.spec)) return Number.NaN;
      return Math.max(...patternsOf(poissonRows(request, fit), term, 1));
    },
  };
}

export async function finishCox(run: Run, request: CoxRequest, fit: CoxFit): Promise<FittedCox> {
  const { record, model, setup, instance, reporting } = fit;
  const problem: Problem = {
    engine: run.engine,
    checks: coxChecks(request, fit),
    variable: (index) => alignWithInput(request.data, request.data.frame[index]),
    fitted: () => hazardRatios(request, fit),
    residuals: (type) => residualsOf(request, fit, type),
    async refit(later, options) {
      checkCoxChoice(options);
      const choice = revisedChoice(setup.choice, options, true);
      const optimizer = choice.criterion === setup.choice.criterion ? request.optimizer : "newton";
      const revised = { ...request, optimizer, choose: always(choice) };
      if (options.y !== undefined || options.weights !== undefined) {
        revised.data = { ...request.data, ...revisedData(later, request, options) };
        checkEvents("y", alignWithInput(revised.data, revised.data.y));
        revised.sets = findRiskSets(followUpOf(revised.data), request.sets.ties);
      }
      return finishCox(later, revised, await fitCoxLayout(later, revised, instance.layout, reporting.warnings));
    },
    sweep: (later, plan) =>
      sweepCox(
        later,
        anchorOf(request, fit),
        plan,
        plan.folds === undefined ? undefined : foldsAmong(request.data, plan),
      ),
    bootstrap: (later, plan) => bootstrapCox(later, anchorOf(request, fit), plan),
    chainSource: coxChainSource(fit),
  };
  return { record, model, problem, baseline: await estimateBaseline(run, request.data, fit) };
}
