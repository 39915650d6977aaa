import { insideOf } from "../../api/fit.ts";
import type { Draws, Fit, Interval } from "../../index.ts";
import { intervalOf } from "../../inference/interval.ts";
import { evaluateLinear } from "../../model/model.ts";
import { penaltyNames } from "../../plot/labels.ts";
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
import { flag, group } from "../flags/parsers.ts";
import { alignedLines, type Report, recordsOf, type Sheet } from "../output/formats.ts";
import { backEndLines, glimpseLines, warningLines } from "../output/lines.ts";
import { BAND_COLUMNS, curvesJson, curvesSheet, sheetOf } from "../output/sheets.ts";
import { fitModel, runSession, type Session } from "../session.ts";
import { type ResamplingFlags, replicateCount, resample, resamplingColumns, resamplingFlags } from "./resampling.ts";
import { MODEL_OPERANDS, type Subcommand } from "./subcommand.ts";

type Flags = FitFlags & BandFlags & ResamplingFlags & { replicates: number };

/** Percentile intervals of the linear coefficients, each λ and the edf. */
function intervalsSheet(fit: Fit, draws: Draws, level: number): Sheet {
  const { model } = insideOf(fit);
  const departures = draws.departuresFrom(model);
  const linear = model.published.parametric().map(({ name, design }, j): Interval & { name: string } => {
    const { estimate } = fit.parametric[j];
    const moved = { ...design, offset: estimate };
    const values = Float64Array.from(departures, (departure) => evaluateLinear(moved, departure)[0]);
    return { name, ...intervalOf({ estimate, values }, 0, level, "no value") };
  });
  const { lambda, edf } = draws.smoothness({ level });
  const penalties = penaltyNames(fit).map((name, p) => ({ name, ...lambda[p] }));
  return sheetOf([...linear, ...penalties, { name: "edf", ...edf }], ["name", ...BAND_COLUMNS]);
}

async function reportOn(fit: Fit, session: Session<Flags>): Promise<Report> {
  const { flags, table } = session;
  const { draws, curves, warnings, json } = await resample(fit, flags.replicates, session);
  const intervals = intervalsSheet(fit, draws, flags.level);
  return {
    summary: [
      ...String(fit.summary()).split("\n"),
      "",
      `Intervals from ${curves.source}`,
      ...alignedLines(intervals),
      "",
      ...glimpseLines(curves),
      ...warningLines(warnings),
      ...backEndLines(["fit", fit.diagnostics], ["bootstrap", draws.diagnostics]),
    ],
    json: () => ({
      formula: curves.formula,
      ...fit.summary(),
      notes: table.notes,
      bootstrap: { ...json, intervals: recordsOf(intervals) },
      ...curvesJson(curves),
    }),
    sheets: { curves: () => curvesSheet(curves), coefficients: () => intervals },
    svg: async () => (await import("../svg.ts")).fitSvg(fit, curves),
  };
}

export const bootstrapCommand: Subcommand = {
  name: "bootstrap",
  description: "refit a model to resampled rows, for bands and intervals",
  operands: MODEL_OPERANDS,
  flags: () => [
    ...group("Bootstrap", [
      flag("-n, --replicates <count>", "refits", replicateCount).default(1000),
      ...resamplingFlags(),
    ]),
    ...modelFlags(),
    ...bandFlags(["pointwise", "simultaneous"]),
    ...outputFlags(["curves", "coefficients"], saveFlag()),
    ...readFlags(),
    seedFlag(),
    ...engineFlags(),
  ],
  examples: [
    "motor.csv -x times -y accel --method wild --band simultaneous -o band.csv",
    'penguins.csv "body_mass ~ s(flipper_len, k=6) + sex" -n 200 --rows coefficients',
  ],
  run: (file: string, formula: string | undefined, flags: Flags) =>
    runSession(file, formula, flags, {
      columns: resamplingColumns(flags),
      async run(session) {
        const fit = await fitModel(session);
        return { fit, report: await reportOn(fit, session) };
      },
    }),
};
