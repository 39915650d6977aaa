// Significant zero crossings of a derivative, at every smoothness (Chaudhuri and Marron 1999; for penalized splines,
// Ruppert, Wand and Carroll 2003, §6.9).
import { Fit, insideOf, problemOf } from "../../api/fit.ts";
import { fitSmooth, SMOOTH_OPTIONS, type SmoothOptions } from "../../api/smooth.ts";
import { FIRST_K } from "../../basis/options.ts";
import { checkInteger, checkLambda, checkLevel, checkOptionNames, checkPositive, reject } from "../../data/checks.ts";
import { type Column, isColumn, readNumbers } from "../../data/column.ts";
import { InputError, named } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { countDistinct } from "../../data/observations.ts";
import { RUN_OPTIONS, Run, type RunOptions } from "../../engine/run.ts";
import { residualDf } from "../../fit/likelihood.ts";
import type { Fitted, Problem } from "../../inference/problem.ts";
import type { SizerMap, SizerRow, SizerSign } from "../../inference/sizer-map.ts";
import { LINKS, type LinkName } from "../../kernels/links.ts";
import { evenlySpaced, sum } from "../../math/vector.ts";
import { AdditiveModel } from "../../model/additive/additive-model.ts";
import { CurveModel } from "../../model/curve-model.ts";
import { applyLink, evaluateLinear, type Model } from "../../model/model.ts";
import { tubeMultiplier } from "./tube.ts";

export interface SizerOptions extends RunOptions {
  /** The smoothness of each row. @default 25 values, from the smoothest fit to well past the chosen one */
  edf?: number | ArrayLike<number>;
  /** In place of `edf`. */
  lambda?: number | ArrayLike<number>;
  /** It holds along each row at once. @default 0.95 */
  level?: number;
  /** 1 for the slope, 2 for the curvature. @default 1 */
  derivative?: 1 | 2;
  /** Increasing. @default 200 even points */
  at?: Column;
}

const OPTIONS = ["edf", "lambda", "level", "derivative", "at"];
const ROWS = 25;
/** Room for the rough rows, where no k is given. */
const ROOMY_K = 40;
/** Fewer observations than this behind an estimate, and the data are too sparse there. */
const LEAST_SAMPLE = 5;
const LINK = { scale: "link" } as const;

function readValues({ edf, lambda }: SizerOptions): ({ edf: number } | { lambda: number })[] | undefined {
  if (edf !== undefined && lambda !== undefined)
    throw new InputError("edf and lambda were both given; give one of them");
  const [name, given] = edf === undefined ? ["lambda", lambda] : ["edf", edf];
  if (given === undefined) return undefined;
  const values: ArrayLike<unknown> = isColumn(given) ? (given as ArrayLike<unknown>) : [given];
  if (values.length === 0) reject(name, given, "at least one value");
  checkLimit("rows of a SiZer map", values.length);
  return Array.from(values, (value, i) =>
    name === "edf" ? { edf: checkPositive(`edf[${i}]`, value) } : { lambda: checkLambda(`lambda[${i}]`, value) },
  );
}

function readAt(given: unknown): Float64Array | undefined {
  if (given === undefined) return undefined;
  const { values } = readNumbers("at", given);
  checkLimit("points of a SiZer map", values.length);
  const isRising = values.length > 1 && values.every((value, i) => i === 0 || value > values[i - 1]);
  return isRising ? values : reject("at", given, "two or more points, in increasing order");
}

function covariateOf({ model, record }: Fitted): string {
  const additive = model instanceof AdditiveModel ? model.parts : undefined;
  const isCurve =
    !additive || (additive.layout.spec.variables.length === 1 + additive.offsets.length && record.family !== "cox");
  if (!isCurve || record.lambda.length !== 1)
    throw new InputError("a SiZer map needs a fit of one curve in one covariate, with one λ");
  if (additive) return additive.ranges[0].column;
  return model instanceof CurveModel ? model.parts.covariate.name : "x";
}

/** Even in log edf. */
function defaultValues({ model, record }: Fitted): { edf: number }[] {
  const [least, most] = [model.shiftedEdf(40), model.shiftedEdf(-15)];
  const top = Math.min(Math.max(2.5 * record.edf, Math.min(20, record.n / LEAST_SAMPLE)), least + 0.8 * (most - least));
  const bottom = Math.min(least + 0.1, top);
  return Array.from(new Set(evenlySpaced(Math.log(bottom), Math.log(top), ROWS)), (value) => ({
    edf: Math.exp(value),
  }));
}

const linkVariances = (model: Model, at: unknown): Float64Array => {
  const { rows, unit } = model.design(at, LINK);
  return model.covariance.variances(rows, false).map((variance) => variance * unit * unit);
};

/** The variance of η from one typical observation; with counts, from one event. Leverages add up to the edf. */
function varianceOfOne({ model, record }: Fitted, problem: Problem): number {
  if (record.scaleIsKnown && record.family !== "gaussian") return record.scale;
  const { leverage } = problem.checks.leverage();
  const at = (problem.variable as NonNullable<Problem["variable"]>)(0).filter((_, row) => leverage[row] > 0);
  return sum(linkVariances(model, at)) / record.edf;
}

async function mapOf(run: Run, chosen: Fitted, asked: ReturnType<typeof readRequest>): Promise<SizerMap> {
  const { level, derivative } = asked;
  const problem = chosen.problem as Problem;
  const covariate = covariateOf(chosen);
  if (!problem.variable) throw new InputError("a SiZer map needs the rows, and this fit holds only their totals");
  const { at, dates } = chosen.model.design(asked.at, LINK);
  const values = asked.values ?? defaultValues(chosen);
  const { scale, scaleIsKnown, n, edf, link } = chosen.record;
  const df = scaleIsKnown ? Infinity : Math.max(1, residualDf(n, edf));
  const mostVariance = varianceOfOne(chosen, problem) / LEAST_SAMPLE;
  const rising = Math.sign(applyLink(LINKS[link as LinkName], Float64Array.of(1), 1)[0]);
  const warnings = new Set(chosen.record.diagnostics.warnings);

  function rowOf({ model, record }: Fitted): SizerRow {
    for (const warning of record.diagnostics.warnings) warnings.add(warning);
    // A smooth row's residuals hold its bias, so the noise is that of the chosen fit.
    const noise = scale / record.scale;
    const design = model.design(at, { ...LINK, derivative });
    const variances = model.covariance.variances(design.rows, true);
    const estimate = evaluateLinear(design, model.coefficients);
    const se = variances.map((variance) => design.unit * Math.sqrt(noise * variance));
    const spread = linkVariances(model, at);
    const multiplier = tubeMultiplier(design.rows, model.covariance, level, df);
    const sign = Array.from(estimate, (value, i): SizerSign => {
      if (!(noise * spread[i] <= mostVariance && spread[i] > 0)) return "sparse";
      return Math.abs(value) > multiplier * se[i] && se[i] > 0 ? (rising * value > 0 ? "up" : "down") : "neither";
    });
    return { edf: record.edf, lambda: record.lambda[0], estimate, se, multiplier, sign };
  }

  const rows: SizerRow[] = [];
  for (const value of values)
    rows.push(rowOf(await run.part(1 / (values.length - rows.length), () => problem.refit(run, value))));
  rows.sort((a, b) => a.edf - b.edf);
  run.finish();
  return { covariate, at, dates, derivative, level, rows, chosenEdf: edf, warnings: [...warnings] };
}

const readRequest = (options: SizerOptions) => ({
  level: checkLevel(options.level),
  derivative: checkInteger("derivative", options.derivative ?? 1, 1, 2),
  values: readValues(options),
  at: readAt(options.at),
});

/**
 * For each smoothness and each point, whether the curve is significantly rising, falling, neither, or has too few data.
 * @example
 * const map = await sizer(times, accel);
 * document.body.append(plotSizer(map));
 */
export function sizer(fit: Fit, options?: SizerOptions): Promise<SizerMap>;
export function sizer(
  x: Column,
  y: Column,
  options?: SizerOptions & Omit<SmoothOptions, "edf" | "lambda">,
): Promise<SizerMap>;
export function sizer(first: Fit | Column, second?: unknown, third?: SizerOptions): Promise<SizerMap> {
  return named("sizer", async () => {
    if (first instanceof Fit) {
      const options: SizerOptions = second ?? {};
      checkOptionNames(options, [...OPTIONS, ...RUN_OPTIONS]);
      return mapOf(new Run(options, problemOf(first).engine), insideOf(first), readRequest(options));
    }
    const options = third ?? {};
    checkOptionNames(options, [...OPTIONS, ...SMOOTH_OPTIONS]);
    const [run, asked] = [new Run(options), readRequest(options)];
    const { edf, lambda, level, derivative, at, ...model } = options as SizerOptions & SmoothOptions;
    const x = readNumbers("x", first).values.filter((value) => !Number.isNaN(value));
    const needed = Math.max(ROOMY_K, ...(asked.values ?? []).map((own) => ("edf" in own ? 2 * Math.ceil(own.edf) : 0)));
    const distinct = countDistinct(x, undefined, needed);
    const isOpen = model.k === undefined && model.knots === undefined && distinct > FIRST_K;
    const k = isOpen ? Math.min(needed, distinct - (distinct % 2)) : model.k;
    return mapOf(run, await run.part(0.2, () => fitSmooth(run, first, second, { ...model, k })), asked);
  });
}
