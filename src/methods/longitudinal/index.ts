export type { SelectionPath } from "../../model/varying-model.ts";
export { load } from "./load.ts";
export type { PartiallyLinearOptions } from "./partial/options.ts";
export type { PartiallyLinearFit } from "./partial/partial-fit.ts";
export { partiallyLinear } from "./partial/partially-linear.ts";
export type { VaryingFit } from "./varying/fit.ts";
export type { VaryingOptions } from "./varying/options.ts";
export { varyingCoefficients } from "./varying/varying.ts";
