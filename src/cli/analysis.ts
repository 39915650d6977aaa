// What the command computes from a fit: its bands, and its criterion along each λ.
import { InputError } from "../data/errors.ts";
import type { FileTable } from "../files/table.ts";
import { type Band, bootstrap, type Draws, type Fit, type Sweep } from "../index.ts";
import { createBand } from "../inference/band.ts";
import { isPlainGaussian, readFamily } from "../model/families.ts";
import type { ModelDescription } from "../model/formula/description.ts";
import { profileCriterion } from "../plot/profile.ts";
import type { FitFlags } from "./flags.ts";
import { type Curve, meanView, soleCovariate, termViews, type View } from "./views.ts";

export type BandedView = View<Curve & { band: Band }>;

export interface Analysis {
  fit: Fit;
  formula?: string;
  band: Pick<Band, "kind" | "level">;
  /** On the response's scale, for a model of one covariate. */
  mean?: BandedView;
  /** On the link's scale, for each smooth of a formula. */
  terms: BandedView[];
  /** One for each penalty, or none. */
  sweeps: Sweep[];
  resampling?: { method: string; draws: Draws; warnings: string[] };
}

/** Refuses flags that would otherwise be ignored, or would fail only after the work. */
export function checkBandFlags(flags: FitFlags): void {
  const { bootstrap, method, cluster, blockLength, band } = flags;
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

/** The same, once the columns' types are known. */
export function checkCurveFlags(model: ModelDescription, { columns }: FileTable, flags: FitFlags): void {
  const hasMean = soleCovariate(model, columns) !== undefined;
  if (flags.band === "prediction" && !hasMean) {
    throw new InputError("--band prediction needs a model of one covariate");
  }
  const idle = (["out", "plot", "bootstrap"] as const).find((flag) => flags[flag] !== undefined);
  if (idle && !hasMean && !model.terms.some(({ kind }) => kind === "smooth")) {
    throw new InputError(`--${idle} is for curves, and the formula has no s() term; --json gives the coefficients`);
  }
}

/** Past this, a sweep that nobody asked for would take many times as long as the fit. */
const MOST_ROWS_SWEPT = 10_000;

function sweepSize(fit: Fit, { formula }: ModelDescription, flags: FitFlags): number {
  if (flags.sweep !== undefined) return flags.sweep;
  if (flags.plot === undefined || formula !== undefined) return 0;
  // Other families, and cross-validation, pass over the rows at each λ.
  if (!isPlainGaussian(readFamily(flags))) return fit.n <= MOST_ROWS_SWEPT ? 200 : 0;
  return fit.criterion.name === "cv" ? 200 : 2000;
}

export async function analyse(
  fit: Fit,
  model: ModelDescription,
  { columns }: FileTable,
  flags: FitFlags,
): Promise<Analysis> {
  const { level, band: kind, seed, method = "case", blockLength, bootstrap: replicates } = flags;
  const { formula } = model;
  const size = sweepSize(fit, model, flags);
  const sweeps = size > 0 ? await profileCriterion(fit, size) : [];
  const cluster = flags.cluster === undefined ? undefined : columns[flags.cluster];
  const draws =
    replicates === undefined ? undefined : await bootstrap(fit, { replicates, method, cluster, blockLength, seed });
  const warnings = new Set(draws?.diagnostics.warnings);

  async function bandOf({ at, options }: Curve): Promise<Band> {
    if (!draws || kind === "prediction") return fit.band(at, { ...options, level, kind, seed });
    const band = await draws.band(at, { ...options, level, kind });
    for (const warning of band.diagnostics.warnings) warnings.add(warning);
    return band;
  }

  async function withBands(view: View): Promise<BandedView> {
    const curves: BandedView["curves"] = [];
    for (const curve of view.curves)
      curves.push({ ...curve, band: createBand({ ...(await bandOf(curve)), at: curve.x }, view) });
    return { ...view, curves };
  }

  const ofMean = meanView(fit, model, columns, flags);
  const mean = ofMean && (await withBands(ofMean));
  const terms: BandedView[] = [];
  // A term has no new observations to predict.
  if (formula !== undefined && kind !== "prediction")
    for (const view of termViews(fit, flags)) terms.push(await withBands(view));
  const resampling = draws && { method, draws, warnings: [...warnings] };
  return { fit, formula, band: { kind, level }, mean, terms, sweeps, resampling };
}
