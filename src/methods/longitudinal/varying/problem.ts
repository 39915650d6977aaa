// A varying-coefficient fit with its rows: how it is made, made again, swept and resampled.
import { revisedData } from "../../../api/additive-problem.ts";
import { keepFolds } from "../../../api/curve-problem.ts";
import type { Term } from "../../../basis/options.ts";
import { checkChoice } from "../../../data/checks.ts";
import { cellsOf } from "../../../data/column.ts";
import { InputError } from "../../../data/errors.ts";
import { checkLimit } from "../../../data/limits.ts";
import { alignWithInput } from "../../../data/observations.ts";
import { Status } from "../../../engine/job.ts";
import type { Run } from "../../../engine/run.ts";
import { patternsOf, workingRows } from "../../../fit/additive/residuals.ts";
import type { Folds } from "../../../fit/folds.ts";
import { readLambdas } from "../../../fit/options.ts";
import type { FitRecord } from "../../../fit/record.ts";
import type {
  BootstrapPlan,
  Checks,
  Fitted,
  Problem,
  RefitOptions,
  SweepPlan,
  SweepScores,
} from "../../../inference/problem.ts";
import { firstIndices } from "../../../math/vector.ts";
import type { ModelTerm } from "../../../model/additive/layout.ts";
import { readFamily } from "../../../model/families.ts";
import type { VaryingModel } from "../../../model/varying-model.ts";
import { crossValidator, type Scored } from "../sums/cross-validation.ts";
import { fitComponents } from "./component.ts";
import { foldsOf, type Sample, sampleOf } from "./data.ts";
import type { Estimate } from "./estimate.ts";
import { fitJointly } from "./joint.ts";
import { modelOf, recordOf, rowsOf } from "./report.ts";
import { fitOnBasis } from "./selection.ts";
import { toModel } from "./setting.ts";

const FITTERS = { joint: fitJointly, basis: fitOnBasis, component: fitComponents };

type Request = Pick<RefitOptions, "lambda" | "folds" | "seed">;

function readLambda({ plan, curves }: Sample, lambda: unknown): (number | null)[] {
  if (plan.method !== "basis" || plan.rule) return readLambdas(lambda, plan.rule ? 1 : curves);
  if (lambda === undefined || (Array.isArray(lambda) && lambda.length === 0)) return [];
  throw new InputError('method "basis" has no lambda unless it selects; give k');
}

async function sweepOf(
  run: Run,
  estimate: Estimate,
  model: VaryingModel,
  plan: SweepPlan,
  folds: Folds,
): Promise<SweepScores> {
  const { squares, setting } = estimate;
  if (!squares || estimate.lambda.length === 0)
    throw new InputError(`method "${setting.sample.plan.method}" has no sweep`);
  const { unit, places } = setting.sample;
  const [each, n] = [estimate.lambda.length, places.length];
  const count = plan.lambda.length / each;
  checkLimit("numbers in one result", 4 * count * estimate.coefficients.length);
  const penalties = Array.from({ length: count }, (_, i) =>
    squares.penaltyAt(plan.lambda.subarray(i * each, (i + 1) * each)),
  );
  const scored = await crossValidator(squares.system, folds)(run, penalties);
  const column = (of: (own: Scored) => number): Float64Array => Float64Array.from(scored, of);
  const convert = toModel(setting, model.parts.layout);
  const toAnchor = squares.system.anchor.map((value, j) => value - estimate.coefficients[j]);
  return {
    lambda: plan.lambda,
    criterion: "cv",
    status: Uint8Array.from(scored, ({ edf }) => (Number.isNaN(edf) ? Status.noSolution : Status.fitted)),
    edf: column(({ edf }) => edf),
    cv: column(({ cv }) => cv * unit ** 2),
    deviance: column(({ rss }) => n * rss * unit ** 2),
    gcv: column(({ rss, edf }) => (rss * unit ** 2) / (1 - edf / n) ** 2),
    aic: column(({ rss, edf }) => n * (1 + Math.log(2 * Math.PI * rss * unit ** 2)) + 2 * (edf + 1)),
    reml: column(() => Number.NaN),
    solve: (later, start, end, receive) =>
      later.loop(end - start, (i) => {
        const moved = convert(scored[start + i].departure.map((value, j) => value + toAnchor[j]));
        receive(
          start + i,
          moved.map((value, j) => value + model.coefficients[j]),
        );
      }),
  };
}

function rowwise(
  { setting: { sample }, squares }: Estimate,
  model: VaryingModel,
  { scale }: FitRecord,
  givenLambda: (number | null)[],
) {
  const { rows, places } = sample;
  const { layout } = model.parts;
  const aligned = (valueAt: (row: number) => number): Float64Array =>
    alignWithInput(
      rows,
      rows.y.map((_, row) => (rows.absent?.[row] ? Number.NaN : valueAt(row))),
    );
  const weightAt = (row: number): number => rows.weights?.[row] ?? 1;
  const means = (): Float64Array => rowsOf(sample, layout, firstIndices(rows.y.length)).predictor(model.coefficients);
  const residuals: Problem["residuals"] = (type) => {
    const own = means();
    const isWeighted = type === "pearson" || type === "deviance";
    return aligned((row) => (rows.y[row] - own[row]) * (isWeighted ? Math.sqrt(weightAt(row)) : 1));
  };
  const checks: Checks = {
    givenLambda,
    observed: () => ({ y: aligned((row) => rows.y[row]), weights: aligned(weightAt) }),
    leverage() {
      if (!squares) throw new InputError('method "component" is not least squares, and has no leverages');
      const own = new Float64Array(rows.y.length);
      squares.leverages().forEach((value, i) => {
        own[places[i]] = value;
      });
      return { leverage: aligned((row) => own[row]), pearson: residuals("pearson") };
    },
    residualPattern(label) {
      const counting = rowsOf(sample, layout, places);
      const term = layout.terms.find((own) => own.label === label) as ModelTerm;
      return Math.max(...patternsOf({ rows: counting, ...workingRows(counting, model.coefficients) }, term, scale));
    },
    spectrum() {
      throw new InputError("a varying-coefficient fit has no likelihood that allows for subjects; use its summary");
    },
  };
  const fitted = (): Float64Array => {
    const own = means();
    return aligned((row) => own[row]);
  };
  return { checks, residuals, fitted, variable: (index: number) => alignWithInput(rows, rows.frame[index]) };
}

/** On the basis that the fit ended on. */
function refitOf(
  run: Run,
  { setting: { sample, spec } }: Estimate,
  request: Request,
  options: RefitOptions,
): Promise<Fitted> {
  const stray = (["edf", "scale"] as const).find((name) => options[name] !== undefined);
  if (stray) throw new InputError(`a varying-coefficient fit takes no ${stray}`);
  checkChoice("criterion", options.criterion ?? "cv", ["cv"]);
  const term: Term = { type: spec.type, degree: spec.degree, orders: spec.orders, knots: spec.breaks };
  const plan = { ...sample.plan, term };
  const isSame = options.y === undefined && options.weights === undefined;
  const revised = isSame
    ? { ...sample, plan }
    : sampleOf({ ...sample.rows, ...revisedData(run, { data: sample.rows, family: readFamily({}) }, options) }, plan);
  const lambda = options.lambda !== undefined || options.criterion ? options.lambda : request.lambda;
  return fitSample(run, revised, { lambda, folds: options.folds ?? request.folds, seed: options.seed ?? request.seed });
}

export async function fitSample(run: Run, sample: Sample, asked: Request): Promise<Fitted> {
  const tuning = { lambda: readLambda(sample, asked.lambda), folds: foldsOf(sample, asked.folds, asked.seed) };
  const request = { ...keepFolds(asked), lambda: tuning.lambda } as Request;
  await run.breathe();
  const estimate = await run.part(0.95, () => FITTERS[sample.plan.method](run, sample, tuning));
  const model = await modelOf(run, estimate);
  const record = recordOf(run, estimate, model);
  const problem: Problem = {
    ...rowwise(estimate, model, record, tuning.lambda),
    engine: run.engine,
    sweeping: { cost: !estimate.squares || estimate.lambda.length === 0 ? "refused" : undefined },
    chainSource: {
      form: "own",
      posterior() {
        throw new InputError("a varying-coefficient fit has no likelihood that allows for subjects; use bootstrap");
      },
    },
    refit: (later, options) => refitOf(later, estimate, request, options),
    sweep: (later, plan) =>
      sweepOf(
        later,
        estimate,
        model,
        plan,
        plan.folds === undefined ? tuning.folds : foldsOf(sample, plan.folds, plan.seed),
      ),
    bootstrap(later, plan) {
      const departureOf = toModel(estimate.setting, model.parts.layout);
      return estimate.bootstrap(later, withoutOwnCluster(sample, plan), { lambda: estimate.lambda, departureOf });
    },
  };
  return { record, model, problem };
}

/** Naming the subjects as clusters asks for what is done anyway. */
function withoutOwnCluster({ rows: { labels } }: Sample, plan: BootstrapPlan): BootstrapPlan {
  if (plan.cluster === undefined) return plan;
  const cells = cellsOf("cluster", plan.cluster);
  const isOwn = cells.length === labels.length && labels.every((label, row) => String(label) === String(cells[row]));
  return isOwn ? { ...plan, cluster: undefined } : plan;
}
