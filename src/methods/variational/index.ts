export { load } from "./load.ts";
export type { Marginal } from "./marginal.ts";
export type { VariationalOptions } from "./options.ts";
export { variational } from "./variational.ts";
export type { VariationalFit, VariationalSummary } from "./variational-fit.ts";
