// A density as a Poisson smooth of a fine histogram (Eilers and Marx 1996, §8).
import { Fit } from "../../api/fit.ts";
import { readNames } from "../../api/smooth.ts";
import { fitAsModel } from "../../api/smooth-model.ts";
import { spanFor, TERM_OPTIONS } from "../../basis/options.ts";
import { readSmoothTerm, type SmoothTermOptions, wrap } from "../../basis/smooth-basis.ts";
import { checkChoice, checkInteger, checkOptionNames, reject } from "../../data/checks.ts";
import { type Column, checkLength, DateColumn, readNumbers, readWeights } from "../../data/column.ts";
import { InputError, named } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { RUN_OPTIONS, Run, type RunOptions } from "../../engine/run.ts";
import type { AdditiveFit } from "../../fit/additive/additive-fit.ts";
import type { Rows } from "../../fit/additive/rows.ts";
import type { ChoiceOptions } from "../../fit/options.ts";
import { rowsWhere } from "../../fit/rows.ts";
import type { Fitted, Problem } from "../../inference/problem.ts";
import { findInterval } from "../../math/sorted.ts";
import { extent, gather, sum } from "../../math/vector.ts";
import { DensityModel } from "../../model/additive/density-model.ts";
import { evaluate } from "../../model/model.ts";
import { bootstrapDensity, type Sample } from "./density-bootstrap.ts";
import { asCounts, type Binning, placeBins, tally } from "./histogram.ts";

type End = number | Date | null;

export interface DensityOptions
  extends Omit<SmoothTermOptions, "range" | "adaptive">,
    Pick<ChoiceOptions, "criterion" | "lambda" | "edf">,
    RunOptions {
  /** The support: the density is 0 outside it. An end that is null or infinite lies a little beyond the data. */
  range?: readonly [End, End];
  /** Makes this many equal bins. By default there are up to 400, which follow rounded data and widen towards far outliers. */
  bins?: number;
  /** Whole numbers are counts. Any others are relative, as survey weights are. */
  weights?: Column;
  /** What to call x, and the density, in labels and messages. */
  names?: { x?: string; y?: string };
}

const OPTIONS = [...TERM_OPTIONS, "period", "bins", "weights", "names", "criterion", "lambda", "edf", ...RUN_OPTIONS];
/** GCV, and cross-validation of bins, take the many empty bins for a good fit. */
const CRITERIA = ["reml", "ml", "aic", "ubre"] as const;
/** Of a basis whose knots widen with the bins, and so cannot grow evenly. */
const WIDENING_K = 60;

function readSupport(range: unknown): [number, number] {
  if (range === undefined) return [-Infinity, Infinity];
  const isPair = (Array.isArray(range) || ArrayBuffer.isView(range)) && (range as End[]).length === 2;
  const [low, high] = Array.from(isPair ? (range as End[]) : [], (end, side) =>
    end === null
      ? side
        ? Infinity
        : -Infinity
      : typeof end === "number"
        ? end
        : readNumbers("range", [end]).values[0],
  );
  return low < high ? [low, high] : reject("range", range, "[low, high], with low below high; null leaves an end open");
}

function readCounts(weights: unknown, name: string, length: number): Float64Array {
  if (weights === undefined) return new Float64Array(length).fill(1);
  const { values } = readWeights("weights", weights);
  checkLength("weights", values.length, name, length);
  return values;
}

function checkEnough(totals: Float64Array): Float64Array {
  if (totals.filter(Boolean).length >= 2) return totals;
  throw new InputError("the observations that count fall in fewer than 2 bins; a density needs at least 2");
}

function termFor(options: DensityOptions, { edges, knots }: Binning, filled: number): SmoothTermOptions {
  const { basis, k, degree, period } = options;
  // Order 3 leaves the normal densities free. They are not settled by two values.
  const takesThird = (basis ?? "pspline") === "pspline" && degree === undefined && filled > 2 && edges.length > 5;
  const order = options.order ?? (takesThird ? 3 : undefined);
  if (period) return { basis, k, degree, order, period, knots: options.knots };
  const term = { basis, k, degree, order, knots: options.knots, range: [edges[0], edges[edges.length - 1]] as const };
  if (!knots || options.knots !== undefined || (basis ?? "pspline") !== "pspline") return term;
  const size = k ?? Math.max(6, Math.min(WIDENING_K, edges.length - 1));
  return { ...term, k: size, knots: knots(size - (degree ?? 3) + 1) };
}

/** The rows of the problem are the bins, with their heights as the response. */
function asDensity(poisson: Fitted, edges: Float64Array, sample: Sample): Fitted {
  const inner = poisson.problem as Problem;
  const { fit } = inner.chainSource as { fit: AdditiveFit };
  const totals = (fit.instance.rows as Rows).data.y;
  const { parts } = fit.model;
  const model = new DensityModel({
    ...parts,
    ranges: [{ ...parts.ranges[0], range: [edges[0], edges[totals.length]] }],
  });
  const heights = (total: number): Float64Array => totals.map((count, j) => count / total / (edges[j + 1] - edges[j]));
  const fitted = (): Float64Array => evaluate(model.design(inner.variable?.(0), {}), model.coefficients);
  const { diagnostics } = poisson.record;
  // A density is all but 0 in its tails and gaps, which for counts would be worth a warning.
  const warnings = diagnostics.warnings.filter((warning) => !warning.startsWith("near separation"));
  const record = {
    ...poisson.record,
    n: sample.counts.filter(Boolean).length,
    diagnostics: { ...diagnostics, droppedRows: sample.inputRows - sample.rows.length, warnings },
  };
  const problem: Problem = {
    ...inner,
    hasOffset: false,
    fitted,
    residuals(type = "response") {
      if (type !== "response") return inner.residuals(type);
      const curve = fitted();
      return heights(sum(totals)).map((height, j) => height - curve[j]);
    },
    async refit(run, { y, weights, folds, ...choice }) {
      if (y !== undefined || folds !== undefined)
        throw new InputError(`a density has no ${y === undefined ? "folds" : "y"}; call density again for new data`);
      checkChoice("criterion", choice.criterion ?? "reml", CRITERIA);
      if (weights === undefined) return asDensity(await inner.refit(run, choice), edges, sample);
      const given = gather(readCounts(weights, "the data", sample.inputRows), sample.rows);
      const counts = asCounts(given.map((weight) => weight || 0));
      const revised = checkEnough(tally(sample.bin, counts, totals.slice()));
      return asDensity(await inner.refit(run, { ...choice, y: revised }), edges, { ...sample, counts });
    },
    bootstrap: (run, plan) => bootstrapDensity(run, fit, sample, plan),
  };
  return { record, model, problem };
}

/**
 * Estimates the density of x. The fit predicts the density, which integrates to 1 over its range.
 * @example
 * const fit = await density(waiting, { range: [0, null] });
 * const { at, estimate, lower, upper } = fit.band();
 */
export function density(x: Column, options: DensityOptions = {}): Promise<Fit> {
  return named("density", async () => {
    checkOptionNames(options, OPTIONS);
    const run = new Run(options);
    const { lambda, edf, period } = options;
    const criterion = checkChoice("criterion", options.criterion ?? "reml", CRITERIA);
    const { x: name } = readNames(options.names);
    const names = { x: name, y: options.names?.y ?? (name === "density" ? "its density" : "density") };
    const bins = options.bins === undefined ? undefined : checkInteger("bins", options.bins, 4);
    checkLimit("bins", bins ?? 0);
    const { plain } = readSmoothTerm({ ...options, range: period && (options.range as SmoothTermOptions["range"]) });
    const support = plain.range ?? readSupport(options.range);
    const { values, dates } = readNumbers(name, x);
    const weights = readCounts(options.weights, name, values.length);
    const rows = rowsWhere(values.length, (row) => !Number.isNaN(values[row] + weights[row]));
    if (rows.length === 0) throw new InputError(`${name} has no values`);
    const own = gather(values, rows).map((value) => (period ? wrap(value, support) : value));
    const [least, most] = extent(own);
    const finite = support.map((end, side) => (Number.isFinite(end) ? end : side ? most : least)) as [number, number];
    spanFor({ range: finite }, name, [least, most], values);

    const binning = placeBins(name, own, support, { bins, isCyclic: period !== undefined });
    const { edges } = binning;
    const bin = Uint32Array.from(own, (value) => findInterval(edges, value));
    const sample = { inputRows: values.length, rows, bin, counts: asCounts(gather(weights, rows)) };
    const totals = checkEnough(tally(bin, sample.counts, new Float64Array(edges.length - 1)));
    const total = sum(totals);
    const middles = totals.map((_, j) => edges[j] + (edges[j + 1] - edges[j]) / 2);
    const poisson = await fitAsModel(run, names, dates ? new DateColumn(middles) : middles, totals, {
      ...termFor(options, binning, totals.filter(Boolean).length),
      ...{ family: "poisson", criterion, lambda, edf },
      offset: totals.map((_, j) => Math.log(total * (edges[j + 1] - edges[j]))),
    });
    run.finish();
    return new Fit(asDensity(poisson, edges, sample));
  });
}
