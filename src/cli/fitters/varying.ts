import { InputError } from "../../data/errors.ts";
import { term } from "../../index.ts";
import type { VaryingOptions } from "../../methods/longitudinal/index.ts";
import { describeSpec } from "../../model/formula/description.ts";
import type { ModelFlags } from "../flags/model.ts";
import { choice, flag, group, type Parser } from "../flags/parsers.ts";
import type { Fitter } from "./fitter.ts";
import { columnOf, requestsFor } from "./stated.ts";

interface VaryingFlags extends Pick<VaryingOptions, "constant" | "keep" | "jackknife"> {
  varying: string[];
  varyingMethod: VaryingOptions["method"];
  selectRule: Exclude<VaryingOptions["select"], boolean>;
}

const names: Parser<string[]> = (text) => text.split(",").filter((name) => name !== "");

export const varyingFitter: Fitter<VaryingFlags> = {
  title: "a varying-coefficient model",
  // --select-rule and --jackknife are declared by the fitter of partially linear models.
  takes: [
    "x",
    "y",
    "subject",
    "weights",
    "k",
    "degree",
    "knots",
    "lambda",
    "folds",
    "select",
    "selectRule" as keyof ModelFlags,
    "jackknife" as keyof ModelFlags,
  ],
  flags: () =>
    group("Varying coefficients, with --x as the time", [
      flag("--varying <columns>", "covariates whose effects change with time, such as age,sex; needs --subject", names),
      flag("--constant <columns>", "covariates whose effects do not", names),
      choice("--varying-method <name>", "joint by default, or basis with --select", ["joint", "basis", "component"]),
      flag("--keep <columns>", "covariates that --select leaves alone, here or with --partial", names),
    ]),
  claims: ({ flags }) => flags.varying !== undefined,

  async plan({ formula, flags }) {
    const { x: time, y: response, subject, varying: covariates = [], constant = [], keep, lambda, seed, folds } = flags;
    if (formula !== undefined || time === undefined || response === undefined || subject === undefined)
      throw new InputError("--varying needs --x for the time, --y and --subject, and takes no formula");
    const { varyingCoefficients } = await import("../../methods/longitudinal/index.ts");
    const basis = { k: flags.k, degree: flags.degree, knots: flags.knots } as Pick<
      VaryingOptions,
      "k" | "degree" | "knots"
    >;
    const choices = {
      keep,
      lambda,
      seed,
      folds,
      jackknife: flags.jackknife,
      method: flags.varyingMethod,
      select: flags.selectRule ?? flags.select,
    };
    const options = { response, time, subject, covariates, constant, ...basis, ...choices };
    const terms = [term.s(time), ...covariates.map((by) => term.s(time, { by })), ...constant];
    return {
      // The reports treat a model with a formula as one of several terms.
      description: {
        ...describeSpec({ response, terms }),
        formula: `${response} ~ ${[`s(${time})`, ...covariates.map((by) => `s(${time}):${by}`), ...constant].join(" + ")}`,
      },
      columns: [
        ...requestsFor("number", response, flags.weights),
        ...requestsFor("quantity", time),
        ...requestsFor("any", ...covariates, ...constant),
        ...requestsFor("text", subject, folds),
      ],
      fit: (columns, run) =>
        varyingCoefficients(columns, { ...options, weights: columnOf(columns, flags.weights), ...run }),
    };
  },
};
