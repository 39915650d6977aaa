import { InputError } from "../../data/errors.ts";
import type { PartiallyLinearOptions } from "../../methods/longitudinal/index.ts";
import type { ModelDescription } from "../../model/formula/description.ts";
import { describeFormula } from "../../model/formula/formula.ts";
import type { ModelFlags } from "../flags/model.ts";
import { choice, flag, group, number, oneOrMore, type Parser } from "../flags/parsers.ts";
import type { Fitter } from "./fitter.ts";
import { columnsOfModel, requestsFor } from "./stated.ts";

interface PartialFlags extends Pick<PartiallyLinearOptions, "bandwidth" | "trim" | "jackknife" | "keep"> {
  partial: boolean;
  selectRule: "scad" | "lasso";
}

const USAGE = '--partial needs --subject, and a formula with one bare s() of the time, as in "y ~ s(time) + age * sex"';

const bandwidth: Parser<number | number[] | string> = (text) =>
  /^[a-z][a-z-]*$/.test(text) ? text : oneOrMore(number)(text);

function timeOf({ terms }: ModelDescription): string | undefined {
  const [curve, other] = terms.filter(({ kind }) => kind !== "linear");
  const isBare = !other && curve?.kind === "smooth" && !curve.by && Object.keys(curve.options).length === 0;
  return isBare && "column" in curve.x.expression ? curve.x.expression.column : undefined;
}

export const partialFitter: Fitter<PartialFlags> = {
  title: "a partially linear model",
  // --keep is declared by the fitter of varying coefficients.
  takes: ["subject", "select", "lambda", "criterion", "folds", "keep" as keyof ModelFlags],
  flags: () =>
    group("A partially linear model of repeated measures", [
      flag("--partial", 'a local linear baseline and linear terms, as in "y ~ s(time) + age"; needs --subject'),
      flag("--bandwidth <value>", "of the baseline: a number, cv, or by default plug-in; see also --local", bandwidth),
      flag("--trim <share>", "of the rows, the latest, that shape the baseline but not the coefficients", number),
      flag("--jackknife", "standard errors from leaving each subject out, which is the default up to 1,000 subjects"),
      flag("--no-jackknife", "the plain sandwich in their place"),
      choice("--select-rule <rule>", "how --select drops covariates, here or with --varying; scad by default", [
        "scad",
        "one-step",
        "lasso",
      ]),
    ]),
  claims: ({ flags }) => !!flags.partial,

  async plan({ formula, flags }) {
    const description = formula === undefined ? undefined : describeFormula(formula);
    const [time, subject] = [description && timeOf(description), flags.subject];
    if (!description || time === undefined || subject === undefined) throw new InputError(USAGE);
    const { fitDescribed } = await import("../../methods/longitudinal/partial/partially-linear.ts");
    const { bandwidth, trim, jackknife, lambda, criterion, folds, seed, keep, select, selectRule = select } = flags;
    const tuning = { bandwidth, trim, jackknife, lambda, criterion, folds, seed, keep, select: selectRule };
    const options = { time, subject, ...tuning } as Omit<PartiallyLinearOptions, "response" | "covariates">;
    const linear = { ...description, terms: description.terms.filter(({ kind }) => kind === "linear") };
    return {
      description,
      columns: [...columnsOfModel(description, {}), ...requestsFor("text", subject, folds)],
      fit: (columns, run) => fitDescribed(linear, columns, { ...options, ...run }),
    };
  },
};
