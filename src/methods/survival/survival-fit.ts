import { Draws } from "../../api/draws.ts";
import { Fit, insideOf } from "../../api/fit.ts";
import type { SavedFit } from "../../api/saved.ts";
import { checkChoice, checkLevel, checkOptionNames, checkSeed, reject } from "../../data/checks.ts";
import { type Column, isColumn, readNumbers } from "../../data/column.ts";
import { InputError, named } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import type { Table } from "../../data/table.ts";
import { rowsWhere } from "../../fit/rows.ts";
import { type Band, createBand } from "../../inference/band.ts";
import { foldSeed } from "../../math/random.ts";
import { gather } from "../../math/vector.ts";
import type { AdditiveModel } from "../../model/additive/additive-model.ts";
import type { Variable } from "../../model/additive/variables.ts";
import {
  type FittedCox,
  hazardsAlong,
  isUsable,
  landmarks,
  readSubjects,
  type Steps,
  type Subject,
} from "./baseline.ts";
import { saveBaseline } from "./baseline-saved.ts";
import { type BandPlan, HazardBands, type HazardColumns } from "./hazard-band.ts";

export type Times = Column | number | Date;

export interface BaselineOptions {
  /** @default 0.95 */
  level?: number;
  /** "simultaneous" holds at all the times of one curve at once. @default "pointwise" */
  kind?: "pointwise" | "simultaneous";
  /** Counts only the hazard after this time, for a subject known to have lived to it. @default the start of follow-up */
  from?: number | Date;
  /** This fit's `bootstrap`, `posterior` or `mcmc`, to stand for the coefficients' uncertainty. @default their covariance */
  draws?: Draws;
  /** For the simulation behind a simultaneous band, or one from `draws`. @default 1 */
  seed?: number;
}

export interface SurvivalOptions extends BaselineOptions {
  /** @default the start of the subject's stratum, its failure times (at most 500), and its end */
  times?: Times;
}

/** A band along time. */
export interface TimeBand extends Band {
  /** The level, if the model has strata. */
  stratum?: string;
  /** Whether it is at its own times, where it steps, and so is drawn in steps. */
  step?: boolean;
}

const BASELINE_OPTIONS = ["level", "kind", "from", "draws", "seed"];

function readTimes(name: string, given: unknown, time: Variable): Float64Array {
  const { values, dates } = readNumbers(name, isColumn(given) ? given : [given]);
  if (dates && !time.dates) throw new InputError(`${name} holds Dates, but ${time.label} was fitted as numbers`);
  const row = time.dates ? -1 : values.findIndex((value) => value < 0);
  if (row >= 0) throw new InputError(`${name}[${row}] is ${values[row]}; a time cannot be negative`);
  return values;
}

function readFrom(from: unknown, time: Variable): number {
  if (from === undefined) return -Infinity;
  const values = readTimes("from", from, time);
  return values.length === 1 && !Number.isNaN(values[0]) ? values[0] : reject("from", from, "one time");
}

function readPlan(model: AdditiveModel, options: BaselineOptions): BandPlan {
  const { draws } = options;
  if (draws !== undefined && !(draws instanceof Draws))
    reject("draws", draws, "the awaited result of bootstrap, posterior or mcmc");
  return {
    level: checkLevel(options.level),
    kind: checkChoice("kind", options.kind ?? "pointwise", ["pointwise", "simultaneous"] as const),
    seed: foldSeed(checkSeed(options.seed)),
    draws: draws?.departuresFrom(model),
  };
}

function ownTimes(steps: Steps, from: number): Float64Array {
  const first = Math.max(steps.start, from);
  const all = [first, ...gather(steps.times, landmarks(steps)), steps.end];
  return Float64Array.from(new Set(all.filter((time) => time >= first && time <= steps.end)));
}

function asSurvival({ estimate, se, lower, upper }: HazardColumns): HazardColumns {
  const surviving = (hazard: Float64Array): Float64Array => hazard.map((value) => Math.exp(-value));
  const survival = surviving(estimate);
  return {
    estimate: survival,
    se: survival.map((value, i) => value && value * se[i]),
    lower: surviving(upper),
    upper: surviving(lower),
  };
}

function timeBands(
  { model, baseline }: FittedCox,
  subjects: Subject[],
  options: SurvivalOptions,
  transform: (hazard: HazardColumns) => HazardColumns,
): TimeBand[] {
  if (!isUsable(baseline))
    throw new InputError("the fit's hazard ratios overflow, so it has no baseline hazard; see diagnostics.warnings");
  const { variables } = model.parts.layout.spec;
  const time = variables[baseline.time];
  const given = options.times === undefined ? undefined : readTimes("times", options.times, time);
  const from = readFrom(options.from, time);
  const plan = readPlan(model, options);
  const grids = baseline.steps.map((steps) => given ?? ownTimes(steps, from));
  const points = subjects.reduce((total, { stratum }) => total + (grids[stratum]?.length ?? 0), 0);
  checkLimit("numbers in one result", 5 * points + (given?.length ?? 0) * model.coefficients.length);
  const bands = new HazardBands(model, plan);
  const along: ReturnType<typeof hazardsAlong>[] = [];

  return subjects.map(({ stratum, profile }) => {
    const at = (grids[stratum] ?? given ?? new Float64Array(0)).slice();
    const [estimate, se, lower, upper] = [0, 1, 2, 3].map(() => at.map(() => Number.NaN));
    const columns = { estimate, se, lower, upper };
    if (profile) {
      const steps = baseline.steps[stratum];
      const order = rowsWhere(at.length, (i) => at[i] <= steps.end).sort((a, b) => at[a] - at[b]);
      along[stratum] ??= hazardsAlong(model, steps, from, gather(at, order));
      const known = transform(bands.around(along[stratum](profile)));
      for (const name of ["estimate", "se", "lower", "upper"] as const)
        for (let i = 0; i < order.length; i++) columns[name][order[i]] = known[name][i];
    }
    const band: TimeBand = createBand({ at, ...columns, level: plan.level, kind: plan.kind }, { dates: time.dates });
    if (!given) band.step = true;
    if (baseline.strata === undefined) return band;
    return Object.assign(band, { stratum: variables[baseline.strata].levels?.[stratum] });
  });
}

const coxOf = (fit: SurvivalFit): FittedCox => insideOf(fit) as FittedCox;

/** A fitted Cox model. Past the end of a stratum's follow-up nothing is known, and its curves are NaN. */
export class SurvivalFit extends Fit {
  /** The cumulative hazard of a subject at the mean of every column of the design, as one band for each stratum. */
  baseline(times?: Times, options: BaselineOptions = {}): TimeBand[] {
    return named("baseline", () => {
      checkOptionNames(options, BASELINE_OPTIONS);
      const { mean, steps } = coxOf(this).baseline;
      const profile = { offset: 0, row: mean.row.map(() => 0), covariates: mean.covariates.map(() => 0) };
      const subjects = steps.map((_, stratum) => ({ stratum, profile }));
      return timeBands(coxOf(this), subjects, { ...options, times }, (hazard) => hazard);
    });
  }

  /**
   * The chance of living past each time, as one band for each row of `at`.
   * @example
   * const [young, old] = fit.survival({ age: [40, 70], edema: 0 }, { times: [1000, 2000] });
   */
  survival(at: Table, options: SurvivalOptions = {}): TimeBand[] {
    return named("survival", () => {
      checkOptionNames(options, [...BASELINE_OPTIONS, "times"]);
      const inside = coxOf(this);
      return timeBands(inside, readSubjects(inside.model, inside.baseline, at), options, asSurvival);
    });
  }

  override toJSON(): SavedFit {
    const { baseline } = coxOf(this);
    return Object.assign(super.toJSON(), isUsable(baseline) && { baseline: saveBaseline(baseline) });
  }
}
