import { term } from "../../index.ts";
import type { SparseGamOptions } from "../../methods/sparse/index.ts";
import { describeSpec } from "../../model/formula/description.ts";
import { describeFormula } from "../../model/formula/formula.ts";
import { print } from "../../model/formula/syntax.ts";
import type { ModelFlags } from "../flags/model.ts";
import { flag, group } from "../flags/parsers.ts";
import type { Columns, Fitter, Request } from "./fitter.ts";
import { axesOf, fitOptions, refuseFormula, requestsFor, type Stated, statedModel } from "./stated.ts";

type Own = { sparse: boolean; trendFilter: boolean; quantile: number };

/** --quantile is declared by the fitter of quantile curves. */
const SHARED = ["x", "y", "weights", "order", "criterion", "folds", "lambda", "quantile" as keyof ModelFlags] as const;
const HEADING = "Curves that break at a few places, under an ℓ1 penalty; with --quantile, that quantile";

function optionsOf({ flags }: Request<Own>, columns: Columns): SparseGamOptions {
  const { criterion, folds, lambda, seed, weights, offset } = fitOptions(flags, columns);
  return {
    criterion: criterion as SparseGamOptions["criterion"],
    folds,
    lambda,
    seed,
    weights,
    offset,
    tau: flags.quantile,
  };
}

function withSubjects(stated: Stated, { subject }: ModelFlags): Stated {
  if (subject === undefined) return stated;
  const { model, columns } = stated;
  const extended =
    typeof model === "string"
      ? `${model} + re(${print({ column: subject }, true)})`
      : { ...model, terms: [...model.terms, term.re(subject)] };
  const description = typeof extended === "string" ? describeFormula(extended) : describeSpec(extended);
  return { model: extended, description, columns: [...columns, ...requestsFor("text", subject)] };
}

export const sparseFitter: Fitter<Own> = {
  title: "a sparse model",
  takes: [...SHARED, "k", "degree", "knots", "offset", "subject"],
  flags: () =>
    group(HEADING, [
      flag("--sparse", "each P-spline is a few straight pieces; each --subject gets a random intercept"),
    ]),
  claims: ({ flags }) => !!flags.sparse,

  async plan(request) {
    const { sparseGam } = await import("../../methods/sparse/index.ts");
    const { model, ...stated } = withSubjects(statedModel(request), request.flags);
    return { ...stated, fit: (columns, run) => sparseGam(model, columns, { ...optionsOf(request, columns), ...run }) };
  },

  load: async (saved) =>
    "sparsity" in saved ? (await import("../../methods/sparse/index.ts")).load(saved) : undefined,
};

export const trendFitter: Fitter<Own> = {
  title: "a trend filter",
  takes: SHARED,
  flags: () => group(HEADING, [flag("--trend-filter", "may break at every x; --order 1 gives steps")]),
  claims: ({ flags }) => !!flags.trendFilter,

  async plan(request) {
    refuseFormula(request, "--trend-filter");
    const { trendFilter } = await import("../../methods/sparse/index.ts");
    const [x, y] = axesOf(request);
    const own = { order: request.flags.order as number | undefined, names: { x, y } };
    return {
      ...statedModel(request),
      fit: (table, run) => trendFilter(table[x], table[y], { ...optionsOf(request, table), ...own, ...run }),
    };
  },
};
