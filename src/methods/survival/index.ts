export { type CoxOptions, cox } from "./cox.ts";
export { load } from "./load.ts";
export type { BaselineOptions, SurvivalFit, SurvivalOptions, TimeBand, Times } from "./survival-fit.ts";
