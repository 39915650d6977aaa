// The partial likelihood as a source of grams, so that the search for λ is that of any additive model.
import { InputError } from "../../data/errors.ts";
import type { Run } from "../../engine/run.ts";
import { type AdditiveFit, type AdditiveRequest, solveSetup } from "../../fit/additive/additive-fit.ts";
import { type Expansion, expand, projectGram, type Source } from "../../fit/additive/irls.ts";
import { Judge } from "../../fit/additive/judge.ts";
import { lambdaRanges } from "../../fit/additive/lambda-range.ts";
import { listed } from "../../fit/additive/record.ts";
import { countingRows } from "../../fit/additive/rows.ts";
import { boundsOf, freeColumns, identifiedSpace, type Setup } from "../../fit/additive/setup.ts";
import { devianceOf } from "../../kernels/row-pass.ts";
import { sum } from "../../math/vector.ts";
import type { Layout } from "../../model/additive/layout.ts";
import { type Space, sumsOver, workingColumns } from "../../model/additive/space.ts";
import type { CoxData } from "./cox-data.ts";
import { informationGradient } from "./information-gradient.ts";
import { type PartialLikelihood, partialLikelihood } from "./partial-likelihood.ts";
import { POISSON, type RiskDesign, riskDesign } from "./risk-design.ts";
import type { RiskSets } from "./risk-sets.ts";
import { climb, tethered } from "./runaway.ts";
import { saturatedLogLik } from "./tie-shares.ts";

export interface CoxRequest extends AdditiveRequest {
  data: CoxData;
  sets: RiskSets;
}

/** The deviance of `record` is −2ℓ. That of a gram, which the judge takes, is 2(`saturated` − ℓ). */
export interface CoxFit extends AdditiveFit {
  design: RiskDesign;
  saturated: number;
  /** Each complete row's weight times its cumulative hazard. */
  expected: Float64Array;
}

/** A variance within the risk sets below this share of the column's square is rounding. */
const CONSTANT = 1e-12;

/** Clears each column that is constant within every risk set, as one that the strata hold is. */
function withoutConstants({ gram, uncentred }: PartialLikelihood): Float64Array {
  const stride = uncentred.length + 1;
  uncentred.forEach((square, j) => {
    if (gram[j * stride + j] > CONSTANT * square) return;
    gram.fill(0, j * stride, (j + 1) * stride);
    for (let row = 0; row < uncentred.length; row++) gram[row * stride + j] = 0;
  });
  if (uncentred.every((_, j) => gram[j * stride + j] === 0))
    throw new InputError("no covariate varies among the rows at risk at any failure, so there is nothing to estimate");
  return gram;
}

function coxSource(design: RiskDesign, { transform }: Space): Source {
  return {
    family: POISSON,
    logJacobian: 0,
    gram: async (run, beta) =>
      projectGram(transform, (await partialLikelihood(run, design, transform.expand(beta))).gram),
    weightGradient: async (run, beta, matrix) =>
      transform.project(await informationGradient(run, design, transform.expand(beta), transform.expandMatrix(matrix))),
  };
}

function noMaximum(labels: string[]): string {
  return `the partial likelihood has no finite maximum: ${listed(labels)} can put every failure at the top of its risk set, as when a group has no events, so those estimates and their standard errors mean nothing. Drop or merge what separates them, or hold it with a penalty: re() for a factor, select for a smooth`;
}

export async function fitCoxLayout(run: Run, request: CoxRequest, layout: Layout, warnings: string[]): Promise<CoxFit> {
  const { data, sets, select, optimizer } = request;
  const design = riskDesign(data, layout, sets);
  const all = workingColumns(layout, sumsOver(data.frame), select);
  const choice = request.choose(all.owners, layout);
  const atZero = withoutConstants(await partialLikelihood(run, design, new Float64Array(design.size)));
  const { space, redundant } = identifiedSpace(layout, all, atZero);
  const saturated = saturatedLogLik(design);
  const weight = sum(design.fixed.weights) / design.fixed.count;
  const context = { run, space, knownScale: 1, leastDeviance: 1e-14 * weight * design.fixed.count };
  const judge = new Judge({
    ...context,
    ...freeColumns(space, layout),
    n: countingRows(data).length,
    extras: 0,
    isGaussianInScale: true,
    saturated: () => saturated,
  });

  const origin = new Float64Array(space.shape.border);
  const gram = projectGram(space.transform, atZero);
  const zero: Expansion = { source: coxSource(design, space), origin, gram, kind: "fisher" };
  const ranges = lambdaRanges(space, gram);
  const bounds = boundsOf(space, ranges, choice, []);
  const climbed = await climb(context, zero, bounds.first, weight);
  const { reached, runaway } = climbed;
  const start =
    runaway.length > 0 ? await expand(run, tethered(context, zero, climbed), reached.origin, "fisher") : reached;
  const crossValidate = (): never => {
    throw new InputError("a Cox model has no cross-validation");
  };
  const instance = { layout, source: start.source, judge, crossValidate };
  const setup: Setup = { ...context, ...bounds, choice, ranges, start, isWarm: true, redundant, at: () => instance };

  const culprits = runaway.map((a) => layout.terms[space.columns[a].term].label);
  const fit = await solveSetup(setup, optimizer, {
    ...data,
    response: request.response,
    family: request.family,
    droppedRows: data.inputRows - data.y.length + sum(data.absent ?? []),
    warnings: [...new Set([...data.warnings, ...warnings])],
    unbounded: culprits.length > 0 ? noMaximum(culprits) : undefined,
    nullDeviance: () => devianceOf(gram) - 2 * saturated,
  });
  const expected = new Float64Array(data.y.length);
  (await expectedEvents(run, design, fit.model.coefficients)).forEach((events, place) => {
    expected[sets.rows[place]] = events;
  });
  const record = { ...fit.record, family: "cox", deviance: -2 * fit.record.logLik };
  return { ...fit, record, design, saturated, expected };
}

const expectedEvents = async (run: Run, design: RiskDesign, raw: Float64Array): Promise<Float64Array> =>
  (await partialLikelihood(run, design, raw)).expected;
