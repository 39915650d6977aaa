/** One model on the path of a forward selection. */
export interface SelectionStep {
  /** What entered, such as "age" or "s(age)". The first step is the starting model, "(start)". */
  term: string;
  /** Before it entered: for a linear term the root of its score χ², and for a curve the z of its variance. */
  score: number;
  /** −2 times the marginal log-likelihood, plus what the rule charges. The lowest is the chosen model's. */
  criterion: number;
  edf: number;
  /** The rows that have every predictor so far. */
  n: number;
  /** False for the steps past the chosen model. */
  kept: boolean;
}
