import { InputError } from "./errors.ts";

/** The largest input of each kind. docs/limitations.md lists them. */
const LIMITS = {
  rows: 100_000_000,
  k: 10_000,
  knots: 10_000_000,
  "dense coefficients": 3000,
  "functions in a subject's curve": 100,
  "adaptive variances": 200,
  "thin plate functions": 1000,
  "thin plate knots": 2000,
  bins: 100_000,
  "rows of a SiZer map": 1000,
  "points of a SiZer map": 10_000,
  replicates: 10_000_000,
  draws: 10_000_000,
  chains: 10_000,
  "steps of a chain": 100_000_000,
  "basis functions in a chain": 1000,
  series: 10_000_000,
  "values of λ": 10_000_000,
  "levels of tau": 1000,
  "functions under a shape": 1000,
  "functions of a varying coefficient": 200,
  "coefficients of a sparse model": 600,
  "points of a trend filter": 10_000,
  folds: 10_000,
  points: 100_000_000,
  "numbers in one result": 500_000_000,
} as const;

/** Refuses a size past its limit. Call it before allocating. */
export function checkLimit(kind: keyof typeof LIMITS, size: number): void {
  if (size <= LIMITS[kind]) return;
  const [asked, limit] = [size, LIMITS[kind]].map((count) => count.toLocaleString("en-US"));
  throw new InputError(`${kind === "k" ? `k = ${asked} is` : `${asked} ${kind} are`} past the limit of ${limit}`);
}
