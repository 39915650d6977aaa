export { load, type RobustFit, type SigmaOptions } from "./robust-fit.ts";
export { type RobustOptions, robustSmooth, type VarianceOptions } from "./robust-smooth.ts";
