import { InputError } from "../../data/errors.ts";
import { term } from "../../index.ts";
import type { SmoothBinnedOptions } from "../../methods/grid/index.ts";
import { describeSpec } from "../../model/formula/description.ts";
import { flag, group, number, oneOrMore } from "../flags/parsers.ts";
import type { Fitter, Request } from "./fitter.ts";
import { columnOf, requestsFor } from "./stated.ts";

interface SandwichFlags {
  /** The two covariates, or true for the first two of three columns. */
  sandwich: string | true;
  bins: SmoothBinnedOptions["bins"];
}

function columnsFor({ formula, flags: { sandwich, y }, names }: Request<SandwichFlags>): string[] {
  const covariates = sandwich === true ? names.filter((name) => name !== y).slice(0, 2) : String(sandwich).split(",");
  const response = y ?? names.find((name) => !covariates.includes(name));
  const isClear = names.length === 3 || (sandwich !== true && y !== undefined);
  if (formula === undefined && isClear && covariates.length === 2 && response !== undefined)
    return [...covariates, response];
  throw new InputError(
    "--sandwich takes no formula, but two covariates and a response, as in --sandwich east,north --y height; a file of three columns needs no names",
  );
}

export const sandwichFitter: Fitter<SandwichFlags> = {
  title: "a sandwich smoother",
  takes: ["y", "weights", "k", "degree", "order", "criterion", "lambda", "edf", "scale"],
  flags: () =>
    group("A surface by the sandwich smoother (--k, --degree, --order and --lambda take one value, or one an axis)", [
      flag("--sandwich [x,y]", "smooth --y over these two columns, whether they lie on a grid or are scattered"),
      flag(
        "--bins <count>",
        "for scattered points: equal bins along both axes, or a pair such as 40,20",
        oneOrMore(number),
      ),
    ]),
  claims: ({ flags }) => flags.sandwich !== undefined,

  async plan(request) {
    const { smoothBinned } = await import("../../methods/grid/index.ts");
    const [x, y, z] = columnsFor(request);
    const { k, degree, order, criterion, lambda, edf, scale, bins, weights } = request.flags;
    const options = {
      k,
      degree,
      order,
      criterion,
      lambda,
      edf,
      scale,
      bins,
      names: { x, y, z },
    } as SmoothBinnedOptions;
    return {
      description: describeSpec({ response: z, terms: [term.te([x, y])] }),
      columns: [...requestsFor("number", z, weights), ...requestsFor("quantity", x, y)],
      fit: (columns, run) =>
        smoothBinned(columns[x], columns[y], columns[z], { ...options, weights: columnOf(columns, weights), ...run }),
    };
  },
};
