import type { Option } from "commander";
import { openSaved } from "../../api/saved.ts";
import { InputError } from "../../data/errors.ts";
import { type Fit, load, type SavedFit } from "../../index.ts";
import { sharedModelFlags } from "../flags/model.ts";
import { spelt } from "../flags/parsers.ts";
import { coxFitter } from "./cox.ts";
import { densityFitter } from "./density.ts";
import type { Fitter, ModelPlan, Request } from "./fitter.ts";
import { forwardFitter } from "./forward.ts";
import { gamFitter } from "./gam.ts";
import { kernelFitter } from "./kernel.ts";
import { expectileFitter, quantileFitter } from "./levels.ts";
import { localFitter } from "./local.ts";
import { partialFitter } from "./partial.ts";
import { robustFitter } from "./robust.ts";
import { sandwichFitter } from "./sandwich.ts";
import { shapeFitter } from "./shape.ts";
import { smoothFitter } from "./smooth.ts";
import { sparseFitter, trendFitter } from "./sparse.ts";
import { variationalFitter } from "./variational.ts";
import { varyingFitter } from "./varying.ts";

/** The first that claims a request takes it, and the last two claim whatever is left. */
const FITTERS: Fitter[] = [
  localFitter,
  sandwichFitter,
  coxFitter,
  sparseFitter,
  trendFitter,
  forwardFitter,
  partialFitter,
  varyingFitter,
  shapeFitter,
  quantileFitter,
  expectileFitter,
  densityFitter,
  robustFitter,
  kernelFitter,
  variationalFitter,
  // With a formula, and without one.
  gamFitter,
  smoothFitter,
];

const ownFlags = (fitter: Fitter): Option[] => fitter.flags?.() ?? [];
const keysOf = (options: Option[]): string[] => options.map((option) => option.attributeName());

export const modelFlags = (): Option[] => [...sharedModelFlags(), ...FITTERS.flatMap(ownFlags)];

const IN_FORMULA: Record<string, string> = {
  x: "y ~ s(x)",
  y: "y ~ s(x)",
  basis: 's(x, basis="natural")',
  k: "s(x, k=20)",
  degree: "s(x, degree=2)",
  order: "s(x, order=1)",
  knots: "s(x, knots=c(10, 20, 30))",
  period: "s(x, period=c(0, 12))",
  adaptive: "s(x, adaptive=5)",
};

/** Refuses a flag that would otherwise be ignored. */
function checkFlags(fitter: Fitter, { formula, flags }: Request): void {
  const taken = [...fitter.takes, ...keysOf(ownFlags(fitter))];
  for (const key of keysOf(modelFlags()).filter((key) => Object.hasOwn(flags, key))) {
    if (formula !== undefined && IN_FORMULA[key])
      throw new InputError(`${spelt(key)} does not go with a formula; say it there, as in ${IN_FORMULA[key]}`);
    if (taken.includes(key)) continue;
    const owner = FITTERS.find((other) => keysOf(ownFlags(other)).includes(key));
    throw new InputError(`${spelt(key)} ${owner ? `is for ${owner.title}, and not` : "is not"} for ${fitter.title}`);
  }
}

export async function planModel(request: Request): Promise<ModelPlan> {
  const fitter = FITTERS.find(({ claims }) => claims(request)) as Fitter;
  checkFlags(fitter, request);
  return fitter.plan(request);
}

export async function loadModel(json: string): Promise<Fit> {
  const saved = openSaved(json).value as SavedFit;
  for (const fitter of FITTERS) {
    const fit = await fitter.load?.(saved);
    if (fit) return fit;
  }
  return load(saved);
}
