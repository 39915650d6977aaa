// The bootstrap, as `splinery bootstrap` and `splinery fit --bootstrap` share it.
import type { Option } from "commander";
import { problemOf } from "../../api/fit.ts";
import { InputError } from "../../data/errors.ts";
import type { ColumnRequest } from "../../files/table.ts";
import { type BootstrapOptions, bootstrap, type Draws, type Fit } from "../../index.ts";
import { BOOTSTRAP_METHODS } from "../../inference/problem.ts";
import { count } from "../../plot/labels.ts";
import { columnOf, requestsFor } from "../fitters/stated.ts";
import type { BandFlags, FitFlags } from "../flags/common.ts";
import { choice, flag, type Parser, spelt, wholeNumber } from "../flags/parsers.ts";
import { type Session, viewsToDraw } from "../session.ts";
import { type Curves, drawnCurves } from "../views.ts";

export interface ResamplingFlags extends Pick<BootstrapOptions, "method" | "blockLength"> {
  cluster?: string;
  holdLambda?: boolean;
}

export const replicateCount: Parser<number> = wholeNumber(2, 1e7);

export const resamplingFlags = (): Option[] => [
  choice("--method <name>", "of the bootstrap; case by default, or wild with --sandwich", BOOTSTRAP_METHODS),
  flag("--cluster <column>", "resample rows that share a label together"),
  flag("--block-length <rows>", "for --method block", wholeNumber(1, 1e8)),
  flag("--hold-lambda", "keep the fit's λ in every replicate, which is faster"),
];

export const resamplingColumns = ({ cluster }: ResamplingFlags): ColumnRequest[] => requestsFor("text", cluster);

/** Refuses flags that would otherwise be ignored, or would fail only after the work. */
export function checkResampling(flags: ResamplingFlags & BandFlags, replicates?: number): void {
  const stray = resamplingFlags().find((option) => Object.hasOwn(flags, option.attributeName()));
  if (replicates === undefined && stray)
    throw new InputError(
      `${spelt(stray.attributeName())} is for a bootstrap; add --bootstrap with a count, such as 1000`,
    );
  if (replicates !== undefined && flags.band === "prediction")
    throw new InputError("a bootstrap gives no prediction band; leave out --bootstrap, or choose another --band");
}

export async function resample(
  fit: Fit,
  replicates: number,
  session: Session<FitFlags & BandFlags & ResamplingFlags>,
): Promise<{ draws: Draws; curves: Curves; warnings: string[]; json: object }> {
  const { flags, plan, table, step } = session;
  const { method = problemOf(fit).bootstrapMethod ?? "case", blockLength, seed } = flags;
  const views = viewsToDraw(fit, session);
  const cluster = columnOf(table.columns, flags.cluster);
  const options = { replicates, method, cluster, blockLength, seed, reselect: flags.holdLambda ? false : undefined };
  const draws = await step("Bootstrap", (run) => bootstrap(fit, { ...options, ...run }));
  const source = `${count(replicates)} ${method} bootstrap replicates`;
  const curves = await step("Bands", () => drawnCurves(draws, source, views, flags, plan.description.formula));
  const warnings = [...new Set([...draws.diagnostics.warnings, ...curves.warnings])];
  const json = { method, replicates, failed: draws.failed, diagnostics: { ...draws.diagnostics, warnings } };
  return { draws, curves, warnings, json };
}
