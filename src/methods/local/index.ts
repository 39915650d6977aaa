export type { LocalErrors } from "./bands.ts";
export { load } from "./load.ts";
export type { LocalBandOptions, LocalFit } from "./local-fit.ts";
export { localPolynomial, lowess } from "./local-polynomial.ts";
export type { LocalOptions } from "./options.ts";
