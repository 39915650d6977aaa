// Priors as users give them, in their own units, and as the samplers take them.
import { checkNumber, checkOptionNames, checkPositive, reject } from "../../data/checks.ts";
import { InputError, named } from "../../data/errors.ts";
import { clamp } from "../../math/minimize.ts";
import { DECADE } from "../../model/penalties.ts";
import type { Posterior } from "./posterior.ts";
import type { LambdaPrior, ScalePrior } from "./target.ts";

/** Of a precision. Its mean is shape / rate. */
export interface GammaPrior {
  shape: number;
  rate: number;
}

/** "fixed" holds λ at the fit's value. A gamma prior is on λ / scale, the prior precision of the roughness. */
export type SmoothnessPrior = "half-cauchy" | "fixed" | GammaPrior;

export interface Priors {
  /** One for all the penalties, or one each. @default "half-cauchy", or "fixed" where the fit was given its λ */
  lambda?: SmoothnessPrior | readonly (SmoothnessPrior | null)[];
  /** A gamma prior is on 1 / scale. @default a density of 1 / scale, or "fixed" if the scale is known */
  scale?: "fixed" | GammaPrior;
  /** Whatever no penalty reaches is N(0, sd² · scale). @default flat */
  coefficients?: { sd: number };
}

/** With the names checked, as an object that may be read. */
function fieldsOf(name: string, value: unknown, names: string[], rule: string): Record<string, unknown> {
  if (typeof value !== "object" || value === null || Array.isArray(value)) reject(name, value, rule);
  named(name, () => checkOptionNames(value, names));
  return value as Record<string, unknown>;
}

function readGamma(name: string, value: unknown, otherwise: string): GammaPrior {
  const { shape, rate } = fieldsOf(name, value, ["shape", "rate"], `${otherwise} or { shape, rate }`);
  return {
    shape: checkNumber(`${name}.shape`, shape, "above 0, and at most 1e6", (x) => x > 0 && x <= 1e6),
    rate: checkPositive(`${name}.rate`, rate),
  };
}

function penalizedCount({ space: { shape, diagonals } }: Posterior, j: number): number {
  const { border, block, levels } = shape;
  const own = diagonals.subarray(j * (border + block), (j + 1) * (border + block));
  return own.reduce((count, entry, a) => count + (entry > 0 ? (a < border ? 1 : levels) : 0), 0);
}

/**
 * The log λ at which the fit's roughness is typical of its prior. On very clean data that lies far below the range of the
 * search, where the curve no longer changes but the scale's posterior still does.
 */
function logLambdaAsked(posterior: Posterior, j: number): number {
  const { space, origin, scale } = posterior;
  const { border, block } = space.shape;
  const own = space.diagonals.subarray(j * (border + block));
  const roughness = origin.reduce(
    (sum, beta, a) => sum + own[a < border ? a : border + ((a - border) % block)] * beta ** 2,
    0,
  );
  return roughness > 0 && !posterior.isExact ? Math.log((penalizedCount(posterior, j) * scale) / roughness) : Infinity;
}

/** How far past the range of the search a gamma prior may draw λ. Further out the fit no longer changes. */
const REACH = 5 * DECADE;
/** The room that a half-Cauchy leaves below any λ that the data point to. */
const TAIL = 3 * DECADE;

function lambdaPrior(name: string, given: unknown, posterior: Posterior, j: number): LambdaPrior {
  const { bottom, top, middle } = posterior.ranges[j];
  const own = posterior.logLambda[j];
  const held = { shape: 0, rate: 0, cauchy: 0, centre: own, low: own, high: own } as const;
  const prior = given ?? (posterior.givenLambda[j] === null ? "half-cauchy" : "fixed");
  if (prior === "fixed") return held;
  if (prior === "half-cauchy") {
    // At the centre, the prior of a typical coefficient is worth as much as one row.
    const centre = middle - Math.log(Math.max(1, posterior.n / penalizedCount(posterior, j)));
    const low = Math.min(bottom, centre - REACH, Math.min(own, logLambdaAsked(posterior, j)) - TAIL);
    return top > bottom ? { ...held, cauchy: 1, centre, low, high: top } : held;
  }
  const { shape, rate: userRate } = readGamma(name, prior, '"half-cauchy", "fixed"');
  const rate = userRate / (posterior.lambdaUnits[j] * posterior.scaleUnit);
  const [low, high] = [bottom - REACH, top + REACH];
  const mean = Math.log((shape * posterior.scale) / rate);
  if (!(mean > low - Math.log(1 + 30 / shape)) || (shape >= 1 && !(mean < high + 30 * DECADE))) {
    throw new InputError(
      `${name} has a mean of ${(shape / userRate).toPrecision(3)}, far from any λ / scale that suits these data; check its units`,
    );
  }
  return { shape, rate, cauchy: 0, centre: clamp(mean, low, high), low, high };
}

function lambdaPriors(given: unknown, posterior: Posterior): LambdaPrior[] {
  const { length } = posterior.ranges;
  if (Array.isArray(given) && given.length !== length)
    throw new InputError(`priors.lambda has ${given.length} entries, but the model has ${length} penalties`);
  return posterior.ranges.map((_, j) =>
    Array.isArray(given)
      ? lambdaPrior(`priors.lambda[${j}]`, given[j], posterior, j)
      : lambdaPrior("priors.lambda", given, posterior, j),
  );
}

function scalePrior(given: unknown, { scaleUnit }: Posterior, isKnown: boolean): ScalePrior {
  if (given === undefined || given === "fixed") return { isHeld: isKnown || given === "fixed", shape: 0, rate: 0 };
  const { shape, rate } = readGamma("priors.scale", given, '"fixed"');
  if (isKnown) throw new InputError("priors.scale was given, but this fit's scale is known and is not sampled");
  return { isHeld: false, shape, rate: rate / scaleUnit };
}

/** The coefficients with a flat prior: those that no penalty reaches, or only one that is held at 0. */
function flatCount({ space, givenLambda }: Posterior, priors: LambdaPrior[], hasFreePrior: boolean): number {
  const { border, block, levels } = space.shape;
  const isOff = priors.map(({ low, high }, j) => low === high && givenLambda[j] === 0);
  let count = 0;
  for (let a = 0; a < border + block; a++) {
    const reaching = isOff.filter((_, j) => space.diagonals[j * (border + block) + a] > 0);
    if (reaching.length === 0 ? !hasFreePrior : reaching.every(Boolean)) count += a < border ? 1 : levels;
  }
  return count;
}

export function readPriors(
  given: unknown,
  posterior: Posterior,
  scaleIsKnown: boolean,
): { lambdaPriors: LambdaPrior[]; scalePrior: ScalePrior; df: number; coefficientSd?: number; warnings: string[] } {
  const { lambda, scale, coefficients } = fieldsOf(
    "priors",
    given ?? {},
    ["lambda", "scale", "coefficients"],
    "an object",
  );
  const sd = coefficients === undefined ? undefined : fieldsOf("priors.coefficients", coefficients, ["sd"], "{ sd }");
  // Under a density of 1 / scale, residuals of 0 would leave the posterior improper.
  const isDegenerate = posterior.isExact && !scaleIsKnown && scale === undefined;
  const priors = lambdaPriors(lambda ?? (isDegenerate ? "fixed" : undefined), posterior);
  return {
    lambdaPriors: priors,
    scalePrior: scalePrior(isDegenerate ? "fixed" : scale, posterior, scaleIsKnown),
    df: Math.max(1, posterior.n - flatCount(posterior, priors, sd !== undefined)),
    warnings: isDegenerate
      ? ["the model fits the data exactly, so the scale is held and the draws differ only by rounding"]
      : [],
    coefficientSd: sd && checkPositive("priors.coefficients.sd", sd.sd),
  };
}
