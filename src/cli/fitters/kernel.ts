import type { KernelMachineOptions } from "../../methods/kernel/index.ts";
import { CURVE_FLAGS, RESPONSE_FLAGS } from "../flags/model.ts";
import { choice, flag, group, number } from "../flags/parsers.ts";
import type { Fitter, Request } from "./fitter.ts";
import { columnsOfModel, fitOptions, type Stated, statedModel } from "./stated.ts";

type KernelFlags = Pick<KernelMachineOptions, "loss" | "tau" | "epsilon" | "delta" | "selector">;

async function statedMachine(request: Request<KernelFlags>): Promise<Stated> {
  const { formula, flags } = request;
  // Classes may be labels, as a binomial response's may.
  if (formula === undefined)
    return statedModel(flags.loss === "hinge" ? { ...request, flags: { ...flags, family: "binomial" } } : request);
  const { describeMachine } = await import("../../methods/kernel/basis/formula.ts");
  const description = describeMachine(formula);
  return { model: formula, description, columns: columnsOfModel(description, flags) };
}

export const kernelFitter: Fitter<KernelFlags> = {
  title: "a kernel machine",
  takes: ["x", "y", "weights", ...RESPONSE_FLAGS, ...CURVE_FLAGS, "criterion", "folds", "lambda", "edf", "scale"],
  flags: () =>
    group("A kernel machine, by one of these or by kernel() in the formula", [
      choice("--loss <name>", "hinge classifies", ["squared", "hinge", "quantile", "epsilon", "huber"]),
      flag("--tau <share>", "of the quantile loss; 0.5 by default", number),
      flag("--epsilon <width>", "of the ε-insensitive loss; from the residuals by default", number),
      flag("--delta <width>", "of Huber's loss; from the residuals by default", number),
      choice("--selector <name>", "the largest λ that leaves no signal in the residuals", ["pic", "cic"]),
    ]),
  claims: ({ formula = "", flags: { loss, tau, epsilon, delta, selector } }) =>
    /(?<![\w.`])kernel\s*\(/.test(formula) || [loss, tau, epsilon, delta, selector].some((own) => own !== undefined),

  async plan(request) {
    const { kernelMachine } = await import("../../methods/kernel/index.ts");
    const { flags } = request;
    const { loss, tau, epsilon, delta, selector } = flags;
    const { model, ...stated } = await statedMachine(request);
    return {
      ...stated,
      fit: (columns, run) =>
        kernelMachine(model, columns, { ...fitOptions(flags, columns), loss, tau, epsilon, delta, selector, ...run }),
    };
  },

  load: async (saved) =>
    saved.kind === "kernel" ? (await import("../../methods/kernel/index.ts")).load(saved) : undefined,
};
