export { load } from "./load.ts";
export type { Marginal } from "./marginal.ts";
export type { VariationalOptions } from "./options.ts";
export type { ForwardFit } from "./selection/forward-fit.ts";
export { forwardSelect } from "./selection/forward-select.ts";
export type { ForwardOptions } from "./selection/options.ts";
export { variational } from "./variational.ts";
export type { VariationalFit, VariationalSummary } from "./variational-fit.ts";
