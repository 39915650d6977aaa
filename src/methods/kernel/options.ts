// The options of a kernel machine, and which loss they and the response ask for.
import type { GamOptions } from "../../api/fit-model.ts";
import { checkChoice, checkNumber, checkPositive } from "../../data/checks.ts";
import { isMissing, type Value } from "../../data/column.ts";
import { InputError, quote } from "../../data/errors.ts";
import { codeLevels, findLevels, holdsLabels } from "../../model/additive/variables.ts";
import { SELECTORS, type Selector } from "./selectors.ts";

const LOSS_NAMES = ["squared", "hinge", "quantile", "epsilon", "huber"] as const;
export type LossName = (typeof LOSS_NAMES)[number];

export interface KernelMachineOptions extends Omit<GamOptions, "select" | "optimizer"> {
  /** `tau`, `epsilon` and `delta` each imply their own. @default "hinge" for two labels, 0 and 1, or −1 and 1; else "squared" */
  loss?: LossName;
  /** Of the quantile loss: the share of y below the fit. @default 0.5 */
  tau?: number;
  /** Of the ε-insensitive loss: residuals up to this size cost nothing. @default half their robust standard deviation */
  epsilon?: number;
  /** Of Huber's loss: residuals past this size cost only linearly. @default 1.345 robust standard deviations */
  delta?: number;
  /** Under squared error, takes the largest λ that leaves no signal in the residuals, in place of the criterion's. */
  selector?: Selector;
}

export const OWN_OPTIONS = ["loss", "tau", "epsilon", "delta", "selector"] as const;

/** A loss whose width may still wait for the data. */
export type LossRequest = Pick<KernelMachineOptions, "tau" | "epsilon" | "delta"> & {
  name: Exclude<LossName, "squared">;
};

export type Label = string | number | boolean;

const PARAMETERS = { tau: "quantile", epsilon: "epsilon", delta: "huber" } as const;
const ONLY_SQUARED = ["family", "link", "theta", "trials", "ar1", "scale", "selector"] as const;

function holdsClasses(cells: ArrayLike<Value>): boolean {
  if (holdsLabels(cells)) return true;
  const seen = new Set<Value>();
  for (let i = 0; i < cells.length && seen.size < 3; i++) if (!isMissing(cells[i])) seen.add(cells[i]);
  return seen.size === 2 && seen.has(1) && (seen.has(0) || seen.has(-1));
}

export function refuseUnder(loss: string, options: KernelMachineOptions): void {
  const stray = ONLY_SQUARED.find((name) => options[name] !== undefined && options[name] !== false);
  if (stray) throw new InputError(`${stray} is not for loss "${loss}"`);
  if (options.criterion !== undefined && options.criterion !== "cv")
    throw new InputError(`criterion is ${quote(options.criterion)}, but loss "${loss}" has no likelihood; use "cv"`);
}

/** Undefined for squared error or a family. `response` is read only if the options leave the loss open. */
export function readLoss(
  options: KernelMachineOptions,
  response: () => { cells: ArrayLike<Value>; asFactor?: boolean },
): LossRequest | undefined {
  const given = Object.entries(PARAMETERS).filter(([name]) => options[name as keyof typeof PARAMETERS] !== undefined);
  const isClassifier = (): boolean => {
    if (options.family !== undefined || options.selector !== undefined) return false;
    const { cells, asFactor } = response();
    return asFactor || holdsClasses(cells);
  };
  const name = checkChoice("loss", options.loss ?? given[0]?.[1] ?? (isClassifier() ? "hinge" : "squared"), LOSS_NAMES);
  for (const [parameter, owner] of given)
    if (owner !== name) throw new InputError(`${parameter} is for loss "${owner}", but the loss is "${name}"`);
  if (name === "squared") {
    if (options.loss !== undefined && (options.family ?? "gaussian") !== "gaussian")
      throw new InputError(`family ${quote(options.family)} is a loss of its own; leave out loss`);
    return undefined;
  }
  refuseUnder(name, options);
  const { tau, epsilon, delta } = options;
  if (tau !== undefined) checkNumber("tau", tau, "between 0 and 1, such as 0.9", (value) => value > 0 && value < 1);
  if (epsilon !== undefined) checkNumber("epsilon", epsilon, "a finite number, at least 0", (value) => value >= 0);
  if (delta !== undefined) checkPositive("delta", delta);
  return { name, tau, epsilon, delta };
}

export function readSelector(options: KernelMachineOptions): Selector | undefined {
  if (options.selector === undefined) return undefined;
  const selector = checkChoice("selector", options.selector, SELECTORS);
  const rival = (["lambda", "edf"] as const).find((name) => options[name] !== undefined);
  if (rival) throw new InputError(`${rival} and selector were both given; give one of them`);
  if ((options.family ?? "gaussian") !== "gaussian" || (options.link ?? "identity") !== "identity")
    throw new InputError(`selector "${selector}" needs family "gaussian" with link "identity"`);
  return selector;
}

/** The first class in sorted order is −1, and the second 1. */
export function readClasses(name: string, cells: ArrayLike<Value>): { classes: Label[]; y: Float64Array } {
  const levels = findLevels(cells, name);
  if (levels.length !== 2) {
    const advice = levels.length > 2 && Number.isFinite(Number(levels[0])) ? ", and a regression needs numbers" : "";
    throw new InputError(`${name} has the values ${quote(levels)}; a classifier needs 2${advice}`);
  }
  const codes = codeLevels(cells, levels);
  const classes = levels.map((level, code): Label => {
    const cell = cells[codes.indexOf(code)];
    return typeof cell === "number" || typeof cell === "boolean" ? cell : level;
  });
  return { classes, y: codes.map((code) => 2 * code - 1) };
}
