// DIC (Spiegelhalter, Best, Carlin and van der Linde 2002) and WAIC (Vehtari, Gelman and Gabry 2017, section 2.2).
// A block of rows meets every draw before the next is made, so nothing grows as rows times draws.
import { InputError } from "../../data/errors.ts";
import type { Run } from "../../engine/run.ts";
import { BLOCK_ROWS } from "../../kernels/row-pass.ts";
import { clamp } from "../../math/minimize.ts";
import { standardDeviation } from "../../math/quantile.ts";
import { meanOf, sum } from "../../math/vector.ts";
import type { JointLikelihood, LogLikelihood, Parameters, PointwiseLikelihood } from "./log-likelihood.ts";
import type { Sample } from "./sample.ts";

interface Criterion {
  effectiveParameters: number;
  /** How many of the draws went into it. */
  draws: number;
  warnings: string[];
}

/** A deviance here is −2 times the log-likelihood, with all its constants. */
export interface Dic extends Criterion {
  /** `meanDeviance` plus `effectiveParameters`. Smaller is better. */
  dic: number;
  meanDeviance: number;
  devianceAtMean: number;
}

export interface Waic extends Criterion {
  /** −2 times (`lppd` less `effectiveParameters`). Smaller is better. */
  waic: number;
  /** Of `waic`, over samples of rows. */
  se: number;
  /** The sum over rows of the log of their mean density. */
  lppd: number;
  /** Each row's share of `waic`, in line with the input. NaN for a row that does not count. */
  pointwise: Float64Array;
}

/** The draws that are scored, and the posterior mean. */
export interface Scored {
  count: number;
  mean: Float64Array;
  atMean: Parameters;
  at(index: number): Parameters;
}

/** By default rows times draws stays within this, which takes about a second, unless that leaves too few draws. */
const TERMS = 3e7;
const FEWEST_DRAWS = 1000;
/** Past this variance of a row's log density, WAIC is no longer near leave-one-out. */
const TRUSTED_VARIANCE = 0.4;

/** `wanted` draws, evenly spaced over all the chains. */
export function scoredDraws(sample: Sample, fitTheta: number | undefined, rows: number, wanted?: number): Scored {
  const { mean, departures, scale } = sample;
  const thetas: Float64Array | undefined = sample.extras.theta;
  const count = clamp(wanted ?? Math.max(FEWEST_DRAWS, Math.floor(TERMS / rows)), 1, scale.length);
  if (count < 2) throw new InputError("this needs at least 2 draws, and the chains have 1");
  // θ has a long tail wherever the counts might be Poisson, so it is averaged as a logarithm.
  const theta = thetas ? Math.exp(sum(thetas.map(Math.log)) / thetas.length) : (fitTheta ?? 1);
  return {
    count,
    mean,
    atMean: { departure: new Float64Array(mean.length), scale: meanOf(scale), theta },
    at(index) {
      const item = Math.floor((index * scale.length) / count);
      const departure = departures.subarray(item * mean.length, (item + 1) * mean.length);
      return { departure, scale: scale[item], theta: thetas?.[item] ?? theta };
    },
  };
}

/** Hands over a block's terms at the posterior mean, as index −1, and then at each draw. */
async function eachTerms(
  run: Run,
  { rows, block }: PointwiseLikelihood,
  draws: Scored,
  receive: (terms: Float64Array, first: number, index: number) => void,
): Promise<void> {
  for (let first = 0; first < rows; first += BLOCK_ROWS) {
    const terms = new Float64Array(Math.min(BLOCK_ROWS, rows - first));
    const write = block(first, first + terms.length, draws.mean);
    await run.part(terms.length / (rows - first), () =>
      run.loop(draws.count + 1, (turn) => {
        write(turn === 0 ? draws.atMean : draws.at(turn - 1), terms);
        receive(terms, first, turn - 1);
      }),
    );
  }
}

/** The log-likelihood at the posterior mean, and its sum over the draws. */
async function jointTotals(run: Run, { total }: JointLikelihood, draws: Scored): Promise<number[]> {
  const totals = [total(draws.mean, draws.atMean.scale), 0];
  await run.loop(draws.count, (index) => {
    const { departure, scale } = draws.at(index);
    totals[1] += total(
      draws.mean.map((value, j) => value + departure[j]),
      scale,
    );
  });
  return totals;
}

async function pointwiseTotals(run: Run, likelihood: PointwiseLikelihood, draws: Scored): Promise<number[]> {
  const totals = [0, 0];
  await eachTerms(run, likelihood, draws, (terms, _, index) => {
    totals[+(index >= 0)] += sum(terms);
  });
  return totals;
}

export async function dicOf(run: Run, likelihood: LogLikelihood, draws: Scored): Promise<Dic> {
  const [atMean, overDraws] = await ("total" in likelihood
    ? jointTotals(run, likelihood, draws)
    : pointwiseTotals(run, likelihood, draws));
  const meanDeviance = (-2 * overDraws) / draws.count;
  const devianceAtMean = -2 * atMean;
  const effectiveParameters = meanDeviance - devianceAtMean;
  const dic = meanDeviance + effectiveParameters;
  const warnings =
    effectiveParameters >= 0
      ? []
      : ["the posterior mean fits worse than the average draw, so it sums the posterior up badly, and DIC misleads"];
  return { dic, effectiveParameters, meanDeviance, devianceAtMean, draws: draws.count, warnings };
}

export async function waicOf(run: Run, likelihood: LogLikelihood, draws: Scored): Promise<Waic> {
  if ("total" in likelihood) throw new InputError(likelihood.whyNoWaic);
  const { rows } = likelihood;
  const { count } = draws;
  // Moments are taken about the term at the mean, and densities relative to the highest so far.
  const [centres, sums, squares, densities] = [0, 1, 2, 3].map(() => new Float64Array(rows));
  const highest = new Float64Array(rows).fill(Number.NEGATIVE_INFINITY);
  await eachTerms(run, likelihood, draws, (terms, first, index) => {
    if (index < 0) return centres.set(terms, first);
    for (let i = 0, row = first; i < terms.length; i++, row++) {
      const gap = terms[i] - centres[row];
      sums[row] += gap;
      squares[row] += gap * gap;
      if (gap > highest[row]) {
        densities[row] = densities[row] * Math.exp(highest[row] - gap) + 1;
        highest[row] = gap;
      } else densities[row] += Math.exp(gap - highest[row]);
    }
  });
  const logDensities = centres.map((centre, row) => centre + highest[row] + Math.log(densities[row] / count));
  const variances = squares.map((square, row) => Math.max(0, square - sums[row] ** 2 / count) / (count - 1));
  const pointwise = variances.map((variance, row) => 2 * (variance - logDensities[row]));
  const swayed = variances.filter((variance) => !(variance <= TRUSTED_VARIANCE)).length;
  const warning = `the log density has a variance above ${TRUSTED_VARIANCE} in ${swayed} of the ${rows} rows; such rows sway the fit, and WAIC may flatter it, so check by cross-validation`;
  return {
    waic: sum(pointwise),
    se: Math.sqrt(rows) * standardDeviation(pointwise),
    effectiveParameters: sum(variances),
    lppd: sum(logDensities),
    pointwise: likelihood.aligned(pointwise),
    draws: count,
    warnings: swayed > 0 ? [warning] : [],
  };
}
