// Curves, coefficients and fitted rows as tables.
import { MILLISECONDS_A_DAY } from "../../data/column.ts";
import type { CsvValue } from "../../files/csv.ts";
import type { Band, Fit } from "../../index.ts";
import { type BandedView, type Curves, everyView } from "../views.ts";
import { apartFrom, recordsOf, type Sheet } from "./formats.ts";

export const BAND_COLUMNS = ["estimate", "se", "lower", "upper"] as const;

export const bandCells = (band: Band, i: number): number[] => BAND_COLUMNS.map((column) => band[column][i]);

function* bandRows(band: Band): Generator<CsvValue[]> {
  for (const { at, estimate, se, lower, upper } of band) yield [at, estimate, se, lower, upper];
}

/** Two more columns are there only if some term is a surface. */
function tidySheet(views: BandedView[]): Sheet {
  const hasSurface = views.some(({ second }) => second);
  return {
    names: ["term", "covariate", "level", "at", ...(hasSurface ? ["covariate2", "at2"] : []), ...BAND_COLUMNS],
    *rows() {
      for (const { xName, second: axis, curves } of views) {
        for (const { label, level, band, second } of curves) {
          let i = 0;
          for (const [at, ...cells] of bandRows(band)) {
            const value = second?.values[i++];
            const at2 = axis?.dates ? new Date(Math.round((value as number) * MILLISECONDS_A_DAY)) : value;
            yield [label, xName, level, at, ...(hasSurface ? [axis?.name, at2] : []), ...cells];
          }
        }
      }
    },
  };
}

const meanSheet = (name: string, { curves }: BandedView): Sheet => ({
  names: [...apartFrom(BAND_COLUMNS, [name]), ...BAND_COLUMNS],
  rows: () => bandRows(curves[0].band),
});

export function curvesSheet(curves: Curves): Sheet {
  const views = everyView(curves);
  const isOneCurve =
    curves.formula === undefined && views.length === 1 && views[0].curves.length === 1 && !views[0].second;
  return isOneCurve ? meanSheet(views[0].xName, views[0]) : tidySheet(views);
}

export function curvesJson({ band, mean, terms }: Curves): object {
  return {
    band,
    curve: mean && recordsOf(mean.curves.length > 1 ? tidySheet([mean]) : meanSheet("at", mean)),
    termCurves: terms.length > 0 ? recordsOf(tidySheet(terms)) : undefined,
  };
}

/** A field of each record. */
export const sheetOf = <T extends object>(records: T[], names: (keyof T & string)[]): Sheet => ({
  names,
  rows: () => records.map((record) => names.map((name) => record[name] as CsvValue)),
});

export const coefficientsSheet = (fit: Fit): Sheet =>
  sheetOf(fit.summary().parametric, ["name", "estimate", "se", "statistic", "p"]);

/** In line with the table's rows, and blank for those that were dropped. */
export function fittedSheet(fit: Fit): Sheet {
  const [fitted, residuals] = [fit.fitted(), fit.residuals()];
  return {
    names: ["row", "fitted", "residual"],
    *rows() {
      for (let i = 0; i < fitted.length; i++) yield [i + 1, fitted[i], residuals[i]];
    },
  };
}
