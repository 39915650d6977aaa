import type { PosteriorParameter } from "../../api/chains-summary.ts";
import { type Chains, type Fit, type McmcOptions, mcmc } from "../../index.ts";
import { count } from "../../plot/labels.ts";
import { modelFlags } from "../fitters/index.ts";
import {
  type BandFlags,
  bandFlags,
  engineFlags,
  type FitFlags,
  outputFlags,
  readFlags,
  seedFlag,
} from "../flags/common.ts";
import { flag, group, number } from "../flags/parsers.ts";
import { type PriorFlags, priorFlags, priorsOf } from "../flags/priors.ts";
import { apartFrom, type Report, recordsOf, type Sheet } from "../output/formats.ts";
import { backEndLines, glimpseLines, warningLines } from "../output/lines.ts";
import { BAND_COLUMNS, curvesJson, curvesSheet, sheetOf } from "../output/sheets.ts";
import { fitModel, runSession, type Session, viewsToDraw } from "../session.ts";
import { drawnCurves } from "../views.ts";
import { MODEL_OPERANDS, type Subcommand } from "./subcommand.ts";

interface Flags extends FitFlags, BandFlags, PriorFlags, Pick<McmcOptions, "chains" | "draws" | "warmup" | "thin"> {
  ic?: boolean;
}

function drawsSheet({ length, draws }: Chains, parameters: PosteriorParameter[]): Sheet {
  const place = ["chain", "draw"];
  return {
    names: [
      ...place,
      ...apartFrom(
        place,
        parameters.map(({ name }) => name),
      ),
    ],
    *rows() {
      for (let i = 0; i < length; i++)
        yield [1 + Math.floor(i / draws), 1 + (i % draws), ...parameters.map(({ values }) => values[i])];
    },
  };
}

async function reportOn(fit: Fit, session: Session<Flags>): Promise<Report> {
  const { flags, plan, table, step } = session;
  const { formula } = plan.description;
  const views = viewsToDraw(fit, session);
  const { chains, draws, warmup, thin, seed, level } = flags;
  const priors = priorsOf(flags);
  const sampled = await step("Sampling", (run) => mcmc(fit, { chains, draws, warmup, thin, seed, priors, ...run }));
  const source = `${count(sampled.length)} posterior draws`;
  const curves = await step("Bands", () => drawnCurves(sampled, source, views, flags, formula));
  const dic = flags.ic ? await step("DIC", (run) => sampled.dic(run)) : undefined;
  const waic = flags.ic ? await step("WAIC", (run) => sampled.waic(run)) : undefined;
  const summary = sampled.summary({ level });
  const parameters = [...summary.parametric, ...summary.smoothing];
  const estimates = sheetOf(parameters, ["name", ...BAND_COLUMNS, "rhat", "ess"]);
  const warnings = [
    ...fit.diagnostics.warnings,
    ...curves.warnings,
    ...(dic?.warnings ?? []),
    ...(waic?.warnings ?? []),
  ];
  const { converged, rhat, ess, essTail, convergence, acceptance, diagnostics } = sampled;

  return {
    summary: [
      ...String(summary).split("\n"),
      converged ? "The chains have converged." : "The chains have NOT converged; raise --draws, --warmup or --thin.",
      ...(dic && waic ? [`DIC ${dic.dic.toFixed(1)}, WAIC ${waic.waic.toFixed(1)}`] : []),
      "",
      ...glimpseLines(curves),
      ...warningLines(warnings),
      ...backEndLines(["fit", fit.diagnostics], ["mcmc", diagnostics]),
    ],
    json: () => ({
      ...{ formula, n: fit.n, notes: table.notes, priors },
      ...{ chains: sampled.chains, draws: sampled.draws, warmup: sampled.warmup, thin: sampled.thin },
      ...{ converged, rhat, ess, essTail, convergence, acceptance, dic },
      waic: waic && { ...waic, pointwise: undefined },
      diagnostics: { ...diagnostics, warnings: [...new Set([...diagnostics.warnings, ...warnings])] },
      parameters: recordsOf(estimates),
      ...curvesJson(curves),
    }),
    sheets: {
      curves: () => curvesSheet(curves),
      coefficients: () => estimates,
      draws: () => drawsSheet(sampled, parameters),
    },
    svg: async () => (await import("../svg.ts")).chainsSvg(fit, curves, sampled),
  };
}

export const mcmcCommand: Subcommand = {
  name: "mcmc",
  description: "sample the full posterior of a model's coefficients, λ and scale",
  operands: MODEL_OPERANDS,
  flags: () => [
    ...group("Chains", [
      flag("--chains <count>", "8 by default", number),
      flag("-n, --draws <count>", "kept from each chain; 1000 by default", number),
      flag("--warmup <steps>", "before the first draw; by default until the chains meet", number),
      flag("--thin <steps>", "from one kept draw to the next; by default from the warm-up", number),
      flag("--ic", "also give DIC and WAIC"),
    ]),
    ...group("Priors", priorFlags()),
    ...modelFlags(),
    ...bandFlags(),
    ...outputFlags(["curves", "coefficients", "draws"]),
    ...readFlags(),
    seedFlag(),
    ...engineFlags(),
  ],
  examples: [
    "motor.csv -x times -y accel --plot posterior.svg",
    "motor.csv -x times -y accel --scale-prior gamma:0.001,0.001 --rows draws -o draws.csv",
  ],
  run: (file: string, formula: string | undefined, flags: Flags) =>
    runSession(file, formula, flags, {
      run: async (session) => ({ report: await reportOn(await fitModel(session), session) }),
    }),
};
