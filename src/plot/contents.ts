// From a public call's arguments to curves with their bands. Marks and whole plots share these.
import type { Draws } from "../api/draws.ts";
import type { Fit } from "../api/fit.ts";
import { checkInteger, reject } from "../data/checks.ts";
import { InputError } from "../data/errors.ts";
import type { Band } from "../inference/band.ts";
import { Anatomy } from "./anatomy.ts";
import { bandedView, CURVE_OPTIONS, type CurveContent, type CurveOptions, seriesOf } from "./curve-panel.ts";
import { evenChoice } from "./grids.ts";
import { chooseTerms, shapeOf } from "./term-panels.ts";
import { type Curve, type MeanOptions, meanView, termView, type View } from "./views.ts";

export interface FitOptions extends MeanOptions, CurveOptions {}

export interface BandsOptions {
  /** One for each band, for the legend. @default a survival band's stratum, or a number */
  names?: readonly string[];
  /** Holds each value until the next point, as a survival curve does. @default the first band's own `step`, or false */
  step?: boolean;
}

export interface DrawsOptions extends MeanOptions, Pick<CurveOptions, "level" | "data"> {
  /** @default "pointwise" */
  kind?: "pointwise" | "simultaneous";
  /** Labels of terms to draw in place of the mean. */
  terms?: string | readonly string[];
  /** How many faint curves, spread evenly over the draws, from 0 to 1000. @default 50 */
  count?: number;
}

const MEAN_OPTIONS = ["x", "by", "at", "points"] as const;
export const FIT_OPTIONS = [...MEAN_OPTIONS, ...CURVE_OPTIONS] as const;
export const DRAWS_OPTIONS = [...MEAN_OPTIONS, "level", "kind", "data", "terms", "count"] as const;

export const fitContent = (fit: Fit, options: FitOptions): CurveContent =>
  bandedView(fit, meanView(new Anatomy(fit), options), options);

const isBand = (band: Band): boolean =>
  [band?.at, band?.estimate, band?.lower, band?.upper].every(ArrayBuffer.isView) && Symbol.iterator in band;

export function bandsContent(given: Band | readonly Band[], { names, step }: BandsOptions): CurveContent {
  const bands: (Band & { stratum?: string; step?: boolean })[] = Array.isArray(given) ? given : [given];
  if (bands.length === 0 || !bands.every(isBand)) reject("band", given, "the result of band(), or an array of them");
  if (names !== undefined && !(Array.isArray(names) && names.length === bands.length))
    reject("names", names, `an array of ${bands.length}, one for each band`);
  const strata = new Set(bands.flatMap(({ stratum }) => stratum ?? []));
  const nameOf = (i: number): string | undefined => {
    if (names) return String(names[i]);
    return strata.size === bands.length ? bands[i].stratum : bands.length > 1 ? String(i + 1) : undefined;
  };
  const [first] = bands[0];
  const series = bands.map((band, i) => ({ name: nameOf(i), band, x: new Float64Array(0) }));
  return { xName: "at", yName: "estimate", dates: first?.at instanceof Date, series, step: step ?? bands[0].step };
}

export async function drawsViews(fit: Fit, draws: Draws, options: DrawsOptions): Promise<View[]> {
  const anatomy = new Anatomy(fit);
  if (typeof draws?.checkOrigin !== "function")
    reject("draws", draws, "the awaited result of bootstrap, posterior or mcmc");
  // A stand-in asks its worker.
  await draws.checkOrigin(fit);
  if (options.terms === undefined) return [meanView(anatomy, options)];
  return chooseTerms(anatomy, options.terms).map((term) => {
    if (shapeOf(anatomy, term) !== "curve")
      throw new InputError(`${term.label} is not a curve, so it has no draws to show`);
    return termView(anatomy, term, options.points);
  });
}

export function someDraws(draws: Draws, { at, options }: Curve, count: unknown = 50): Promise<Float64Array[]> {
  const items = evenChoice(draws.length, checkInteger("count", count, 0, 1000));
  return Promise.all(items.map(async (item) => (await draws.predict(at, { ...options, items: [item, item + 1] }))[0]));
}

export async function drawsContent(
  draws: Draws,
  { curves, ...axes }: View,
  options: DrawsOptions,
): Promise<CurveContent> {
  const { level, kind, data, count } = options;
  const series: CurveContent["series"] = [];
  for (const curve of curves) {
    const band = await draws.band(curve.at, { ...curve.options, level, kind });
    series.push({ ...seriesOf(curve, band, axes.dates, data), draws: await someDraws(draws, curve, count) });
  }
  return { ...axes, series };
}
