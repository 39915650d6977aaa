// Everything that the search for one additive model works with.
import { InputError } from "../../data/errors.ts";
import type { Run } from "../../engine/run.ts";
import { LINKS } from "../../kernels/links.ts";
import { DISTRIBUTIONS, RowFamily } from "../../kernels/row-family.ts";
import { devianceOf } from "../../kernels/row-pass.ts";
import { arrowSize } from "../../math/arrow.ts";
import type { Bounds } from "../../math/newton.ts";
import { extent } from "../../math/vector.ts";
import { Layout } from "../../model/additive/layout.ts";
import { type RandomSpec, shearAt } from "../../model/additive/parts.ts";
import {
  createSpace,
  redundantColumns,
  type Space,
  sumsOver,
  type WorkingColumn,
  workingColumns,
} from "../../model/additive/space.ts";
import { type Family, gaussianSaturated } from "../../model/families.ts";
import { INTERCEPT } from "../../model/model.ts";
import type { Folds } from "../folds.ts";
import type { Choice } from "../options.ts";
import { type CrossValidate, crossValidator } from "./cross-validation.ts";
import type { AdditiveData } from "./data.ts";
import { type Expansion, expand, type IrlsContext, projectGram, type Source, solveAt, sourceOf } from "./irls.ts";
import { Judge } from "./judge.ts";
import { type LambdaRange, lambdaRanges, toLogLambda } from "./lambda-range.ts";
import { pilotCoefficients } from "./pilot.ts";
import { countingRows, Rows } from "./rows.ts";
import { fitNullModel } from "./start.ts";

/** The model at given values of the parameters other than λ. */
export interface Instance {
  /** Absent if only cross-products are held. */
  rows?: Rows;
  layout: Layout;
  source: Source;
  judge: Judge;
  crossValidate: CrossValidate;
  theta?: number;
  rho?: number;
}

/** `first`, `low` and `high` are points: each log λ, and then the other parameters. A given λ has equal bounds. */
export interface Setup extends IrlsContext, Bounds {
  space: Space;
  choice: Choice;
  ranges: LambdaRange[];
  first: Float64Array;
  start: Expansion;
  /** Whether `start` is near the fit already. */
  isWarm?: boolean;
  /** Columns that were left out because others span them. */
  redundant: WorkingColumn[];
  reusable?: Reusable;
  at(x: Float64Array): Instance;
}

export interface AdditiveTask {
  data: AdditiveData;
  layout: Layout;
  family: Family;
  select: boolean;
  /** Given the term of each penalty. */
  choose(owners: number[], layout: Layout): Choice;
  folds?: Folds;
  /** From a fit of the same layout to the same covariates. */
  earlier?: Reusable;
}

/** What a new y leaves as it was. The cross-products are those of a linear model under these weights. */
export interface Reusable {
  columns: ReturnType<typeof workingColumns>;
  weights?: Float64Array;
  crossProducts?: Float64Array;
}

/** A parameter besides λ: where it starts, and its bounds. */
type Other = [first: number, low: number, high: number];

const LOG_THETA: Other = [0, -9, 16];
/** Not 0, which is a stationary point when no two rows of a series are adjacent. */
const ATANH_RHO: Other = [0.1, -4, 4];
/** In units of the slope's range. */
const SHEAR: Other = [0, -300, 300];

function sheared(layout: Layout, { frame }: AdditiveData, amounts: number[]): Layout {
  if (amounts.length === 0) return layout;
  const left = [...amounts];
  const reach = (effect: number | null): number =>
    effect === null ? 1 : extent(frame[effect]).reduce((low, high) => high - low) || 1;
  const shear = (spec: RandomSpec): RandomSpec => {
    const moved = [...spec.shear];
    spec.effects.forEach((effect, a) => {
      for (let b = 0; b < a; b++)
        moved[shearAt(a, b)] += ((left.shift() as number) * reach(effect)) / reach(spec.effects[b]);
    });
    return { ...spec, shear: moved };
  };
  return new Layout(
    { ...layout.spec, parts: layout.spec.parts.map((spec) => (spec.kind === "random" ? shear(spec) : spec)) },
    layout,
  );
}

/** The space without its redundant columns, as a gram on raw coefficients shows them, and that gram in it. */
export function identifiedSpace(
  layout: Layout,
  { columns, owners }: ReturnType<typeof workingColumns>,
  rawGram: Float64Array,
): Pick<Setup, "space" | "redundant"> & { gram: Float64Array } {
  const whole = createSpace(layout, columns, owners);
  const gram = projectGram(whole.transform, rawGram);
  const redundant = redundantColumns(whole, gram, rawGram, layout.shape.border);
  if (redundant.length === whole.shape.border) throw new InputError("every column of the model is 0 on these rows");
  if (redundant.length === 0) return { redundant, space: whole, gram };
  const space = createSpace(
    layout,
    columns.filter((column) => !redundant.includes(column)),
    owners,
  );
  return { redundant, space, gram: projectGram(space.transform, rawGram) };
}

export function freeColumns(
  { columns, shape, penalized }: Space,
  layout: Layout,
): { free: number; logFreeScale: number } {
  const specs = columns.slice(penalized, shape.border).map(({ term }) => layout.terms[term].part.spec);
  return {
    free: specs.length,
    logFreeScale: specs.reduce((sum, spec) => sum + (spec.kind === "linear" ? Math.log(spec.spread) : 0), 0),
  };
}

export function boundsOf(
  space: Space,
  ranges: LambdaRange[],
  { lambda }: Choice,
  others: Other[],
): Pick<Setup, "first" | "low" | "high"> {
  const own = ranges.map((range, j): Other => {
    const given = lambda[j] === null ? undefined : toLogLambda(lambda[j], space.units[j], range);
    return [given ?? range.middle, given ?? range.bottom, given ?? range.top];
  });
  const [first, low, high] = [0, 1, 2].map((place) => Float64Array.from([...own, ...others], (entry) => entry[place]));
  return { first, low, high };
}

/** The same model and rows under another choice of λ. A linear model goes on from `latest`, with no pass over its rows. */
export function withChoice(setup: Setup, run: Run, choice: Choice, latest: Expansion): Setup {
  const { space, ranges, first, low, high } = setup;
  const others = Array.from(
    first.subarray(ranges.length),
    (value, i): Other => [value, low[ranges.length + i], high[ranges.length + i]],
  );
  const start = others.length === 0 && latest.source.family.isLinear ? latest : setup.start;
  return { ...setup, ...boundsOf(space, ranges, choice, others), run, choice, start };
}

export async function prepare(run: Run, task: AdditiveTask): Promise<Setup & { nullDeviance(theta?: number): number }> {
  const { data, layout, family, select, earlier } = task;
  const chosen = countingRows(data);
  const firstTheta = family.theta ?? Math.exp(LOG_THETA[0]);
  const constant = fitNullModel(data, family.rows(firstTheta), family.link);
  const all = earlier?.columns ?? workingColumns(layout, sumsOver(data.frame), select);
  const choice = task.choose(all.owners, layout);

  // With no intercept, the start is the least-squares fit to the constant.
  const hasIntercept = layout.terms[0].label === INTERCEPT;
  const isDirect = hasIntercept || family.rows().isLinear;
  const firstRho = data.series && (data.series.rho ?? Math.tanh(ATANH_RHO[0]));
  const opening = isDirect
    ? new Rows(data, layout, family.rows(firstTheta), chosen, firstRho)
    : new Rows(
        { ...data, y: data.y.map(() => constant.intercept), offset: undefined },
        layout,
        new RowFamily(DISTRIBUTIONS.gaussian, LINKS.identity),
        chosen,
      );
  if (earlier?.weights === data.weights) opening.crossProducts = earlier?.crossProducts;
  const level = new Float64Array(arrowSize(layout.shape)).fill(constant.intercept, 0, +hasIntercept);
  const piloted = hasIntercept ? await pilotCoefficients(run, opening, all, level) : undefined;
  const pilotGram = piloted && (await opening.gram(run, piloted.raw, "fisher"));
  const warm =
    pilotGram && devianceOf(pilotGram) < constant.deviance ? identifiedSpace(layout, all, pilotGram) : undefined;
  const isWarm = warm?.redundant.length === 0;
  const rawGram = isWarm && pilotGram ? pilotGram : await opening.gram(run, level, "fisher");
  const { space, redundant, gram } = isWarm ? warm : identifiedSpace(layout, all, rawGram);
  const { free, logFreeScale } = freeColumns(space, layout);
  const knownScale = choice.scale ?? (family.scale === "known" ? 1 : undefined);
  if (chosen.length < free + +(knownScale === undefined)) {
    throw new InputError(
      `the model has ${free} unpenalized coefficients, so it needs more than the ${chosen.length} rows that it has`,
    );
  }

  const estimatesTheta = family.name === "negative-binomial" && family.theta === undefined;
  const estimatesRho = data.series !== undefined && data.series.rho === undefined;
  const extras = [...(estimatesTheta ? [LOG_THETA] : []), ...(estimatesRho ? [ATANH_RHO] : [])];
  const shears = layout.spec.parts.flatMap((spec) => (spec.kind === "random" ? spec.shear.map(() => SHEAR) : []));
  const saturated = (family.saturated ?? gaussianSaturated)(data);
  const context = { run, space, knownScale, leastDeviance: constant.leastDeviance };
  const crossProducts =
    opening.family.isLinear && isDirect && !data.series && shears.length === 0 ? rawGram : undefined;
  const instances = new Map<string, Instance>();

  function instanceAt(others: number[]): Instance {
    const theta = estimatesTheta ? Math.exp(others[0]) : family.theta;
    const rho = estimatesRho ? Math.tanh(others[extras.length - 1]) : data.series?.rho;
    const rows = new Rows(data, sheared(layout, data, others.slice(extras.length)), family.rows(theta), chosen, rho);
    rows.crossProducts = crossProducts;
    const source = sourceOf(rows, space.transform);
    const atKnown = knownScale === undefined ? undefined : saturated(knownScale, theta ?? 1);
    // A quasi-likelihood has the Gaussian form in the scale, without its 2π.
    const shift = source.logJacobian + (family.saturated ? 0 : (chosen.length / 2) * Math.log(2 * Math.PI));
    const judge = new Judge({
      ...context,
      n: chosen.length,
      free,
      logFreeScale,
      extras: extras.length,
      isGaussianInScale: family.name !== "gamma",
      saturated: (scale) => (atKnown ?? saturated(scale, theta ?? 1)) + shift,
    });
    let validator: CrossValidate | undefined;
    const crossValidate: CrossValidate = (fit, x) => {
      validator ??= crossValidator(context, rows, task.folds ?? "leave-one-out");
      return validator(fit, x);
    };
    return { rows, layout: rows.layout, source, judge, crossValidate, theta, rho };
  }

  function at(x: Float64Array): Instance {
    const others = Array.from(x.subarray(space.owners.length));
    const instance = instances.get(others.join()) ?? instanceAt(others);
    if (instances.size > 8) instances.clear();
    instances.set(others.join(), instance);
    return instance;
  }

  const others = [...extras, ...shears];
  const { source } = at(Float64Array.from([...space.owners.map(() => 0), ...others.map(([first]) => first)]));
  let start: Expansion = {
    source,
    origin: isWarm && piloted ? piloted.working : space.transform.project(level),
    gram,
    kind: "fisher",
  };
  if (!isDirect) {
    const middles = lambdaRanges(space, start.gram).map(({ middle }) => middle);
    start = await expand(run, source, solveAt(space, start, middles)?.beta ?? start.origin, "fisher");
    if (!Number.isFinite(devianceOf(start.gram)))
      throw new InputError(
        `without an intercept, link "${family.link}" has no valid start; add one, or try another link`,
      );
  }
  const ranges = lambdaRanges(space, start.gram);
  const nullDeviance = (theta?: number): number =>
    (estimatesTheta ? fitNullModel(data, family.rows(theta), family.link) : constant).deviance;
  return {
    ...context,
    ...boundsOf(space, ranges, choice, others),
    choice,
    ranges,
    start,
    isWarm,
    redundant,
    reusable: { columns: all, weights: data.weights, crossProducts },
    at,
    nullDeviance,
  };
}
