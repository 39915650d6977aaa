// The flags that state a model, where more than one fitter may take them. A fitter's own are in its file.
import type { Option } from "commander";
import { BASIS_NAMES } from "../../basis/smooth-basis.ts";
import { parseDate } from "../../files/dates.ts";
import { OPTIMIZER_NAMES } from "../../fit/additive/optimizers.ts";
import { CRITERION_NAMES } from "../../fit/options.ts";
import type { GamOptions, SmoothOptions } from "../../index.ts";
import { LINKS } from "../../kernels/links.ts";
import { FAMILY_NAMES } from "../../model/families.ts";
import { choice, expected, flag, group, number, oneOrMore, type Parser } from "./parsers.ts";

export const CURVE_FLAGS = ["basis", "k", "degree", "order", "knots", "period", "adaptive"] as const;
export const RESPONSE_FLAGS = ["family", "link", "theta", "trials", "offset", "ar1", "ar1Group"] as const;
export const SMOOTHNESS_FLAGS = ["criterion", "folds", "lambda", "edf", "scale", "select", "optimizer"] as const;

export interface ModelFlags
  extends Pick<SmoothOptions, (typeof CURVE_FLAGS)[number]>,
    Pick<GamOptions, "family" | "link" | "theta" | "select" | "optimizer">,
    Pick<GamOptions, "criterion" | "lambda" | "edf" | "scale" | "seed"> {
  x?: string;
  y?: string;
  weights?: string;
  subject?: string;
  trials?: string;
  offset?: string;
  /** ρ, or true to estimate it. */
  ar1?: number | true;
  ar1Group?: string;
  /** A count, or a column's name. */
  folds?: number | string;
}

const lambda: Parser<number | null> = (text) => (text === "auto" ? null : number(text));
const folds: Parser<number | string> = (text) => (/^-?[\d.]+$/.test(text) ? number(text) : text);
const knots: Parser<string | number[]> = (text) => (/^[a-z]+$/i.test(text) ? text : text.split(",").map(number));

const correlation: Parser<number> = (text) =>
  text.trim() !== "" && Math.abs(+text) < 1 ? +text : expected("between -1 and 1, or left out to be estimated");

export const numberOrDate: Parser<number | Date> = (text) =>
  /^\d{4}-/.test(text) ? new Date(parseDate(text, "dmy")) : number(text);

function period(text: string): (number | Date)[] {
  const ends = text.split(",").map(numberOrDate);
  return ends.length === 2 && +ends[0] < +ends[1] ? ends : expected("a start and a later end, such as 0,12");
}

export const sharedModelFlags = (): Option[] => [
  ...group("Columns", [
    flag("-x, --x <column>", "the covariate: numbers or dates"),
    flag("-y, --y <column>", "the response; a file of two columns needs neither flag"),
    flag("-w, --weights <column>", "inverse variances, up to a factor"),
    flag("--subject <column>", "whose row it is, in a model of repeated measures"),
  ]),
  ...group("Response", [
    flag("--family <name>", `${FAMILY_NAMES.join(", ")}; gaussian by default`),
    choice("--link <name>", "by default the family's usual one", Object.keys(LINKS)),
    flag("--theta <value>", "of negative-binomial; estimated by default", number),
    flag("--trials <column>", "makes a binomial response a count of successes out of these"),
    flag("--offset <column>", "added to the linear predictor"),
    flag("--ar1 [rho]", "AR(1) errors in the order of the rows; with no value, ρ is estimated", correlation),
    flag("--ar1-group <column>", "a series of its own for each label; implies --ar1"),
  ]),
  ...group("The curve of --x and --y (a formula has these inside s())", [
    choice("--basis <name>", "pspline by default", BASIS_NAMES),
    flag("-k, --k <count>", "basis functions; by default as many as the data ask for", oneOrMore(number)),
    flag("--degree <0-5>", "of the spline; 3 by default", oneOrMore(number)),
    flag("--order <1-4>", "of the penalty; 2 by default, and 1,2 is the double penalty", oneOrMore(number)),
    flag("--knots <placing>", "uniform, quantile, all, or a list such as 10,20,30", knots),
    flag("--period <start,end>", "makes the curve cyclic, joining up at these two values", period),
    flag("--adaptive <count>", "lets the smoothness change along x, with this many λ", number),
  ]),
  ...group("Smoothness", [
    choice("--criterion <name>", "what λ minimizes; reml by default", CRITERION_NAMES),
    flag("--folds <count|column>", "cross-validate on random folds, or on a column's labels", folds),
    flag("--lambda <value>", "a given λ; or one for each penalty, such as 10,auto", oneOrMore(lambda)),
    flag("--edf <value>", "the λ that gives these effective degrees of freedom", number),
    flag("--scale <value>", "a known σ², which ubre needs", number),
    flag("--select", "let each smooth shrink to nothing"),
    choice("--optimizer <name>", "of the search for λ; newton by default", OPTIMIZER_NAMES),
  ]),
];
