// A fit with its rows: what it takes to refit, resample and check it.
import { checkLength, readNumbers } from "../../../data/column.ts";
import { InputError } from "../../../data/errors.ts";
import type { Run } from "../../../engine/run.ts";
import type { Fitted, Problem, RefitOptions } from "../../../inference/problem.ts";
import { refusalsFor } from "../../../inference/refusals.ts";
import { dot, gather } from "../../../math/vector.ts";
import { readVariable } from "../../../model/additive/variables.ts";
import { solveKept } from "../sums/sandwich.ts";
import { type Estimate, estimate } from "./estimate.ts";
import { readTuning, type TuningOptions } from "./options.ts";
import { lessEffects } from "./profile.ts";
import { baselineEdf, modelOf, recordOf, toModel } from "./publish.ts";
import { resampleProfile } from "./refits.ts";
import { inInputOrder, type PartialRows, standardize } from "./rows.ts";

const refuse = refusalsFor("a partially linear model");

function withResponse(rows: PartialRows, y: unknown): PartialRows {
  const { values } = readNumbers("y", y);
  checkLength("y", values.length, "the data", rows.inputRows);
  const missing = rows.places.find((place) => Number.isNaN(values[place]));
  if (missing !== undefined) throw new InputError(`y[${missing}] is missing; a refit needs every row that was fitted`);
  const column = gather(values, rows.places);
  const scales = [...rows.scales.slice(0, -1), standardize(column)];
  return { ...rows, columns: [...rows.columns.slice(0, -1), column], scales };
}

function revised(earlier: TuningOptions, options: RefitOptions): TuningOptions {
  for (const name of ["weights", "edf", "scale"] as const) if (options[name] !== undefined) refuse(name)();
  const given = (["lambda", "criterion", "folds", "seed"] as const).filter((name) => options[name] !== undefined);
  const leavesFolds = options.criterion === "gcv" && earlier.bandwidth !== "cv";
  return {
    ...earlier,
    ...(leavesFolds && { folds: undefined }),
    ...Object.fromEntries(given.map((name) => [name, options[name]])),
  };
}

/** The smoother's own, plus that of least squares on the profiled columns. */
function leverageOf({ rows, profile, solver }: Estimate, row: number): number {
  const x = profile.anchor.map((_, j) => profile.columns[j][row]);
  return profile.leverage[rows.sites.siteOf[row]] + (row < rows.counted ? dot(x, solveKept(solver, x)) : 0);
}

export async function fitRows(run: Run, rows: PartialRows, options: TuningOptions): Promise<Fitted> {
  const tuning = readTuning(options, rows);
  const found = await run.part(0.8, () => estimate(run, rows, tuning));
  const residuals = lessEffects(found.profile.columns, found.solver.departure);
  const model = await modelOf(run, found, tuning, residuals);
  const { centre, unit } = rows.scales[rows.names.length];
  const y = rows.columns[rows.names.length];
  const aligned = (valueAt: (row: number) => number): Float64Array => inInputOrder(rows, valueAt);
  const errors = (): Float64Array => aligned((row) => unit * residuals[row]);
  const problem: Problem = {
    engine: run.engine,
    table: rows.table,
    checks: {
      givenLambda: found.lambda.map(() => tuning.lambda ?? null),
      observed: () => ({ y: aligned((row) => centre + unit * y[row]), weights: aligned(() => 1) }),
      leverage: () => ({ leverage: aligned((row) => leverageOf(found, row)), pearson: errors() }),
      residualPattern: refuse("a check of k", "its baseline has a bandwidth"),
      spectrum: refuse("the likelihood ratio test"),
    },
    chainSource: { form: "own", posterior: refuse("mcmc", "use bootstrap or posterior") },
    variable: (index) => readVariable("the data", rows.table, rows.spec.variables[index], rows.inputRows, true),
    fitted: () => aligned((row) => centre + unit * (y[row] - residuals[row])),
    residuals: errors,
    refit: (later, changes) =>
      fitRows(later, changes.y === undefined ? rows : withResponse(rows, changes.y), revised(options, changes)),
    sweeping: { cost: "refused" },
    sweep: refuse("a sweep", "with select, the fit's path has every λ"),
    bootstrap: (later, plan) =>
      resampleProfile(later, found, found.penalty, plan, {
        lambda: found.lambda,
        baselineEdf: baselineEdf(found),
        departureOf: (move) => toModel(found, move),
      }),
  };
  return { record: recordOf(run, found, tuning, model, dot(residuals, residuals)), model, problem };
}
