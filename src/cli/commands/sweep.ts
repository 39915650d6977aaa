import { InputError } from "../../data/errors.ts";
import { CRITERION_NAMES } from "../../fit/options.ts";
import { type Fit, type Sweep, sweep } from "../../index.ts";
import { evenlySpaced } from "../../math/vector.ts";
import { count, figure, penaltyNames } from "../../plot/labels.ts";
import { profileCriterion } from "../../plot/profile.ts";
import { modelFlags } from "../fitters/index.ts";
import { engineFlags, type FitFlags, outputFlags, readFlags, saveFlag, seedFlag } from "../flags/common.ts";
import { expected, flag, group, number, type Parser, repeatable, wholeNumber } from "../flags/parsers.ts";
import { alignedLines, type Report, recordsOf, type Sheet } from "../output/formats.ts";
import { backEndLines, warningLines } from "../output/lines.ts";
import { fitModel, runSession, type Session } from "../session.ts";
import { covarianceCurves, viewsOf } from "../views.ts";
import { MODEL_OPERANDS, type Subcommand } from "./subcommand.ts";

type Range = [low: number, high: number];
type Flags = FitFlags & { count?: number; range?: Range[]; grid?: boolean };

const range: Parser<number[]> = (text) => {
  const ends = text.split(",").map(number);
  return ends.length === 2 && ends[0] > 0 && ends[0] < ends[1]
    ? ends
    : expected("two rising values above 0, such as 1e-3,1e3");
};

const lambdaAt = ({ lambda, shape }: Sweep, item: number): number[] => [
  ...lambda.subarray(item * shape.length, (item + 1) * shape.length),
];
const endsOf = (swept: Sweep, penalty: number): Range => [
  lambdaAt(swept, 0)[penalty],
  lambdaAt(swept, swept.length - 1)[penalty],
];

/** `sweeps` has one along each penalty. */
export function sweepLines(fit: Fit, sweeps: Sweep[]): string[] {
  return sweeps.map((swept, p) => {
    const { length, best, criterion } = swept;
    const [low, high] = endsOf(swept, p).map(figure);
    const lowest = best.index < 0 ? "" : `; the best by ${criterion.toUpperCase()} is ${figure(best.lambda[p])}`;
    return `Sweep: ${count(length)} values of ${penaltyNames(fit)[p]} from ${low} to ${high}${lowest}`;
  });
}

export const sweepJson = ({ length, criterion, best, diagnostics }: Sweep): object => ({
  length,
  criterion,
  best,
  diagnostics,
});

async function axesOf(fit: Fit, { flags, step }: Session<Flags>): Promise<Float64Array[]> {
  const { length } = fit.lambda;
  if (length === 0) throw new InputError("the model has no λ to sweep, since it has no s() or re() term");
  if (flags.range && flags.range.length !== 1 && flags.range.length !== length)
    throw new InputError(`--range is given ${flags.range.length} times; give it once, or once for each λ (${length})`);
  const ranges = flags.range ?? (await step("Finding the range", () => profileCriterion(fit, 2))).map(endsOf);
  const size = flags.count ?? (flags.grid && length > 1 ? Math.max(3, Math.floor(2500 ** (1 / length))) : 200);
  return fit.lambda.map((_, p) => {
    const [low, high] = ranges[p] ?? ranges[0];
    return evenlySpaced(Math.log10(low), Math.log10(high), size).map((power) => 10 ** power);
  });
}

const criteriaOf = (swept: Sweep) => CRITERION_NAMES.filter((name) => swept[name]);

const lambdaColumns = ({ shape }: Sweep): string[] =>
  shape.map((_, p) => (shape.length > 1 ? `lambda${p + 1}` : "lambda"));

/** `along` names the λ that each sweep varies, if there are several sweeps. */
function scoresSheet(sweeps: Sweep[], along?: string[]): Sheet {
  const scores = ["edf", "deviance", ...criteriaOf(sweeps[0])] as const;
  return {
    names: [...(along ? ["along"] : []), ...lambdaColumns(sweeps[0]), ...scores],
    *rows() {
      for (const [p, swept] of sweeps.entries())
        for (let i = 0; i < swept.length; i++)
          yield [...(along ? [along[p]] : []), ...lambdaAt(swept, i), ...scores.map((name) => swept[name]?.[i])];
    },
  };
}

/** Where each criterion is lowest, over all that was scored. */
function bestSheet(sweeps: Sweep[]): Sheet {
  const rows = criteriaOf(sweeps[0]).flatMap((name) => {
    let best: { swept: Sweep; item: number; value: number } | undefined;
    for (const swept of sweeps) {
      swept[name]?.forEach((value, item) => {
        if (value < (best?.value ?? Infinity)) best = { swept, item, value };
      });
    }
    return best ? [[name, best.value, ...lambdaAt(best.swept, best.item), best.swept.edf[best.item]]] : [];
  });
  return { names: ["criterion", "lowest", ...lambdaColumns(sweeps[0]), "edf"], rows: () => rows };
}

async function reportOn(fit: Fit, session: Session<Flags>): Promise<Report> {
  const { flags, plan, table, step, outputs } = session;
  const axes = await axesOf(fit, session);
  const score = (lambda: ArrayLike<number>[]): Promise<Sweep> =>
    step("Sweeping", (run) => sweep(fit, { lambda, ...run }));
  const isGrid = !!flags.grid && axes.length > 1;
  // A grid over more than two λ has no picture of its own.
  const profiles: Sweep[] = [];
  for (let p = 0; p < axes.length && (!isGrid || (axes.length > 2 && outputs.wants("svg"))); p++)
    profiles.push(await score(fit.lambda.map((value, q) => (q === p ? axes[p] : [value]))));
  const sweeps = isGrid ? [await score(axes)] : profiles;
  const scores = scoresSheet(sweeps, sweeps.length > 1 ? penaltyNames(fit) : undefined);
  const best = bestSheet(sweeps);
  const { formula } = plan.description;

  return {
    summary: [
      ...String(fit.summary()).split("\n"),
      "",
      ...(isGrid
        ? [`Sweep: a grid of ${sweeps[0].shape.map(count).join(" × ")} values of λ`]
        : sweepLines(fit, sweeps)),
      ...alignedLines(best),
      "",
      ...warningLines(sweeps.flatMap(({ diagnostics }) => diagnostics.warnings)),
      ...backEndLines(["fit", fit.diagnostics], ...sweeps.map(({ diagnostics }) => ["sweep", diagnostics] as const)),
    ],
    json: () => ({
      formula,
      ...fit.summary(),
      notes: table.notes,
      sweeps: sweeps.map(sweepJson),
      best: recordsOf(best),
      scores: recordsOf(scores),
    }),
    sheets: { scores: () => scores, best: () => best },
    async svg() {
      const band = { band: "pointwise", level: 0.95 } as const;
      const curves = covarianceCurves(fit, viewsOf(fit, plan, table.columns, { ...flags, ...band }), band, formula);
      return (await import("../svg.ts")).fitSvg(fit, curves, profiles.length > 0 ? profiles : sweeps);
    },
  };
}

export const sweepCommand: Subcommand = {
  name: "sweep",
  description: "score a model by every criterion, at many values of λ",
  operands: MODEL_OPERANDS,
  flags: () => [
    ...group("Sweep", [
      flag("-n, --count <values>", "of each λ; 200 by default, and fewer for a grid", wholeNumber(2, 1e7)),
      repeatable("--range <low,high>", "of λ; by default all in which the curve changes", range),
      flag("--grid", "score every combination of several λ, and not each with the rest held"),
    ]),
    ...modelFlags(),
    ...outputFlags(["scores", "best"], saveFlag()),
    ...readFlags(),
    seedFlag(),
    ...engineFlags(),
  ],
  examples: [
    "motor.csv -x times -y accel --count 1000 -o scores.csv",
    "motor.csv -x times -y accel --order 1,2 --grid --count 20 --range 1e-4,1e2",
  ],
  run: (file: string, formula: string | undefined, flags: Flags) =>
    runSession(file, formula, flags, {
      async run(session) {
        const fit = await fitModel(session);
        return { fit, report: await reportOn(fit, session) };
      },
    }),
};
