import { problemOf } from "../../api/fit.ts";
import type { Fit, Sweep } from "../../index.ts";
import { profileCriterion } from "../../plot/profile.ts";
import { modelFlags } from "../fitters/index.ts";
import {
  type BandFlags,
  bandFlags,
  engineFlags,
  type FitFlags,
  outputFlags,
  readFlags,
  saveFlag,
  seedFlag,
} from "../flags/common.ts";
import { flag, group, wholeNumber } from "../flags/parsers.ts";
import type { Report } from "../output/formats.ts";
import { backEndLines, bandLine, warningLines } from "../output/lines.ts";
import { coefficientsSheet, curvesJson, curvesSheet, fittedSheet } from "../output/sheets.ts";
import { fitModel, runSession, type Session } from "../session.ts";
import { type Curves, covarianceCurves, viewsOf } from "../views.ts";
import {
  checkResampling,
  type ResamplingFlags,
  replicateCount,
  resample,
  resamplingColumns,
  resamplingFlags,
} from "./resampling.ts";
import { MODEL_OPERANDS, type Subcommand } from "./subcommand.ts";
import { sweepJson, sweepLines } from "./sweep.ts";

type Flags = FitFlags & BandFlags & ResamplingFlags & { bootstrap?: number; sweep?: number };

/** Past this, a sweep that nobody asked for would take many times as long as the fit. */
const MOST_ROWS_SWEPT = 10_000;

function sweepSize(fit: Fit, { flags, plan, outputs }: Session<Flags>): number {
  if (flags.sweep !== undefined) return flags.sweep;
  const isCheap = problemOf(fit).sweeping?.cost === undefined;
  if (!outputs.wants("svg") || plan.description.formula !== undefined || !isCheap) return 0;
  // Other families, and cross-validation, pass over the rows at each λ.
  const { family, link } = fit.summary();
  if (family !== "gaussian" || link !== "identity") return fit.n <= MOST_ROWS_SWEPT ? 200 : 0;
  return fit.criterion.name === "cv" ? 200 : 2000;
}

async function reportOn(fit: Fit, session: Session<Flags>): Promise<Report> {
  const { flags, plan, table, step } = session;
  const { formula } = plan.description;
  const size = sweepSize(fit, session);
  const sweeps: Sweep[] = size > 0 ? await step("Sweeping", (run) => profileCriterion(fit, size, run)) : [];
  const resampled = flags.bootstrap === undefined ? undefined : await resample(fit, flags.bootstrap, session);
  // A summary alone needs no curves, and they cost a pass over the rows.
  let known = resampled?.curves;
  const curves = (): Curves => {
    known ??= covarianceCurves(fit, viewsOf(fit, plan, table.columns, flags), flags, formula);
    return known;
  };
  if (flags.band === "prediction") curves();

  return {
    summary: [
      ...String(fit.summary()).split("\n"),
      ...warningLines([...sweeps.flatMap(({ diagnostics }) => diagnostics.warnings), ...(resampled?.warnings ?? [])]),
      "",
      ...sweepLines(fit, sweeps),
      ...(resampled ? [bandLine(resampled.curves)] : []),
      ...backEndLines(
        ["fit", fit.diagnostics],
        ...sweeps.map(({ diagnostics }) => ["sweep", diagnostics] as const),
        ...(resampled ? [["bootstrap", resampled.draws.diagnostics] as const] : []),
      ),
    ],
    json: () => ({
      formula,
      ...fit.summary(),
      notes: table.notes,
      sweeps: sweeps.map(sweepJson),
      bootstrap: resampled?.json,
      ...curvesJson(curves()),
    }),
    sheets: {
      curves: () => curvesSheet(curves()),
      coefficients: () => coefficientsSheet(fit),
      fitted: () => fittedSheet(fit),
    },
    svg: async () => (await import("../svg.ts")).fitSvg(fit, curves(), sweeps),
  };
}

export const fitCommand: Subcommand = {
  name: "fit",
  description: "fit a curve through two columns of a table, or the model of a formula",
  operands: MODEL_OPERANDS,
  flags: () => [
    ...modelFlags(),
    ...group("Smoothness", [
      flag(
        "--sweep <count>",
        "values of each λ to score; 0 for none, as is the default with a formula",
        wholeNumber(0, 1e6),
      ),
    ]),
    ...bandFlags(),
    ...group("Band", [
      flag("--bootstrap <count>", "take the band from this many replicates", replicateCount),
      ...resamplingFlags(),
    ]),
    ...outputFlags(["curves", "coefficients", "fitted"], saveFlag()),
    ...readFlags(),
    seedFlag(),
    ...engineFlags(),
  ],
  examples: [
    "motor.csv --x times --y accel --plot motor.svg --save motor.json",
    "motor.csv -x times -y accel --edf 8 --band simultaneous -o curve.csv",
    'penguins.csv "body_mass ~ s(flipper_len, by=sex) + sex + species" --save penguins.json',
    'downs.bc.csv "r ~ s(age)" --family binomial --trials m --format json',
  ],
  run(file: string, formula: string | undefined, flags: Flags) {
    checkResampling(flags, flags.bootstrap);
    return runSession(file, formula, flags, {
      columns: resamplingColumns(flags),
      async run(session) {
        const fit = await fitModel(session);
        return { fit, report: await reportOn(fit, session) };
      },
    });
  },
};
