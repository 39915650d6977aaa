import { checkOptionNames } from "../../data/checks.ts";
import type { Column } from "../../data/column.ts";
import { named } from "../../data/errors.ts";
import type { Table } from "../../data/table.ts";
import { Run } from "../../engine/run.ts";
import { LocalFit } from "./local-fit.ts";
import { LOCAL_OPTIONS, type LocalOptions, readSettings } from "./options.ts";
import { fitColumns } from "./problem.ts";
import { readColumns, readCovariates } from "./rows.ts";

type AnyLocalFit = LocalFit<number | number[]>;

async function fitLocally(x: unknown, y: unknown, options: LocalOptions): Promise<AnyLocalFit> {
  const run = new Run(options);
  const covariates = readCovariates(x, options.names);
  const settings = readSettings(options, covariates.axes.length);
  const fitted = await fitColumns(run, readColumns(covariates, y, options, settings.family), settings);
  run.finish();
  return new LocalFit(fitted);
}

/**
 * Fits a polynomial about each point, to the rows near it. For a surface, x is a table of two columns.
 * @example
 * const fit = await localPolynomial(x, y, { degree: 2 });
 * const slope = fit.band(undefined, { derivative: 1 });
 */
export function localPolynomial(x: Column, y: Column, options?: LocalOptions): Promise<LocalFit>;
export function localPolynomial(x: Table, y: Column, options?: LocalOptions): Promise<AnyLocalFit>;
export function localPolynomial(x: Column | Table, y: Column, options: LocalOptions = {}): Promise<AnyLocalFit> {
  return named("localPolynomial", async () => {
    checkOptionNames(options, LOCAL_OPTIONS);
    return fitLocally(x, y, options);
  });
}

/** Cleveland's robust smoother: `localPolynomial` with a tricube kernel, a span of 2/3 and 3 iterations by default. */
export function lowess(x: Column, y: Column, options?: LocalOptions): Promise<LocalFit>;
export function lowess(x: Table, y: Column, options?: LocalOptions): Promise<AnyLocalFit>;
export function lowess(x: Column | Table, y: Column, options: LocalOptions = {}): Promise<AnyLocalFit> {
  return named("lowess", async () => {
    checkOptionNames(options, LOCAL_OPTIONS);
    const { kernel = "tricube", iterations = 3, bandwidth, neighbours, variable } = options;
    const span = options.span ?? (bandwidth === undefined && neighbours === undefined && !variable ? 2 / 3 : undefined);
    return fitLocally(x, y, { ...options, kernel, iterations, span });
  });
}
