import { InputError, named } from "../data/errors.ts";
import { residualDf } from "../fit/likelihood.ts";
import { type FitRecord, isRandom } from "../fit/record.ts";
import type { Fitted } from "../inference/problem.ts";
import { fTail } from "../math/special.ts";
import { referenceDfOf } from "../model/smooth-form.ts";
import { type Fit, insideOf } from "./fit.ts";
import { figure, fineFigure, page, probability, table } from "./summary-text.ts";

export interface ComparedModel extends Pick<FitRecord, "edf" | "deviance" | "aic" | "criterion"> {
  /** n − tr(2F − F²), where tr F is the edf. */
  residualDf: number;
  /** Against the model before it, if one of the two lies within the other. */
  test?: { name: "F" | "chi-squared"; df: number; statistic: number; p: number };
}

/** Plain data. Its `toString` lays it out as a table. */
export interface Comparison {
  models: ComparedModel[];
  warnings: string[];
  toString(): string;
}

function sameRows(a: Fitted, b: Fitted): boolean {
  if (a.record.n !== b.record.n) return false;
  if (!a.problem || !b.problem) return a.record.response === b.record.response;
  const [first, second] = [a.problem, b.problem].map(({ checks }) => {
    const { y, weights } = checks.observed();
    return [y, weights].map((values) => values.filter((_, row) => weights[row] > 0));
  });
  return first.every((values, i) => values.every((value, row) => value === second[i][row]));
}

const coefficientNames = ({ parametric }: Fit): string[] => parametric.map(({ name }) => name);

/** The coefficient that a time-varying effect holds as its constant: x for tv(x), and gB for tv(g):B. */
const constantOf = (label: string): string | undefined => /^tv\((.*?)\)(?::(.*))?$/.exec(label)?.slice(1).join("");

/** By names alone. A smooth holds the line in its covariate, and a curve for each level holds their common one. */
function liesWithin(small: Fit, large: Fit): boolean {
  const labels = large.terms.map(({ label }) => label);
  const holds = (label: string): boolean => labels.some((own) => own === label || own.startsWith(`${label}:`));
  const constants = [...coefficientNames(large), ...labels.map(constantOf)];
  return (
    coefficientNames(small).every((name) => constants.includes(name) || holds(`s(${name})`)) &&
    small.terms.every(({ label }) => holds(label))
  );
}

/** REML is the likelihood of what the unpenalized columns leave, so it changes with them and even with their units. */
function fixedPart(fit: Fit): string {
  const smooths = fit.terms
    .filter((term) => !isRandom(term))
    .map(({ label, k, lambda }) => `${label} ${k} ${lambda.length}`);
  return JSON.stringify([...coefficientNames(fit), ...smooths].sort());
}

/** With no effects, a partial likelihood depends on who is at risk at each failure, and not on the units of time. */
function shareRiskSets(a: FitRecord, b: FitRecord): boolean {
  return Math.abs(a.nullDeviance - b.nullDeviance) <= 1e-9 * Math.abs(a.nullDeviance);
}

/** Below this the larger model has shrunk to the smaller one, and the test has no distribution. */
const LEAST_DF = 0.05;

/** The test of two neighbours, or why there is none. */
function testPair(pair: { fit: Fit; row: ComparedModel }[]): ComparedModel["test"] | string {
  const [small, large] = pair.sort((a, b) => b.row.residualDf - a.row.residualDf);
  const [own, other] = [large, small].map(({ fit }) => insideOf(fit).record);
  if ((["family", "link", "theta", "rho"] as const).some((name) => own[name] !== other[name]))
    return "their families, links, θ or ρ differ";
  if (own.family === "cox" && !shareRiskSets(own, other))
    return "their times, strata, rules for ties or offsets differ; unless it is only the offsets, their AICs are not comparable either";
  const df = small.row.residualDf - large.row.residualDf;
  if (df < LEAST_DF) return "their degrees of freedom hardly differ";
  if (!liesWithin(small.fit, large.fit)) return "the one with fewer degrees of freedom has a term that the other lacks";
  const randomTerms = ({ terms }: FitRecord): number => terms.filter(isRandom).length;
  if (randomTerms(own) !== randomTerms(other)) return "they differ in a random term, which lrt tests";
  const drop = Math.max(0, other.deviance - own.deviance) / own.scale;
  return own.scaleIsKnown
    ? { name: "chi-squared", df, statistic: drop, p: fTail(drop / df, df, Infinity) }
    : { name: "F", df, statistic: drop / df, p: fTail(drop / df, df, large.row.residualDf) };
}

function comparisonText(models: ComparedModel[], warnings: string[]): string {
  const rows = models.map(({ edf, residualDf: left, deviance, aic, criterion, test }, i) => [
    String(i + 1),
    edf.toFixed(2),
    left.toFixed(2),
    fineFigure(deviance),
    Number.isNaN(aic) ? "" : fineFigure(aic),
    `${criterion.name.toUpperCase()} ${fineFigure(criterion.value)}`,
    ...(test
      ? [test.df.toFixed(2), `${test.name === "F" ? "F" : "χ²"} ${figure(test.statistic)}`, probability(test.p)]
      : []),
  ]);
  const heading = ["model", "edf", "residual df", "deviance", "AIC", "criterion", "df", "test", "p"];
  return page(table(heading, rows), warnings).trimEnd();
}

/**
 * Sets fits to the same rows side by side, and tests each against the one before it. The tests take λ as known, so
 * their p-values tend to be too small.
 * @example
 * console.log(String(compare(line, curve)));
 */
export function compare(...fits: Fit[]): Comparison {
  return named("compare", () => {
    const insides = fits.map(insideOf);
    if (fits.length < 2) throw new InputError("it needs at least two fits, as in compare(small, large)");
    const odd = insides.findIndex((inside, i) => i > 0 && !sameRows(insides[0], inside));
    if (odd >= 0) {
      throw new InputError(
        `models 1 and ${odd + 1} differ in their rows, response or weights (n = ${fits[0].n} and ${fits[odd].n}); drop the rows that either lacks, and fit both again`,
      );
    }
    const models = insides.map(
      ({ record: { n, edf, deviance, aic, criterion }, model }): ComparedModel => ({
        edf,
        residualDf: residualDf(n, referenceDfOf(model)),
        deviance,
        aic,
        criterion: { ...criterion },
      }),
    );
    const warnings: string[] = [];
    for (let i = 1; i < fits.length; i++) {
      const test = testPair([i - 1, i].map((j) => ({ fit: fits[j], row: models[j] })));
      if (typeof test === "string") warnings.push(`models ${i} and ${i + 1} have no test, because ${test}`);
      else models[i].test = test;
    }
    if (new Set(fits.filter(({ criterion }) => criterion.name === "reml").map(fixedPart)).size > 1)
      warnings.push(
        'the REML values are not comparable, because the unpenalized parts differ; use AIC, or criterion "ml"',
      );
    return Object.defineProperty({ models, warnings }, "toString", { value: () => comparisonText(models, warnings) });
  });
}
