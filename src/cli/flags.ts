// The flags of `splinery fit`. Those that the library checks at once are only parsed here.
import { type Command, InvalidArgumentError, Option } from "commander";
import { BASIS_NAMES } from "../basis/smooth-basis.ts";
import { DATE_ORDERS, parseDate } from "../files/dates.ts";
import type { DecimalMark } from "../files/numbers.ts";
import type { ReadOptions } from "../files/table.ts";
import { OPTIMIZERS } from "../fit/additive/optimizers.ts";
import { CRITERION_NAMES } from "../fit/options.ts";
import type { BootstrapOptions, EngineOptions, GamOptions, SmoothOptions } from "../index.ts";
import type { BandKind } from "../inference/band.ts";
import { BOOTSTRAP_METHODS } from "../inference/problem.ts";
import { LINKS } from "../kernels/links.ts";
import { FAMILY_NAMES } from "../model/families.ts";

export interface FitFlags
  extends ReadOptions,
    Pick<SmoothOptions, "basis" | "k" | "degree" | "order" | "knots" | "period">,
    Pick<GamOptions, "family" | "link" | "theta" | "select" | "optimizer">,
    Pick<GamOptions, "criterion" | "lambda" | "edf" | "scale" | "seed">,
    Pick<BootstrapOptions, "method" | "blockLength">,
    Pick<EngineOptions, "backend"> {
  x?: string;
  y?: string;
  weights?: string;
  trials?: string;
  offset?: string;
  /** ρ, or true to estimate it. */
  ar1?: number | true;
  ar1Group?: string;
  /** A count, or a column's name. */
  folds?: number | string;
  cluster?: string;
  bootstrap?: number;
  band: BandKind;
  level: number;
  points?: number;
  sweep?: number;
  out?: string;
  plot?: string;
  save?: string;
  json?: boolean;
}

type Parser<T> = (text: string) => T;

function expected(rule: string): never {
  throw new InvalidArgumentError(`It must be ${rule}.`);
}

const number: Parser<number> = (text) => (text.trim() !== "" && Number.isFinite(+text) ? +text : expected("a number"));

function wholeNumber(low: number, high: number): Parser<number> {
  const rule = `a whole number from ${low} to ${high.toLocaleString("en-US")}`;
  return (text) =>
    text.trim() !== "" && Number.isInteger(+text) && +text >= low && +text <= high ? +text : expected(rule);
}

function oneOrMore<T>(parse: Parser<T>): Parser<T | T[]> {
  return (text) => (text.includes(",") ? text.split(",").map(parse) : parse(text));
}

const level: Parser<number> = (text) => (+text > 0 && +text < 1 ? +text : expected("between 0 and 1, such as 0.95"));
const lambda: Parser<number | null> = (text) => (text === "auto" ? null : number(text));
const folds: Parser<number | string> = (text) => (/^-?[\d.]+$/.test(text) ? number(text) : text);
const knots: Parser<string | number[]> = (text) => (/^[a-z]+$/i.test(text) ? text : text.split(",").map(number));

const correlation: Parser<number> = (text) =>
  text.trim() !== "" && Math.abs(+text) < 1 ? +text : expected("between -1 and 1, or left out to be estimated");

function period(text: string): (number | Date)[] {
  const ends = text.split(",").map((end) => (/^\d{4}-/.test(end) ? new Date(parseDate(end, "dmy")) : number(end)));
  return ends.length === 2 && +ends[0] < +ends[1] ? ends : expected("a start and a later end, such as 0,12");
}

const decimal: Parser<DecimalMark> = (text) =>
  text === "point" || text === "." ? "." : text === "comma" || text === "," ? "," : expected("point or comma");

function delimiter(text: string): string {
  if (text === "tab" || text === "\\t") return "\t";
  return text === "space" ? " " : /^[^"\r\n]$/.test(text) ? text : expected("one character, tab or space");
}

const choice = (flag: string, description: string, choices: readonly string[]): Option =>
  new Option(flag, description).choices(choices);

export function addFitFlags(command: Command): Command {
  return command
    .optionsGroup("Columns:")
    .option("-x, --x <column>", "the covariate: numbers or dates")
    .option("-y, --y <column>", "the response; a file of two columns needs neither flag")
    .option("-w, --weights <column>", "inverse variances, up to a factor")

    .optionsGroup("Response:")
    .option("--family <name>", `${FAMILY_NAMES.join(", ")}; gaussian by default`)
    .addOption(choice("--link <name>", "by default the family's usual one", Object.keys(LINKS)))
    .option("--theta <value>", "of negative-binomial; estimated by default", number)
    .option("--trials <column>", "makes a binomial response a count of successes out of these")
    .option("--offset <column>", "added to the linear predictor")
    .option("--ar1 [rho]", "AR(1) errors in the order of the rows; with no value, ρ is estimated", correlation)
    .option("--ar1-group <column>", "a series of its own for each label; implies --ar1")

    .optionsGroup("The curve of --x and --y (a formula has these inside s()):")
    .addOption(choice("--basis <name>", "pspline by default", BASIS_NAMES))
    .option("-k, --k <count>", "basis functions; by default as many as the data ask for", number)
    .option("--degree <0-5>", "of the spline; 3 by default", number)
    .option("--order <1-4>", "of the penalty; 2 by default, and 1,2 is the double penalty", oneOrMore(number))
    .option("--knots <placing>", "uniform, quantile, all, or a list such as 10,20,30", knots)
    .option("--period <start,end>", "makes the curve cyclic, joining up at these two values", period)

    .optionsGroup("Smoothness:")
    .addOption(choice("--criterion <name>", "what λ minimizes; reml by default", CRITERION_NAMES))
    .option("--folds <count|column>", "cross-validate on random folds, or on a column's labels", folds)
    .option("--lambda <value>", "a given λ; or one for each penalty, such as 10,auto", oneOrMore(lambda))
    .option("--edf <value>", "the λ that gives these effective degrees of freedom", number)
    .option("--scale <value>", "a known σ², which ubre needs", number)
    .option("--select", "let each smooth shrink to nothing")
    .addOption(choice("--optimizer <name>", "of the search for λ; newton by default", Object.keys(OPTIMIZERS)))
    .option(
      "--sweep <count>",
      "values of each λ to score; 0 for none, as is the default with a formula",
      wholeNumber(0, 1e6),
    )

    .optionsGroup("Band:")
    .addOption(
      choice("--band <kind>", "what it covers", ["pointwise", "simultaneous", "prediction"]).default("pointwise"),
    )
    .option("--level <share>", "how often it covers", level, 0.95)
    .option("--points <count>", "even points along x; 200 by default, more for a large k", wholeNumber(2, 1e6))
    .option("--bootstrap <count>", "take the band from this many replicates", wholeNumber(2, 1e7))
    .addOption(choice("--method <name>", "of the bootstrap; case by default", BOOTSTRAP_METHODS))
    .option("--cluster <column>", "resample rows that share a label together")
    .option("--block-length <rows>", "for --method block", wholeNumber(1, 1e8))
    .option("--seed <integer>", "for replicates, folds and simultaneous bands; 1 by default", number)

    .optionsGroup("Output (a file may be -, for standard output):")
    .option("-o, --out <file>", "write the curves and their bands as CSV")
    .option("-p, --plot <file>", "write an SVG of the data, curves, bands and criterion")
    .option("--save <file>", "write the fit as JSON, for the library's load()")
    .option("--json", "print the summary and the curves as JSON")

    .optionsGroup("Reading the file (needed only where a message asks):")
    .option("--delimiter <character>", "between cells; also tab or space", delimiter)
    .option("--decimal <mark>", "point or comma", decimal)
    .addOption(choice("--dates <order>", "of day, month and year", DATE_ORDERS))
    .option("--na <text>", "another spelling of a missing value; may be repeated", (text, all: string[] = []) => [
      ...all,
      text,
    ])

    .optionsGroup("Other:")
    .addOption(choice("--backend <name>", "where batches run", ["auto", "gpu", "cpu"]).default("auto"))
    .helpOption("-h, --help", "show this help");
}
