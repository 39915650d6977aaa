import { checkInteger, checkOptionNames, checkSeed } from "../data/checks.ts";
import { InputError, named } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import { RUN_OPTIONS, Run, type RunOptions } from "../engine/run.ts";
import { boundWarnings, IMPROPER, scaleWarnings } from "../inference/chains/caveats.ts";
import { priorRows } from "../inference/chains/free-prior.ts";
import { mixingWarnings, monitor } from "../inference/chains/monitor.ts";
import { posteriorOf } from "../inference/chains/posterior.ts";
import { type Priors, readPriors } from "../inference/chains/priors.ts";
import { recentre } from "../inference/chains/recentre.ts";
import { sample } from "../inference/chains/sample.ts";
import type { Schedule } from "../inference/chains/steer.ts";
import type { Target } from "../inference/chains/target.ts";
import { foldSeed } from "../math/random.ts";
import { Chains } from "./chains.ts";
import { type Fit, insideOf, problemOf } from "./fit.ts";

export interface McmcOptions extends RunOptions {
  /** A GPU runs hundreds side by side. @default 8 */
  chains?: number;
  /** Kept from each chain. @default 1000 */
  draws?: number;
  /** Steps of each chain before the first draw. @default as many as it takes the chains to meet, within a bound */
  warmup?: number;
  /** Steps from one kept draw to the next. @default chosen from how fast the warm-up mixed */
  thin?: number;
  priors?: Priors;
  /** @default 1 */
  seed?: number;
}

function readSchedule(options: McmcOptions, coefficients: number): Schedule {
  const chains = checkInteger("chains", options.chains ?? 8, 1);
  const draws = checkInteger("draws", options.draws ?? 1000, 1);
  const warmup = options.warmup === undefined ? undefined : checkInteger("warmup", options.warmup, 0);
  const thin = options.thin === undefined ? undefined : checkInteger("thin", options.thin, 1, 1000);
  checkLimit("chains", chains);
  checkLimit("draws", chains * Math.max(draws, warmup ?? 0));
  checkLimit("numbers in one result", chains * draws * coefficients);
  checkLimit("steps of a chain", (warmup ?? 0) + draws * (thin ?? 1));
  return { chains, draws, warmup, thin };
}

/**
 * Samples the full posterior of a fit's coefficients, λ and scale.
 * @example
 * const chains = await mcmc(fit);
 * const band = await chains.band();
 * console.log(chains.rhat, chains.ess);
 */
export function mcmc(fit: Fit, options: McmcOptions = {}): Promise<Chains> {
  return named("mcmc", async () => {
    const problem = problemOf(fit);
    checkOptionNames(options, ["chains", "draws", "warmup", "thin", "priors", "seed", ...RUN_OPTIONS]);
    const inside = insideOf(fit);
    const { model, record } = inside;
    const schedule = readSchedule(options, model.coefficients.length);
    const seed = foldSeed(checkSeed(options.seed));
    const run = new Run(options, problem.engine);
    const posterior = posteriorOf(problem.chainSource, record.scale);
    const { coefficientSd, warnings, ...priors } = readPriors(options.priors, posterior, record.scaleIsKnown);
    if (posterior.isUnbounded && !coefficientSd) {
      throw new InputError(
        "this fit has no finite maximum, so a flat prior leaves its posterior improper; give priors.coefficients, as in { sd: 2 }",
      );
    }
    const { space, scale, likelihood } = posterior;
    const rows = coefficientSd ? priorRows(posterior, model, coefficientSd) : [];
    const { converged } = record.diagnostics;
    const quadratic = await run.part(0, () => recentre(run, posterior, priors.lambdaPriors, rows, converged));
    const target: Target = { space, scale, likelihood, ...priors, ...quadratic };
    const draws = await run.part(0.9, () => sample(run, target, posterior, model, schedule, seed));
    const isSampled = [...priors.lambdaPriors.map(({ low, high }) => low < high), !priors.scalePrior.isHeld];
    // What was held is reported as it was given, without the rounding of a logarithm.
    record.lambda.forEach((lambda, j, { length }) => {
      if (!isSampled[j]) for (let at = j; at < draws.lambda.length; at += length) draws.lambda[at] = lambda;
    });
    if (priors.scalePrior.isHeld) draws.scale.fill(record.scale);
    const convergence = await monitor(run, draws, model, record, isSampled);
    const doubts = mixingWarnings(convergence, draws.acceptance);
    if (!converged && !coefficientSd) doubts.unshift(IMPROPER);
    for (const warning of [
      ...doubts,
      ...posterior.warnings,
      ...warnings,
      ...boundWarnings(target, posterior.lambdaUnits, draws.lambda),
      ...scaleWarnings(target, record, draws.scale),
    ])
      run.warn(warning);
    return new Chains(draws, inside, { convergence, converged: doubts.length === 0 }, run);
  });
}
