// Whole plots in one line. Each is one SVG element that stands alone.
import type { Markish } from "@observablehq/plot";
import type { Chains } from "../api/chains.ts";
import type { Draws } from "../api/draws.ts";
import type { Fit } from "../api/fit.ts";
import type { Sweep } from "../api/sweep.ts";
import { checkChoice, checkNumber, checkOptionNames } from "../data/checks.ts";
import { InputError, named } from "../data/errors.ts";
import type { Band } from "../inference/band.ts";
import type { ResidualType } from "../inference/problem.ts";
import type { SizerMap } from "../inference/sizer-map.ts";
import { Anatomy } from "./anatomy.ts";
import {
  type BandsOptions,
  bandsContent,
  DRAWS_OPTIONS,
  type DrawsOptions,
  drawsContent,
  drawsViews,
  FIT_OPTIONS,
  type FitOptions,
  fitContent,
} from "./contents.ts";
import { criterionPanel } from "./criterion-panel.ts";
import { CURVE_OPTIONS, curvePanels } from "./curve-panel.ts";
import { SURFACE_OPTIONS, type SurfaceOptions, surfaceGrid } from "./grids.ts";
import { drawSheet } from "./layout.ts";
import { type Density, marginalPanels } from "./marginal-panels.ts";
import type { Panel } from "./panel.ts";
import { pathPanels, type WithPath } from "./path-panels.ts";
import { CHECK_NAMES, CHECKS, type Check, residualsOf } from "./residual-panels.ts";
import type { AnyChains, AnyDraws, AnyFit, AnySweep } from "./results.ts";
import { sizerPanel } from "./sizer-panel.ts";
import { hasSteps, stepPanels, type WithSteps } from "./step-panels.ts";
import { surfacePanel } from "./surface-panel.ts";
import { chooseTerms, type TermOptions, termPanels } from "./term-panels.ts";
import { THEMES, type Theme } from "./theme.ts";
import { tracePanels } from "./trace-panels.ts";

export interface PlotOptions {
  /** In Node, that of linkedom or jsdom. @default the page's */
  document?: Document;
  /** Of the whole plot, in pixels. Under 660, panels go one to a row. @default 840 */
  width?: number;
  /** Of each panel. */
  height?: number;
  title?: string;
  caption?: string;
  /** In place of each panel's own. */
  xLabel?: string;
  yLabel?: string;
  /** "auto" follows the page's `color-scheme`, or in a file of its own the reader's preference. @default "auto" */
  theme?: Theme;
  /** Marks of Observable Plot, drawn over each panel. */
  marks?: Markish[];
}

const PLOT_OPTIONS = ["document", "width", "height", "title", "caption", "xLabel", "yLabel", "theme", "marks"];

/** Checks the options before any work, and gives what draws the panels. */
function sheetFor(options: PlotOptions, ownOptions: readonly string[]): (panels: Panel[]) => SVGSVGElement {
  checkOptionNames(options, [...PLOT_OPTIONS, ...ownOptions]);
  const { document = globalThis.document, marks = [] } = options;
  if (!document?.documentElement)
    throw new InputError(
      'there is no document to draw in; in Node pass one, such as parseHTML("<html>").document of linkedom',
    );
  const theme = checkChoice("theme", options.theme ?? "auto", THEMES);
  const [width, height] = (["width", "height"] as const).map((name) => {
    const [size, least] = [options[name], name === "width" ? 200 : 100];
    if (size === undefined) return undefined;
    return checkNumber(name, size, `from ${least} to 10000`, (pixels) => pixels >= least && pixels <= 10_000);
  });
  const [title, caption, xLabel, yLabel] = [options.title, options.caption, options.xLabel, options.yLabel].map(
    (text) => (text === undefined ? undefined : String(text)),
  );
  return (own) => {
    const panels = own.map(({ x, y, ...panel }) => ({
      ...panel,
      x: { ...x, name: xLabel ?? x.name },
      y: { ...y, name: yLabel ?? y.name },
      marks: [panel.marks, marks],
    }));
    return drawSheet(document, { title, caption, width, theme, sections: [{ panels, height }] });
  };
}

/**
 * The data, with the fitted mean and its band.
 * @example document.body.append(plotFit(await smooth(x, y)));
 */
export function plotFit(fit: AnyFit, options: FitOptions & PlotOptions = {}): SVGSVGElement {
  return named("plotFit", () => sheetFor(options, FIT_OPTIONS)(curvePanels(fitContent(fit as Fit, options))));
}

/** A panel for each smooth and random term, or for the terms named, on the scale of the link. */
export function plotTerms(
  fit: AnyFit,
  options: { terms?: string | readonly string[] } & TermOptions & PlotOptions = {},
): SVGSVGElement {
  return named("plotTerms", () => {
    const draw = sheetFor(options, [...CURVE_OPTIONS, "terms", "points"]);
    const anatomy = new Anatomy(fit as Fit);
    return draw(chooseTerms(anatomy, options.terms).flatMap((term) => termPanels(anatomy, term, options)));
  });
}

/** Any bands on shared axes: a fit's, those from draws, or survival curves. */
export function plotBand(band: Band | readonly Band[], options: BandsOptions & PlotOptions = {}): SVGSVGElement {
  return named("plotBand", () => sheetFor(options, ["names", "step"])(curvePanels(bandsContent(band, options))));
}

/** The data, the band from the draws, and some of the draws as faint curves. */
export function plotDraws(
  fit: AnyFit,
  draws: AnyDraws,
  options: DrawsOptions & PlotOptions = {},
): Promise<SVGSVGElement> {
  return named("plotDraws", async () => {
    const draw = sheetFor(options, DRAWS_OPTIONS);
    const contents = (await drawsViews(fit as Fit, draws as Draws, options)).map((view) =>
      drawsContent(draws as Draws, view, options),
    );
    return draw((await Promise.all(contents)).flatMap(curvePanels));
  });
}

/**
 * How the size of each term and the cross-validated error change with the λ of a selection, or the criterion with each
 * step of a forward one. The kept terms are named.
 */
export function plotPath(fit: WithPath | WithSteps, options: PlotOptions = {}): SVGSVGElement {
  return named("plotPath", () => sheetFor(options, [])(hasSteps(fit) ? stepPanels(fit) : pathPanels(fit)));
}

/** Marginal posteriors of a variational fit, with their intervals shaded. Those of one parameter share a panel. */
export function plotMarginal(marginal: Density | readonly Density[], options: PlotOptions = {}): SVGSVGElement {
  return named("plotMarginal", () => sheetFor({ height: 260, ...options }, [])(marginalPanels(marginal)));
}

/** For each sweep, a line along one λ with the fit's marked, or a heat map over two with the best marked. */
export function plotCriterion(
  fit: AnyFit,
  sweep: AnySweep | readonly AnySweep[],
  options: PlotOptions = {},
): SVGSVGElement {
  return named("plotCriterion", () =>
    sheetFor(options, [])([sweep].flat().map((own) => criterionPanel(fit as Fit, own as Sweep))),
  );
}

/** A heat map of the fit over two covariates, with the others held. */
export function plotSurface(fit: AnyFit, options: SurfaceOptions & PlotOptions = {}): SVGSVGElement {
  return named("plotSurface", () =>
    sheetFor(options, SURFACE_OPTIONS)([surfacePanel(surfaceGrid(new Anatomy(fit as Fit), options))]),
  );
}

/** Where the slope is significantly up or down, at each smoothness. It takes the result of `sizer`. */
export function plotSizer(map: SizerMap, options: PlotOptions = {}): SVGSVGElement {
  return named("plotSizer", () => sheetFor(options, [])([sizerPanel(map)]));
}

/** The residuals against the fit, against normal quantiles, as a histogram, and their size against the fit. */
export function plotResiduals(
  fit: Fit,
  options: { checks?: Check | readonly Check[]; type?: ResidualType } & PlotOptions = {},
): SVGSVGElement {
  return named("plotResiduals", () => {
    const draw = sheetFor(options, ["checks", "type"]);
    const checks = [options.checks ?? CHECK_NAMES].flat().map((check) => checkChoice("checks", check, CHECK_NAMES));
    const residuals = residualsOf(fit, options.type);
    return draw(checks.map((check) => CHECKS[check](residuals)));
  });
}

/** Each λ, the scale and the edf draw by draw, or the quantities and coefficients named. */
export function plotTraces(
  fit: AnyFit,
  chains: AnyChains,
  options: { names?: string | readonly string[] } & PlotOptions = {},
): SVGSVGElement {
  return named("plotTraces", () =>
    sheetFor({ height: 200, ...options }, ["names"])(tracePanels(fit as Fit, chains as Chains, options.names)),
  );
}
