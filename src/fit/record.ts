// What a fit reports, as plain data.
import type { CriterionName } from "./options.ts";

export interface TermSummary {
  label: string;
  /** Basis functions before centring. */
  k: number;
  edf: number;
  /** One for each of the term's penalties. */
  lambda: number[];
  /** Whether an estimated λ ran off to 0 or ∞. That is a normal answer, but its value then means little. */
  atBoundary: boolean;
  knots: number[];
  /** Of an adaptive term: the λ that holds at each of some values of x, with Dates in days. */
  local?: { at: number[]; lambda: number[] };
  /** Of a random term: the standard deviation of its first effect, and the covariance of one level's effects. */
  sd?: number;
  covariance?: number[][];
  /** Of a curve for each subject: what each λ penalizes, its variance scale/λ, and its effective dimension. These add up to `edf`. */
  components?: { name: string; variance: number; edf: number }[];
}

export const isRandom = ({ covariance, components }: TermSummary): boolean => Boolean(covariance ?? components);

export interface FitDiagnostics {
  /** Where the search's batch ran. The fit itself is always finished in float64. */
  backend: "gpu" | "cpu";
  reason: string;
  converged: boolean;
  /** Rows left out because a value was missing. */
  droppedRows: number;
  warnings: string[];
}

export interface FitRecord {
  response: string;
  family: string;
  link: string;
  n: number;
  lambda: number[];
  edf: number;
  scale: number;
  scaleIsKnown: boolean;
  deviance: number;
  nullDeviance: number;
  logLik: number;
  aic: number;
  criterion: { name: CriterionName; value: number };
  /** Of a negative binomial family, and of AR(1) errors. */
  theta?: number;
  rho?: number;
  terms: TermSummary[];
  diagnostics: FitDiagnostics;
}
