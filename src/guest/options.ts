import type { Basis } from "../basis/basis.ts";
import { buildBasis } from "../basis/kinds.ts";
import { hasFixedSize, readTerm, specFor, TERM_OPTIONS, type TermOptions } from "../basis/options.ts";
import { checkChoice, checkInteger, checkLevel, checkOptionNames, reject } from "../data/checks.ts";
import { InputError } from "../data/errors.ts";
import { checkPenaltyUnits } from "../fit/curve-fit.ts";
import { type Choice, type ChoiceOptions, readChoice } from "../fit/options.ts";

/** ML needs the host's centring of the basis, and cross-validation another pass over the rows for each λ. */
const CRITERIA = ["reml", "gcv", "ubre", "aic", "aicc"] as const;

export interface SmootherOptions extends Pick<TermOptions, "basis" | "k" | "degree" | "order"> {
  /** What the basis spans. Rows outside it are left out, and counted. */
  range: readonly [number, number];
  /** The host never sees x, so knots cannot follow its quantiles. @default "uniform" */
  knots?: ArrayLike<number> | "uniform";
  /** What λ minimizes. "ubre" needs a known `scale`. @default "reml" */
  criterion?: (typeof CRITERIA)[number];
  /** A known σ². */
  scale?: number;
  /** Of the pointwise band. @default 0.95 */
  level?: number;
  /** The curve is evaluated at this many even points of the range. @default 200 */
  points?: number;
  /** The most rows in one recording, up to 2²⁴. Each takes about 6 bytes on the device. @default 1048576 */
  maxRows?: number;
  /** Starts the label of every GPU object. @default "splinery" */
  label?: string;
}

/** With neither, the criterion chooses λ. */
export type LambdaOptions = Pick<ChoiceOptions, "lambda" | "edf">;

export interface Settings extends Required<Pick<SmootherOptions, "level" | "points" | "maxRows" | "label">> {
  basis: Basis;
  /** With every λ open. */
  choice: Choice;
}

/** Float32 counts no further. */
const MOST_ROWS = 2 ** 24;
/** As far as the accuracy of the kernels is tested. */
const MOST_FUNCTIONS = 400;
const MOST_POINTS = 2 ** 16;

function readBasis(options: SmootherOptions): Basis {
  const term = readTerm({ ...options, knots: options.knots ?? "uniform" });
  if (!term.range) reject("range", options.range, "[low, high], since the host never sees x");
  if (term.knots === "quantile" || term.knots === "all") {
    reject("knots", term.knots, '"uniform" or an array, since the host never sees x');
  }
  if (!hasFixedSize(term)) reject("k", options.k, "given, since the host never sees the rows");
  const spec = specFor(term, "x", new Float64Array(0), term.range);
  const edges = spec.breaks.map(Math.fround);
  const isResolved = (edge: number, i: number): boolean =>
    Math.abs(edge) < 1e37 && (i === 0 || edge - edges[i - 1] > 1e-37);
  if (!edges.every(isResolved)) {
    throw new InputError(`float32 cannot tell the knots in [${term.range.join(", ")}] apart; shift or rescale x`);
  }
  const basis = buildBasis(spec);
  checkInteger("k", basis.size, 1, MOST_FUNCTIONS);
  checkPenaltyUnits(basis, "x");
  return basis;
}

export function readSettings(options: SmootherOptions): Settings {
  checkOptionNames(options, [...TERM_OPTIONS, "criterion", "scale", "level", "points", "maxRows", "label"]);
  const { criterion = "reml", scale, points = 200, maxRows = 2 ** 20, label = "splinery" } = options;
  const basis = readBasis(options);
  return {
    basis,
    choice: readChoice({ criterion: checkChoice("criterion", criterion, CRITERIA), scale }, basis.penalties.length),
    level: checkLevel(options.level),
    points: checkInteger("points", points, 2, MOST_POINTS),
    maxRows: checkInteger("maxRows", maxRows, 1, MOST_ROWS),
    label: typeof label === "string" ? label : reject("label", label, "a string"),
  };
}

export function readLambda(options: LambdaOptions, { basis, choice }: Settings): Choice {
  checkOptionNames(options, ["lambda", "edf"]);
  return readChoice({ ...options, criterion: choice.criterion, scale: choice.scale }, basis.penalties.length);
}
