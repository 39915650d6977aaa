import { residualDf } from "../fit/likelihood.ts";
import type { FitRecord, TermSummary } from "../fit/record.ts";
import type { Fitted } from "../inference/problem.ts";
import { type SmoothTest, testSmooth } from "../inference/smooth-test.ts";
import { fTail } from "../math/special.ts";
import { summaryText } from "./summary-text.ts";

export interface ParametricTerm {
  name: string;
  estimate: number;
  se: number;
}

export interface TestedCoefficient extends ParametricTerm {
  /** z if the scale is known, and t if not. */
  statistic: number;
  p: number;
  /** Other terms span its column, so it was set to 0, and its statistic and p are NaN. */
  aliased: boolean;
}

/** A smooth has a test that it is zero. For a random term use `lrt`. */
export interface TestedTerm extends TermSummary, Partial<SmoothTest> {
  /** Of a random term with several effects. */
  correlation?: number[][];
}

/** Plain data. Its `toString` lays it out as tables. */
export interface Summary extends FitRecord {
  parametric: TestedCoefficient[];
  terms: TestedTerm[];
  /** The share of the null deviance that the model explains. */
  devianceExplained: number;
  /** Of a Gaussian fit with independent errors. */
  adjustedRSquared?: number;
  toString(): string;
}

function testCoefficient(term: ParametricTerm, df: number): TestedCoefficient {
  const aliased = term.se === 0;
  const statistic = aliased ? Number.NaN : term.estimate / term.se;
  return { ...term, statistic, p: aliased ? Number.NaN : fTail(statistic ** 2, 1, df), aliased };
}

function correlationOf({ covariance }: TermSummary): Pick<TestedTerm, "correlation"> {
  if (!covariance || covariance.length < 2) return {};
  const sd = covariance.map((row, i) => Math.sqrt(row[i]));
  return { correlation: covariance.map((row, i) => row.map((value, j) => value / sd[i] / sd[j])) };
}

export function summarize({ record, model }: Fitted, parametric: ParametricTerm[]): Summary {
  const { n, edf, deviance, nullDeviance } = record;
  const df = record.scaleIsKnown ? Infinity : residualDf(n, edf);
  const tests = new Map(model.smoothForms().map((form) => [form.label, testSmooth(form, df)]));
  const own = structuredClone(record);
  const hasRSquared = record.family === "gaussian" && record.rho === undefined && nullDeviance > 0;
  const summary = {
    ...own,
    parametric: parametric.map((term) => testCoefficient(term, df)),
    terms: own.terms.map((term) => ({ ...term, ...tests.get(term.label), ...correlationOf(term) })),
    devianceExplained: nullDeviance > 0 ? 1 - deviance / nullDeviance : 0,
    ...(hasRSquared && { adjustedRSquared: 1 - (deviance / nullDeviance) * ((n - 1) / residualDf(n, edf)) }),
  };
  return Object.defineProperty(summary, "toString", { value: () => summaryText(summary) });
}
