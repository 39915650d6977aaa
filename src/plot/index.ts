export type { BandsOptions, DrawsOptions, FitOptions } from "./contents.ts";
export type { SurfaceOptions } from "./grids.ts";
export {
  bandMark,
  criterionMark,
  drawsMark,
  fitMark,
  residualMark,
  sizerMark,
  surfaceMark,
  termMark,
  traceMark,
} from "./marks.ts";
export {
  type PlotOptions,
  plotBand,
  plotCriterion,
  plotDraws,
  plotFit,
  plotMarginal,
  plotPath,
  plotResiduals,
  plotSizer,
  plotSurface,
  plotTerms,
  plotTraces,
} from "./plots.ts";
export { type AroundOptions, sweepAround } from "./profile.ts";
export type { TermOptions } from "./term-panels.ts";
