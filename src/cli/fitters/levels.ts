import type { QuantileOptions } from "../../methods/robust/index.ts";
import { choice, flag, group, number } from "../flags/parsers.ts";
import type { Fitter, ModelPlan, Request } from "./fitter.ts";
import { axesOf, columnOf, refuseFormula, statedModel } from "./stated.ts";

const TAKES = ["x", "y", "weights", "basis", "k", "degree", "order", "knots", "criterion", "lambda", "edf"] as const;

async function planLevel(
  request: Request,
  kind: "quantile" | "expectile",
  own: Pick<QuantileOptions, "tau" | "penalty">,
): Promise<ModelPlan> {
  refuseFormula(request, `--${kind}`);
  const methods = await import("../../methods/robust/index.ts");
  const [x, y] = axesOf(request);
  const { basis, k, degree, order, knots, criterion, lambda, edf, weights } = request.flags;
  const options = {
    basis,
    k,
    degree,
    order,
    knots,
    criterion,
    lambda,
    edf,
    names: { x, y },
    ...own,
  } as QuantileOptions;
  return {
    ...statedModel(request),
    fit: (table, run) =>
      methods[`${kind}Smooth`](table[x], table[y], { ...options, weights: columnOf(table, weights), ...run }),
  };
}

export const quantileFitter: Fitter<{ quantile: number } & Pick<QuantileOptions, "penalty">> = {
  title: "a quantile curve",
  takes: TAKES,
  flags: () =>
    group("Quantiles and expectiles", [
      flag("--quantile <tau>", "the curve with this share of y below it, such as 0.9", number),
      choice("--penalty <norm>", "of a quantile curve; l2 by default, and l1 needs --lambda", ["l2", "l1"]),
    ]),
  claims: ({ flags }) => flags.quantile !== undefined,
  plan: (request) => planLevel(request, "quantile", { tau: request.flags.quantile, penalty: request.flags.penalty }),
};

export const expectileFitter: Fitter<{ expectile: number }> = {
  title: "an expectile curve",
  takes: TAKES,
  flags: () =>
    group("Quantiles and expectiles", [flag("--expectile <tau>", "asymmetric least squares; 0.5 is the mean", number)]),
  claims: ({ flags }) => flags.expectile !== undefined,
  plan: (request) => planLevel(request, "expectile", { tau: request.flags.expectile }),
};
