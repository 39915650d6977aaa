import { InputError } from "../../data/errors.ts";
import { describeSpec, term } from "../../model/formula/description.ts";
import { CURVE_FLAGS, numberOrDate } from "../flags/model.ts";
import { expected, flag, group, number, type Parser } from "../flags/parsers.ts";
import type { Fitter } from "./fitter.ts";
import { columnOf, curveOptions, requestsFor } from "./stated.ts";

type End = number | Date | null;

const support: Parser<End[]> = (text) => {
  const ends = text.split(",").map((end) => (end.trim() === "" ? null : numberOrDate(end)));
  return ends.length === 2 ? ends : expected("two ends, such as 0,1; leave one out, as in 0, for an open end");
};

export const densityFitter: Fitter<{ density: string; support: [End, End]; histogramBins: number }> = {
  title: "a density",
  takes: ["weights", ...CURVE_FLAGS, "criterion", "lambda", "edf"],
  flags: () =>
    group("A density", [
      flag("--density <column>", "estimate the density of this column"),
      flag("--support <low,high>", "outside which the density is 0; either end may be left out", support),
      flag("--histogram-bins <count>", "equal bins; by default up to 400, which follow the data", number),
    ]),
  claims: ({ flags }) => flags.density !== undefined,

  async plan({ formula, flags }) {
    if (formula !== undefined) throw new InputError("--density does not go with a formula");
    const { density } = await import("../../methods/shape/index.ts");
    const { density: x = "", support: range, histogramBins: bins, criterion, lambda, edf } = flags;
    const options = { ...curveOptions(flags), range, bins, criterion, lambda, edf, names: { x } };
    return {
      description: describeSpec({ response: x, terms: [term.s(x)] }),
      columns: [[x, "quantity"], ...requestsFor("number", flags.weights)],
      fit: (columns, run) => density(columns[x], { ...options, weights: columnOf(columns, flags.weights), ...run }),
    };
  },
};
