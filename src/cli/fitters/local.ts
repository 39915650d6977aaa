import { InputError } from "../../data/errors.ts";
import { term } from "../../index.ts";
import { LOCAL_KERNELS } from "../../math/local/kernels.ts";
import type { LocalOptions } from "../../methods/local/index.ts";
import { describeSpec } from "../../model/formula/description.ts";
import { choice, flag, group, number, type Parser } from "../flags/parsers.ts";
import type { Fitter, Request } from "./fitter.ts";
import { axesOf, columnOf, refuseFormula, requestsFor } from "./stated.ts";

interface LocalFlags
  extends Pick<LocalOptions, "kernel" | "bandwidth" | "variable" | "neighbours" | "span" | "iterations" | "bins"> {
  local: boolean;
  lowess: boolean;
  exact: boolean;
}

const OWN_FLAGS = ["local", "lowess", "kernel", "variable", "neighbours", "span", "iterations", "exact"] as const;

const numberOrName: Parser<number | string> = (text) => (/^[a-z]+$/.test(text) ? text : number(text));

/** --x may name two columns, unless one column has just that name. */
function columnsFor(request: Request<LocalFlags>): { covariates: string[]; y: string } {
  const [x, y] = axesOf(request);
  return { covariates: request.names.includes(x) ? [x] : x.split(","), y };
}

export const localFitter: Fitter<LocalFlags> = {
  title: "a local polynomial",
  // Other fitters declare the last two.
  takes: [
    "x",
    "y",
    "weights",
    "degree",
    "family",
    "link",
    "theta",
    "trials",
    "scale",
    "bandwidth",
    "bins",
  ] as Fitter["takes"],
  flags: () =>
    group(
      "A local polynomial (--bandwidth is a number, auto, plug-in, rule-of-thumb, rsc, refined, cv, gcv, aic or aicc)",
      [
        flag(
          "--local",
          "a polynomial of --degree about each point; for a surface give two columns, as in --x east,north",
        ),
        flag("--lowess", "the same with a tricube kernel, a span of 2/3 and 3 robust iterations"),
        choice("--kernel <name>", "epanechnikov by default", Object.keys(LOCAL_KERNELS)),
        flag("--variable", "let the bandwidth change along x"),
        flag("--neighbours <count>", "a window as wide as this many rows to each side, or auto", numberOrName),
        flag("--span <share>", "a window that holds this share of the rows, or auto", numberOrName),
        flag("--iterations <count>", "refits that give less weight to large residuals", number),
        flag("--exact", "never bin the rows; --bins sets the count"),
      ],
    ),
  claims: ({ flags }) => OWN_FLAGS.some((key) => flags[key] !== undefined),

  async plan(request) {
    const { flags } = request;
    refuseFormula(request, flags.lowess ? "--lowess" : "--local");
    if (flags.exact && flags.bins !== undefined) throw new InputError("--exact and --bins were both given; give one");
    const { localPolynomial, lowess } = await import("../../methods/local/index.ts");
    const { covariates, y } = columnsFor(request);
    const { degree, kernel, bandwidth, variable, neighbours, span, iterations, family, link, theta, scale } = flags;
    const options = {
      ...{ degree, kernel, bandwidth, variable, neighbours, span, iterations, family, link, theta, scale },
      bins: flags.exact ? false : flags.bins,
      names: { y },
    } as LocalOptions;
    return {
      description: describeSpec({
        response: y,
        terms: [covariates.length > 1 ? term.te(covariates) : term.s(covariates[0])],
      }),
      columns: [
        ...requestsFor(family?.endsWith("binomial") ? "any" : "number", y),
        ...requestsFor("quantity", ...covariates),
        ...requestsFor("number", flags.weights, flags.trials),
      ],
      fit(columns, run) {
        const x = Object.fromEntries(covariates.map((name) => [name, columns[name]]));
        const [weights, trials] = [columnOf(columns, flags.weights), columnOf(columns, flags.trials)];
        return (flags.lowess ? lowess : localPolynomial)(x, columns[y], { ...options, weights, trials, ...run });
      },
    };
  },

  load: async (saved) =>
    saved.kind === "local" ? (await import("../../methods/local/index.ts")).load(saved) : undefined,
};
