// Marks to put among a user's own in `Plot.plot({ marks })`.
import type { Markish } from "@observablehq/plot";
import type { Chains } from "../api/chains.ts";
import type { Draws } from "../api/draws.ts";
import type { Fit } from "../api/fit.ts";
import type { Sweep } from "../api/sweep.ts";
import { checkChoice, checkOptionNames } from "../data/checks.ts";
import { InputError, named } from "../data/errors.ts";
import type { Band } from "../inference/band.ts";
import type { ResidualType } from "../inference/problem.ts";
import type { SizerMap } from "../inference/sizer-map.ts";
import { Anatomy } from "./anatomy.ts";
import {
  type BandsOptions,
  bandsContent,
  type DrawsOptions,
  drawsViews,
  FIT_OPTIONS,
  type FitOptions,
  fitContent,
  someDraws,
} from "./contents.ts";
import { criterionPanel } from "./criterion-panel.ts";
import { bandedView, CURVE_OPTIONS, curveMarks, faintCurves } from "./curve-panel.ts";
import { criterionGrid, SURFACE_OPTIONS, type SurfaceOptions, surfaceGrid, sweptPenalties } from "./grids.ts";
import { CHECK_NAMES, CHECKS, type Check, residualsOf } from "./residual-panels.ts";
import type { AnyChains, AnyDraws, AnyFit, AnySweep } from "./results.ts";
import { sizerPanel } from "./sizer-panel.ts";
import { surfaceMarks } from "./surface-panel.ts";
import { chooseTerms, shapeOf, type TermOptions, termPanels } from "./term-panels.ts";
import { SERIES_ROLES } from "./theme.ts";
import { tracePanels } from "./trace-panels.ts";
import { termView } from "./views.ts";

export interface ColorOption {
  /** Any CSS colour. @default a blue that follows the page's `color-scheme`, and other hues for further curves */
  color?: string;
}

/** A band's area and its curve. It takes any band: a fit's, one from draws, or survival curves. */
export function bandMark(
  band: Band | readonly Band[],
  options: Pick<BandsOptions, "step"> & ColorOption = {},
): Markish {
  return named("bandMark", () => {
    checkOptionNames(options, ["step", "color"]);
    return curveMarks(bandsContent(band, options), options.color);
  });
}

/** The data, with the fitted mean and its band. */
export function fitMark(fit: AnyFit, options: FitOptions & ColorOption = {}): Markish {
  return named("fitMark", () => {
    checkOptionNames(options, [...FIT_OPTIONS, "color"]);
    return curveMarks(fitContent(fit as Fit, options), options.color);
  });
}

/** One term's curves with their partial residuals or rug, or its intervals by level, or its heat map. */
export function termMark(fit: AnyFit, label: string, options: TermOptions & ColorOption = {}): Markish {
  return named("termMark", () => {
    checkOptionNames(options, [...CURVE_OPTIONS, "points", "color"]);
    const anatomy = new Anatomy(fit as Fit);
    const [term] = chooseTerms(anatomy, String(label));
    if (shapeOf(anatomy, term) === "curve")
      return curveMarks(bandedView(fit as Fit, termView(anatomy, term, options.points), options), options.color);
    const panels = termPanels(anatomy, term, options);
    if (panels.length > 1) throw new InputError(`${term.label} takes ${panels.length} panels; draw it with plotTerms`);
    return panels[0].marks;
  });
}

/** Some of the draws, as faint curves. */
export function drawsMark(
  fit: AnyFit,
  draws: AnyDraws,
  options: Omit<DrawsOptions, "level" | "kind" | "data"> & ColorOption = {},
): Promise<Markish> {
  return named("drawsMark", async () => {
    checkOptionNames(options, ["x", "by", "at", "points", "terms", "count", "color"]);
    const { color, count } = options;
    const marks = (await drawsViews(fit as Fit, draws as Draws, options)).flatMap(({ curves, dates }) =>
      curves.map(async (curve, i) => {
        const colour = color === undefined ? SERIES_ROLES[i % SERIES_ROLES.length] : { color };
        return faintCurves(curve.x, await someDraws(draws as Draws, curve, count), dates, colour);
      }),
    );
    return Promise.all(marks);
  });
}

/** The criterion against log₁₀ λ: a line with the fit's λ marked, or over two λ filled contours with the best marked. */
export function criterionMark(fit: AnyFit, sweep: AnySweep): Markish {
  return named("criterionMark", () =>
    sweptPenalties(fit as Fit, sweep as Sweep).length === 2
      ? surfaceMarks(criterionGrid(fit as Fit, sweep as Sweep))
      : criterionPanel(fit as Fit, sweep as Sweep).marks,
  );
}

/** Filled contours of the fit over two covariates, on the plot's colour scale. */
export function surfaceMark(fit: AnyFit, options: SurfaceOptions = {}): Markish {
  return named("surfaceMark", () => {
    checkOptionNames(options, SURFACE_OPTIONS);
    return surfaceMarks(surfaceGrid(new Anatomy(fit as Fit), options));
  });
}

/** The cells of a SiZer map, with log₁₀ edf as y. */
export function sizerMark(map: SizerMap): Markish {
  return named("sizerMark", () => sizerPanel(map).marks);
}

/** One check of the residuals. */
export function residualMark(fit: Fit, check: Check = "fitted", options: { type?: ResidualType } = {}): Markish {
  return named("residualMark", () => {
    checkOptionNames(options, ["type"]);
    return CHECKS[checkChoice("check", check, CHECK_NAMES)](residualsOf(fit, options.type)).marks;
  });
}

/** One quantity draw by draw: "edf", "scale", "theta", a λ (as log₁₀ λ) or a coefficient. */
export function traceMark(fit: AnyFit, chains: AnyChains, name: string): Markish {
  return named("traceMark", () => tracePanels(fit as Fit, chains as Chains, String(name))[0].marks);
}
