import { checkBoolean, checkChoice, checkInteger, checkNumber, checkPositive, reject } from "../../data/checks.ts";
import { type Column, isColumn, readNumbers } from "../../data/column.ts";
import { InputError } from "../../data/errors.ts";
import { checkLimit } from "../../data/limits.ts";
import { RUN_OPTIONS, type RunOptions } from "../../engine/run.ts";
import { LOCAL_KERNELS, type LocalKernelName } from "../../math/local/kernels.ts";
import { type Family, type FamilyOptions, isPlainGaussian, readFamily } from "../../model/families.ts";
import type { WidthRule } from "./widths.ts";

export const CRITERIA = ["cv", "gcv", "aic", "aicc"] as const;
export type Criterion = (typeof CRITERIA)[number];
export const SELECTORS = ["auto", "plug-in", "rule-of-thumb", "rsc", "refined", ...CRITERIA] as const;
export type Selector = (typeof SELECTORS)[number];

export const KERNEL_NAMES = Object.keys(LOCAL_KERNELS) as LocalKernelName[];
export const HIGHEST_DEGREE = 10;

export interface LocalOptions extends FamilyOptions, RunOptions {
  /** From 0 to 10. @default `derivative` + 1 */
  degree?: number;
  /** @default "epanechnikov" */
  kernel?: LocalKernelName;
  /** Half the width of the window, or the Gaussian's standard deviation; one for each covariate; or how to choose it. @default "auto" */
  bandwidth?: number | readonly number[] | Selector;
  /** Lets "rsc" or "refined" choose a bandwidth that changes along x. */
  variable?: boolean;
  /** In place of a bandwidth: the window is as wide as this many rows to each side. */
  neighbours?: number | "auto" | Criterion;
  /** In place of a bandwidth: the window holds this share of the rows. */
  span?: number | "auto" | Criterion;
  /** The derivative that the bandwidth is chosen for. @default 0 */
  derivative?: number;
  /** The stretch of x on which "rule-of-thumb", "rsc" and "refined" judge the fit. */
  interval?: readonly [number | Date, number | Date];
  /** Bins the rows on this many even points along each axis; false never does. @default only if the rows are many */
  bins?: number | readonly number[] | false;
  /** Refits that give less weight to large residuals, as in LOWESS. @default 0 */
  iterations?: number;
  /** Inverse variances, up to a factor. A row of weight 0 counts nowhere. */
  weights?: Column;
  /** Makes a binomial response a count of successes out of these. */
  trials?: Column | number;
  /** A known σ² or dispersion. */
  scale?: number;
  /** For messages, labels and tables of points. */
  names?: { x?: string; y?: string };
}

export const LOCAL_OPTIONS = [
  ...["degree", "kernel", "bandwidth", "variable", "neighbours", "span", "derivative", "interval", "bins"],
  ...["iterations", "family", "link", "theta", "weights", "trials", "scale", "names", ...RUN_OPTIONS],
];

/** A rule to use as it is, or a kind of rule and how to choose it. */
export type Wanted = { given: WidthRule } | { kind: WidthRule["kind"]; selector: Selector };

export interface Settings {
  degree: number;
  kernel: LocalKernelName;
  family: Family;
  wanted: Wanted;
  derivative: number;
  interval?: [number, number];
  bins?: number[] | false;
  iterations: number;
  /** Given, or 1 for a family that fixes it. */
  scale?: number;
}

function perAxis(name: string, value: unknown, axes: number, check: (name: string, value: unknown) => number) {
  if (!isColumn(value)) return Array<number>(axes).fill(check(name, value));
  if (value.length !== axes) reject(name, value, axes === 1 ? "one number" : "one number, or one for each covariate");
  return Array.from(value as ArrayLike<unknown>, (own, axis) => check(`${name}[${axis}]`, own));
}

export function readLambda(kind: WidthRule["kind"], name: string, value: unknown, axes: number): number[] {
  if (kind === "neighbours") return perAxis(name, value, 1, (own, k) => checkInteger(own, k, 1));
  if (kind !== "span") return perAxis(name, value, axes, checkPositive);
  return perAxis(name, value, 1, (own, f) => checkNumber(own, f, "above 0 and at most 1", (v) => v > 0 && v <= 1));
}

function readWanted(options: LocalOptions, axes: number): Wanted {
  const [name = "bandwidth", other] = (["bandwidth", "neighbours", "span"] as const).filter(
    (key) => options[key] !== undefined,
  );
  if (other) throw new InputError(`${name} and ${other} were both given; give one of them`);
  const value = options[name] ?? "auto";
  if (checkBoolean("variable", options.variable ?? false)) {
    if (name === "bandwidth" && (value === "auto" || value === "refined" || value === "rsc"))
      return { kind: "variable", selector: value === "rsc" ? value : "refined" };
    throw new InputError('variable needs bandwidth "refined" or "rsc"');
  }
  const kind = name === "bandwidth" ? "constant" : name;
  if (typeof value !== "string") return { given: { kind, lambda: readLambda(kind, name, value, axes) } };
  return {
    kind,
    selector: checkChoice<Selector>(name, value, name === "bandwidth" ? SELECTORS : ["auto", ...CRITERIA]),
  };
}

function readInterval(interval: unknown): [number, number] {
  const ends = isColumn(interval) ? readNumbers("interval", interval).values : [];
  return ends.length === 2 && ends[0] < ends[1] ? [ends[0], ends[1]] : reject("interval", interval, "[low, high]");
}

function readBins(value: unknown, axes: number, degree: number): number[] {
  const bins = perAxis("bins", value, axes, (name, count) => checkInteger(name, count, degree + 2));
  checkLimit("bins", bins[0] * (bins[1] ?? 1));
  return bins;
}

/** Refuses a selector that has no formula for the fit. */
function checkSelector({ wanted, family, degree, derivative, interval }: Settings, axes: number): void {
  const selector = "selector" in wanted ? wanted.selector : undefined;
  const isFormula = ["rule-of-thumb", "rsc", "refined"].includes(selector ?? "");
  if (axes > 1 && (isFormula || selector === "plug-in" || derivative > 0 || interval))
    throw new InputError('with two covariates the bandwidth is for the surface itself: give it, or use "auto" or "cv"');
  if (selector === "plug-in" && (degree > 1 || derivative > 0 || !isPlainGaussian(family)))
    throw new InputError('bandwidth "plug-in" is for the curve of a Gaussian local line; use "refined"');
  if (selector?.startsWith("aic") && !family.saturated)
    throw new InputError(`"${selector}" needs a likelihood, which family "${family.name}" lacks; use "gcv"`);
  const suitsDerivative = isFormula || (selector === "auto" && "kind" in wanted && wanted.kind === "constant");
  if (derivative > 0 && selector && !suitsDerivative)
    throw new InputError('that choice is for the curve itself; for a derivative use bandwidth "refined"');
  if (interval && !isFormula && !(suitsDerivative && derivative > 0))
    throw new InputError('interval is for bandwidth "rule-of-thumb", "rsc" or "refined"');
}

export function readSettings(options: LocalOptions, axes: number): Settings {
  const derivative = checkInteger("derivative", options.derivative ?? 0, 0, 5);
  const degree = checkInteger("degree", options.degree ?? derivative + 1, derivative, HIGHEST_DEGREE);
  const family = readFamily(options);
  const iterations = checkInteger("iterations", options.iterations ?? 0, 0, 100);
  if (iterations > 0 && !isPlainGaussian(family))
    throw new InputError('robust iterations are for family "gaussian" with the identity link');
  const known = family.scale === "known" ? 1 : undefined;
  const settings: Settings = {
    degree,
    kernel: checkChoice("kernel", options.kernel ?? "epanechnikov", KERNEL_NAMES),
    family,
    wanted: readWanted(options, axes),
    derivative,
    interval: options.interval === undefined ? undefined : readInterval(options.interval),
    bins: options.bins === undefined || options.bins === false ? options.bins : readBins(options.bins, axes, degree),
    iterations,
    scale: options.scale === undefined ? known : checkPositive("scale", options.scale),
  };
  checkSelector(settings, axes);
  return settings;
}
