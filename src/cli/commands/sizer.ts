import { MILLISECONDS_A_DAY } from "../../data/column.ts";
import { plainText } from "../../data/plain-text.ts";
import { dateText } from "../../files/dates.ts";
import type { Fit } from "../../index.ts";
import type { SizerMap, SizerSign } from "../../inference/sizer-map.ts";
import { evenlySpaced } from "../../math/vector.ts";
import { figure } from "../../plot/labels.ts";
import { modelFlags } from "../fitters/index.ts";
import { engineFlags, type FitFlags, outputFlags, readFlags, seedFlag } from "../flags/common.ts";
import { flag, group, number, oneOrMore, wholeNumber } from "../flags/parsers.ts";
import { type Report, recordsOf, type Sheet } from "../output/formats.ts";
import { warningLines } from "../output/lines.ts";
import { fitModel, runSession, type Session } from "../session.ts";
import { covarianceCurves, viewsOf } from "../views.ts";
import { MODEL_OPERANDS, type Subcommand } from "./subcommand.ts";

type Flags = FitFlags & { edfs?: number | number[]; level?: number; derivative?: 1 | 2 };

const CHARACTERS: Record<SizerSign, string> = { up: "+", down: "-", neither: ".", sparse: "?" };
const COLUMNS = 70;

const pointOf = ({ at, dates }: SizerMap, i: number): number | Date =>
  dates ? new Date(Math.round(at[i] * MILLISECONDS_A_DAY)) : at[i];

const cellsSheet = (map: SizerMap): Sheet => ({
  names: ["edf", "lambda", "at", "estimate", "se", "sign"],
  *rows() {
    for (const { edf, lambda, estimate, se, sign } of map.rows)
      for (let i = 0; i < sign.length; i++) yield [edf, lambda, pointOf(map, i), estimate[i], se[i], sign[i]];
  },
});

/** The roughest row is on top, as in the plot. */
function mapLines(map: SizerMap): string[] {
  const shown = Array.from(evenlySpaced(0, map.at.length - 1, COLUMNS), Math.round);
  const [first, last] = [0, map.at.length - 1]
    .map((i) => pointOf(map, i))
    .map((end) => (end instanceof Date ? dateText(end) : figure(end)));
  return [
    "   edf",
    ...map.rows
      .map(({ edf, sign }) => `${edf.toFixed(1).padStart(6)}  ${shown.map((i) => CHARACTERS[sign[i]]).join("")}`)
      .reverse(),
    `        ${first}${last.padStart(COLUMNS - first.length)}`,
  ];
}

async function reportOn(fit: Fit, { flags, plan, table, step }: Session<Flags>): Promise<Report> {
  const { sizer } = await import("../../methods/shape/index.ts");
  const { edfs: edf, level, derivative } = flags;
  const map = await step("Mapping", (run) => sizer(fit, { edf, level, derivative, ...run }));
  const note = `the sign of the ${map.derivative === 1 ? "slope" : "curvature"}, at ${figure(100 * map.level)}% along each row`;
  const { rows, at, dates, ...about } = map;
  return {
    summary: [
      `SiZer map in ${plainText(map.covariate)}: ${note}`,
      `+ up, - down, . neither, ? too few data. The fit has edf ${figure(fit.edf)}.`,
      "",
      ...mapLines(map),
      ...warningLines(map.warnings),
    ],
    json: () => ({ ...about, notes: table.notes, cells: recordsOf(cellsSheet(map)) }),
    sheets: { cells: () => cellsSheet(map) },
    async svg() {
      const band = { band: "pointwise", level: map.level } as const;
      const curves = covarianceCurves(
        fit,
        viewsOf(fit, plan, table.columns, { ...flags, ...band }),
        band,
        plan.description.formula,
      );
      return (await import("../svg.ts")).sizerSvg(fit, curves, map, note);
    },
  };
}

export const sizerCommand: Subcommand = {
  name: "sizer",
  description: "map where a curve significantly rises and falls, at every smoothness",
  operands: MODEL_OPERANDS,
  flags: () => [
    ...group("Map", [
      flag("--edfs <values>", "of the rows, such as 3,5,10; 25 values by default", oneOrMore(number)),
      flag("--level <0-1>", "along each row at once; 0.95 by default", number),
      flag("--derivative <1|2>", "1 for the slope, as is the default, or 2 for the curvature", wholeNumber(1, 2)),
    ]),
    ...modelFlags(),
    ...outputFlags(["cells"]),
    ...readFlags(),
    seedFlag(),
    ...engineFlags(),
  ],
  examples: ["motor.csv -x times -y accel --k 40 --plot sizer.svg", "penguins.csv --density flipper_len --edfs 4,6,8"],
  run: (file: string, formula: string | undefined, flags: Flags) =>
    runSession(file, formula, flags, {
      run: async (session) => ({ report: await reportOn(await fitModel(session), session) }),
    }),
};
