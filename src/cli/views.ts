// The curves that the command reports: each smooth term's, with a surface on a grid, and the mean of a model with one covariate.
import { InputError } from "../data/errors.ts";
import type { Band, Draws, Fit } from "../index.ts";
import { createBand } from "../inference/band.ts";
import { findLevels, holdsLabels } from "../model/additive/variables.ts";
import type { ModelDescription } from "../model/formula/description.ts";
import { print } from "../model/formula/syntax.ts";
import { Anatomy } from "../plot/anatomy.ts";
import { surfaceViews } from "../plot/surface-views.ts";
import { type Curve, meanView, termViews, type View } from "../plot/views.ts";
import type { Columns, ModelPlan, Views } from "./fitters/fitter.ts";
import type { BandFlags } from "./flags/common.ts";
import type { ModelFlags } from "./flags/model.ts";

export type BandedView = View<Curve & { band: Band }>;

export interface Curves {
  formula?: string;
  band: Pick<Band, "kind" | "level">;
  /** Of the band, if that is not the fit's covariance. */
  source?: string;
  mean?: BandedView;
  terms: BandedView[];
  warnings: string[];
}

/** The label that counts as success, if the response is two labels. */
export function successOf(
  { response: { expression, asFactor } }: ModelDescription,
  columns: Columns,
): string | undefined {
  const cells = "column" in expression ? columns[expression.column] : undefined;
  if (!cells || "days" in cells || !(asFactor || holdsLabels(cells))) return undefined;
  return findLevels(cells)[1];
}

function shareName(model: ModelDescription, columns: Columns, { trials }: ModelFlags): string | undefined {
  const name = print(model.response.expression);
  const success = successOf(model, columns);
  if (success !== undefined) return `${name} = ${success}`;
  if (model.failures) return `share of ${name}`;
  return trials && `${name} / ${trials}`;
}

function usualViews(fit: Fit, model: ModelDescription, columns: Columns, flags: ModelFlags & BandFlags): Views {
  const anatomy = new Anatomy(fit);
  const { covariates, factors, terms } = anatomy;
  const hasMean = covariates.length === 1 && factors.length === 0 && terms.every(({ kind }) => kind !== "random");
  const mean = hasMean ? meanView(anatomy, { points: flags.points }) : undefined;
  const share = shareName(model, columns, flags);
  return {
    mean: mean && share ? { ...mean, yName: mean.yName.replace(/^.*?(?=( at offset 0)?$)/s, () => share) } : mean,
    terms:
      mean && model.formula === undefined
        ? []
        : [...termViews(anatomy, flags.points), ...surfaceViews(anatomy, flags.points)],
  };
}

export function viewsOf(fit: Fit, plan: ModelPlan, columns: Columns, flags: ModelFlags & BandFlags): Views {
  const views = plan.views?.(fit, columns, flags.points) ?? usualViews(fit, plan.description, columns, flags);
  if (flags.band !== "prediction") return views;
  if (!views.mean) throw new InputError("--band prediction needs a model of one covariate; splinery predict takes any");
  // A term has no new observations to predict.
  return { mean: views.mean, terms: [] };
}

const allOf = <V>({ mean, terms }: { mean?: V; terms: V[] }): V[] => (mean ? [...terms, mean] : terms);

/** The terms, and then the mean. */
export function everyView<V>(curves: { mean?: V; terms: V[] }): V[] {
  const views = allOf(curves);
  if (views.length > 0) return views;
  throw new InputError("there is no curve to give, since the formula has no s() term; try --rows coefficients");
}

function banded({ mean, terms }: Views, bandOf: (curve: Curve) => Band): Pick<Curves, "mean" | "terms"> {
  const withBands = (view: View): BandedView => ({
    ...view,
    curves: view.curves.map((curve) => ({ ...curve, band: createBand({ ...bandOf(curve), at: curve.x }, view) })),
  });
  return { mean: mean && withBands(mean), terms: terms.map(withBands) };
}

export function covarianceCurves(
  fit: Fit,
  views: Views,
  { band: kind, level, seed }: BandFlags,
  formula?: string,
): Curves {
  const bandOf = ({ at, options }: Curve): Band => fit.band(at, { ...options, level, kind, seed });
  return { formula, band: { kind, level }, ...banded(views, bandOf), warnings: [] };
}

export async function drawnCurves(
  draws: Draws,
  source: string,
  views: Views,
  { band: kind, level, seed }: BandFlags,
  formula?: string,
): Promise<Curves> {
  const bands = new Map<Curve, Band>();
  const warnings = new Set<string>();
  // Only chains give a prediction band, and only that takes a seed.
  const asked = { level, kind: kind as "pointwise", ...(kind === "prediction" && { seed }) };
  for (const curve of allOf(views).flatMap(({ curves }) => curves)) {
    const band = await draws.band(curve.at, { ...curve.options, ...asked });
    for (const warning of band.diagnostics.warnings) warnings.add(warning);
    bands.set(curve, band);
  }
  const curves = banded(views, (curve) => bands.get(curve) as Band);
  return { formula, band: { kind, level }, source, ...curves, warnings: [...warnings] };
}
