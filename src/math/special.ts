import { findRoot } from "./minimize.ts";

/** Stirling's series, after stepping up to where it is good to double precision. */
export function logGamma(value: number): number {
  let x = value;
  let product = 1;
  while (x < 15) product *= x++;
  const s = 1 / (x * x);
  const series = (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s / 1188)))) / x;
  return (x - 0.5) * Math.log(x) - x + 0.5 * Math.log(2 * Math.PI) + series - Math.log(product);
}

/** b₀ + a₁/(b₁ + a₂/(b₂ + …)), by Lentz's method. */
function continuedFraction(first: number, term: (index: number) => [a: number, b: number]): number {
  const tiny = 1e-300;
  let value = first || tiny;
  let upper = value;
  let lower = 0;
  for (let index = 1; index < 100_000; index++) {
    const [a, b] = term(index);
    lower = 1 / (b + a * lower || tiny);
    upper = b + a / upper || tiny;
    value *= upper * lower;
    if (!(Math.abs(upper * lower - 1) > 1e-15)) break;
  }
  return value;
}

/** P(X > x) for a χ² variable (Abramowitz and Stegun 6.5.29 and 6.5.31). */
export function chiSquaredTail(x: number, df: number): number {
  const a = df / 2;
  const z = x / 2;
  if (z <= 0) return 1;
  if (z === Infinity) return 0;
  const front = Math.exp(a * Math.log(z) - z - logGamma(a));
  if (z > a + 1) return front / continuedFraction(z + 1 - a, (i) => [i * (a - i), z + 1 - a + 2 * i]);
  let total = 0;
  for (let i = 1, term = 1 / a; term > 1e-17 * total; term *= z / (a + i++)) total += term;
  return 1 - front * total;
}

/** The regularized incomplete beta function (Abramowitz and Stegun 26.5.8). */
export function incompleteBeta(x: number, a: number, b: number): number {
  if (x <= 0) return 0;
  if (x > (a + 1) / (a + b + 2)) return 1 - incompleteBeta(1 - x, b, a);
  const front = Math.exp(a * Math.log(x) + b * Math.log1p(-x) + logGamma(a + b) - logGamma(a) - logGamma(b)) / a;
  const fraction = continuedFraction(1, (i) => {
    const m = i >> 1;
    const top = i % 2 ? -(a + m) * (a + b + m) : m * (b - m);
    return [(top * x) / ((a + i - 1) * (a + i)), 1];
  });
  return front / fraction;
}

/** Past this many degrees of freedom, t is normal to six digits. */
const NORMAL_DF = 1e7;

/** P(X > x) for an F variable. `denominatorDf` may be Infinity. */
export function fTail(x: number, numeratorDf: number, denominatorDf: number): number {
  if (denominatorDf > NORMAL_DF) return chiSquaredTail(x * numeratorDf, numeratorDf);
  return incompleteBeta(denominatorDf / (denominatorDf + numeratorDf * x), denominatorDf / 2, numeratorDf / 2);
}

/** The c with P(|T| ≤ c) = level, for Student's t. With infinite `df`, for the normal. */
export function criticalValue(level: number, df: number): number {
  return Math.exp(findRoot((logC) => 1 - level - fTail(Math.exp(2 * logC), 1, df), -20, 50));
}

export const factorial = (n: number): number => (n > 1 ? n * factorial(n - 1) : 1);

export const xLogX = (x: number): number => (x > 0 ? x * Math.log(x) : 0);
