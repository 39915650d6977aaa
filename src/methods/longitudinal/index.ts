export type { SelectionPath } from "../../model/varying-model.ts";
export { load } from "./load.ts";
export type { VaryingFit } from "./varying/fit.ts";
export type { VaryingOptions } from "./varying/options.ts";
export { varyingCoefficients } from "./varying/varying.ts";
