import { checkChoice, checkInteger, checkOptionNames, checkSeed } from "../data/checks.ts";
import { InputError, named } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import { type BatchDiagnostics, RUN_OPTIONS, Run, type RunOptions } from "../engine/run.ts";
import type { FitRecord } from "../fit/record.ts";
import { drawNullRatios } from "../inference/null-ratios.ts";
import type { Problem } from "../inference/problem.ts";
import { termSpectrum } from "../inference/term-spectrum.ts";
import { foldSeed } from "../math/random.ts";
import { type Fit, insideOf, problemOf } from "./fit.ts";

export interface LrtOptions extends RunOptions {
  /** The label of a smooth or random term. @default the only one */
  term?: string;
  /** Of the null distribution. @default 10,000 */
  draws?: number;
  /** A seed gives the same draws on any back end. @default 1 */
  seed?: number;
}

export interface LikelihoodRatioTest {
  term: string;
  /** Twice the gain in restricted log-likelihood that the term's variance brings. */
  statistic: number;
  /** Never below 1 / (draws + 1). */
  p: number;
  /** The share of the null distribution that lies at exactly 0. */
  massAtZero: number;
  /** The statistic of each draw under the null. */
  simulated: Float64Array;
  diagnostics: BatchDiagnostics;
}

/** A fit takes this λ as the largest that it can tell from ∞. */
const ENDLESS = 1e300;
/** The searches for λ leave this much doubt in a statistic. */
const NEGLIGIBLE = 1e-4;

/** The term's label, and the place of its λ among the fit's. */
function readTerm({ terms }: FitRecord, given: unknown): { term: string; penalty: number } {
  const labels = terms.map(({ label }) => label);
  if (labels.length === 0) throw new InputError("the model has no smooth or random term to test");
  const term = checkChoice("term", given ?? (labels.length === 1 ? labels[0] : undefined), labels);
  const index = labels.indexOf(term);
  const { length } = terms[index].lambda;
  if (length !== 1) {
    throw new InputError(
      `${term} has ${length} variances, and the test is of one; use one penalty without select, or give each random effect its own term`,
    );
  }
  return { term, penalty: terms.slice(0, index).flatMap(({ lambda }) => lambda).length };
}

/**
 * The restricted likelihood ratio test that a term's variance is 0: that a smooth is only what its penalty leaves
 * free, by default a line, or that a random effect is absent. It refits by REML, whatever chose the fit's λ.
 * @example
 * const { statistic, p } = await lrt(fit, { term: "s(age)" });
 */
export function lrt(fit: Fit, options: LrtOptions = {}): Promise<LikelihoodRatioTest> {
  return named("lrt", async () => {
    const problem = problemOf(fit);
    checkOptionNames(options, ["term", "draws", "seed", ...RUN_OPTIONS]);
    const { record } = insideOf(fit);
    const { term, penalty } = readTerm(record, options.term);
    const draws = checkInteger("draws", options.draws ?? 10_000, 1);
    checkLimit("replicates", draws);
    const seed = foldSeed(checkSeed(options.seed));
    const run = new Run(options, problem.engine);
    const refit = (own: number | null): ReturnType<Problem["refit"]> => {
      const lambda = problem.checks.givenLambda.map((given, j) => (j === penalty ? own : given));
      return run.part(0.25, () => problem.refit(run, { criterion: "reml", lambda }));
    };
    const without = await refit(ENDLESS);
    const spectrum = termSpectrum(without.problem as Problem, term);
    if (spectrum.df < 2 || !spectrum.eigenvalues.some((value) => value > 0))
      throw new InputError(`on these rows ${term} adds nothing to the rest of the model, so there is nothing to test`);
    const full = await refit(null);
    if (!without.record.diagnostics.converged || !full.record.diagnostics.converged)
      run.warn("a fit with or without the term did not converge, so the statistic may be wrong");
    const gain = 2 * (without.record.criterion.value - full.record.criterion.value);
    const statistic = gain < NEGLIGIBLE ? 0 : gain;
    const simulated = await drawNullRatios(run, spectrum, record.scaleIsKnown, draws, seed);
    const count = (holds: (value: number) => boolean): number =>
      simulated.reduce((sum, value) => sum + +holds(value), 0);
    return {
      term,
      statistic,
      p: (1 + count((value) => value >= statistic)) / (1 + draws),
      massAtZero: count((value) => value === 0) / draws,
      simulated,
      diagnostics: run.finish(),
    };
  });
}
