import { InputError } from "../../data/errors.ts";
import type { VariationalOptions } from "../../methods/variational/index.ts";
import { CURVE_FLAGS, RESPONSE_FLAGS } from "../flags/model.ts";
import { choice, flag, group } from "../flags/parsers.ts";
import { type PriorFlags, priorFlags, priorsOf } from "../flags/priors.ts";
import type { Fitter } from "./fitter.ts";
import { fitOptions, statedModel } from "./stated.ts";

interface VariationalFlags {
  variational: boolean;
  vbMethod: VariationalOptions["method"];
  vbRefine: boolean;
  vbExpectation: VariationalOptions["expectation"];
  vbLambdaPrior: PriorFlags["lambdaPrior"];
  vbScalePrior: PriorFlags["scalePrior"];
  vbCoefficientSd: PriorFlags["coefficientSd"];
}

const entry = () => import("../../methods/variational/index.ts");

/** The command would otherwise spell a prior as the flag of `mcmc`. */
function withOwnFlags(error: unknown): never {
  if (!(error instanceof InputError)) throw error;
  throw new InputError(
    error.message
      .replace(/priors\.(lambda|scale)(\[\d+\])?/, "--vb-$1-prior")
      .replace('method "bayes"', "--vb-method bayes")
      .replace("priors.coefficients, as in { sd: 2 }", "--vb-coefficient-sd, such as 2"),
  );
}

export const variationalFitter: Fitter<VariationalFlags> = {
  title: "a variational fit",
  takes: ["x", "y", "weights", "lambda", "edf", "scale", "select", ...RESPONSE_FLAGS, ...CURVE_FLAGS],
  flags: () =>
    group("Variational fits", [
      flag("--variational", "approximate the posterior of mcmc, without sampling; the flags below imply it"),
      flag("--vb-refine", "take each marginal posterior from a grid of refits"),
      choice("--vb-method <name>", "bayes by default; likelihood has no priors", ["bayes", "likelihood"]),
      choice("--vb-expectation <rule>", "of a binomial likelihood; quadrature by default", ["quadrature", "bound"]),
      ...priorFlags("vb-"),
    ]),
  claims: ({ flags }) => Object.keys(flags).some((key) => /^(variational$|vb[A-Z])/.test(key)),

  async plan(request) {
    const { variational } = await entry();
    const { flags } = request;
    const { vbLambdaPrior: lambdaPrior, vbScalePrior: scalePrior, vbCoefficientSd: coefficientSd } = flags;
    const own = {
      method: flags.vbMethod,
      refine: flags.vbRefine,
      expectation: flags.vbExpectation,
      select: flags.select,
      priors:
        lambdaPrior || scalePrior || coefficientSd ? priorsOf({ lambdaPrior, scalePrior, coefficientSd }) : undefined,
    };
    const { model, ...stated } = statedModel(request);
    return {
      ...stated,
      fit(columns, run) {
        const { criterion: _, folds: __, seed: ___, ...shared } = fitOptions(flags, columns);
        return variational(model, columns, { ...shared, ...own, ...run }).catch(withOwnFlags);
      },
    };
  },

  load: async (saved) =>
    (saved as { model?: { variational?: unknown } }).model?.variational ? (await entry()).load(saved) : undefined,
};
