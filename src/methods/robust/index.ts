export type { LevelCurves } from "./levels/level-curves.ts";
export { type ExpectileOptions, expectileSmooth, type QuantileOptions, quantileSmooth } from "./levels/level-smooth.ts";
export { load, type RobustFit, type SigmaOptions } from "./robust-fit.ts";
export { type RobustOptions, robustSmooth, type VarianceOptions } from "./robust-smooth.ts";
