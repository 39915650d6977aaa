export type { ChangePoint } from "./change-points.ts";
export { type ChangePointOptions, load, type SparseFit } from "./sparse-fit.ts";
export { type SparseGamOptions, type SparseSmoothOptions, sparseGam, sparseSmooth } from "./sparse-gam.ts";
export { type TrendOptions, trendFilter } from "./trend-filter.ts";
