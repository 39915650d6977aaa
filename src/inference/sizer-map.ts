/** "neither" has data enough, but no significant sign. */
export type SizerSign = "up" | "down" | "neither" | "sparse";

/** One smoothness. Its arrays have a value for each point of the map. */
export interface SizerRow {
  edf: number;
  lambda: number;
  /** The derivative on the scale of the link, and its standard error. */
  estimate: Float64Array;
  se: Float64Array;
  /** The standard errors that make a sign significant. */
  multiplier: number;
  sign: SizerSign[];
}

/** Plain data. */
export interface SizerMap {
  covariate: string;
  /** Increasing. Dates are counted in days since 1970. */
  at: Float64Array;
  dates: boolean;
  derivative: number;
  level: number;
  /** From the smoothest to the roughest. */
  rows: SizerRow[];
  /** That of the fit that the map was made from. */
  chosenEdf: number;
  warnings: string[];
}
