// What the command computes from a fit: its band, and its criterion along λ.
import { InputError } from "../data/errors.ts";
import { type Band, bootstrap, type Draws, type Fit, type Sweep } from "../index.ts";
import { evenlySpaced } from "../math/vector.ts";
import type { FitFlags } from "./flags.ts";
import { profileCriterion } from "./profile.ts";
import type { FileTable } from "./table/table.ts";

export interface Analysis {
  fit: Fit;
  band: Band;
  /** One for each penalty, or none. */
  sweeps: Sweep[];
  resampling?: { method: string; draws: Draws; warnings: string[] };
}

/** Refuses flags that would otherwise be ignored, or would fail only after the work. */
export function checkBandFlags({ bootstrap, method, cluster, blockLength, band }: FitFlags): void {
  const stray = Object.entries({ method, cluster, "block-length": blockLength }).find(
    ([, value]) => value !== undefined,
  );
  if (bootstrap === undefined && stray) {
    throw new InputError(`--${stray[0]} is for a bootstrap; add --bootstrap with a count, such as 1000`);
  }
  if (bootstrap !== undefined && band === "prediction") {
    throw new InputError("a bootstrap gives no prediction band; leave out --bootstrap, or choose another --band");
  }
}

function pointsOf(fit: Fit, count: number = Math.max(200, 4 * fit.terms[0].k)): Float64Array {
  const { at } = fit.band();
  return evenlySpaced(at[0], at[at.length - 1], count);
}

export async function analyse(fit: Fit, { columns }: FileTable, flags: FitFlags): Promise<Analysis> {
  const { level, band: kind, seed, method = "case", blockLength } = flags;
  // Cross-validation passes over the rows at each λ.
  const sweepSize = flags.sweep ?? (flags.plot === undefined ? 0 : fit.criterion.name === "cv" ? 200 : 2000);
  const sweeps = sweepSize > 0 ? await profileCriterion(fit, sweepSize) : [];
  const at = pointsOf(fit, flags.points);
  if (flags.bootstrap === undefined || kind === "prediction") {
    return { fit, sweeps, band: fit.band(at, { level, kind, seed }) };
  }
  const cluster = flags.cluster === undefined ? undefined : columns[flags.cluster];
  const draws = await bootstrap(fit, { replicates: flags.bootstrap, method, cluster, blockLength, seed });
  const band = await draws.band(at, { level, kind });
  const warnings = [...draws.diagnostics.warnings, ...band.diagnostics.warnings];
  return { fit, sweeps, band, resampling: { method, draws, warnings } };
}
