// The first two derivatives of log Γ, by their asymptotic series after stepping up to where those are exact.

export function digamma(value: number): number {
  let x = value;
  let below = 0;
  while (x < 15) below += 1 / x++;
  const s = 1 / (x * x);
  return Math.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s / 132)))) - below;
}

export function trigamma(value: number): number {
  let x = value;
  let below = 0;
  while (x < 15) below += 1 / (x++) ** 2;
  const s = 1 / (x * x);
  return (1 + 0.5 / x + s * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s * (1 / 30 - (5 * s) / 66))))) / x + below;
}
