export type { Grid, GridMatrix } from "./cells.ts";
export { type PredictGridOptions, predictGrid } from "./predict-grid.ts";
export { type SmoothBinnedOptions, type SmoothGridOptions, smoothBinned, smoothGrid } from "./smooth-grid.ts";
