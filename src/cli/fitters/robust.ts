import type { RobustOptions } from "../../methods/robust/index.ts";
import { CURVE_FLAGS } from "../flags/model.ts";
import { choice, flag, group, number, spelt } from "../flags/parsers.ts";
import type { Fitter, Request } from "./fitter.ts";
import { axesOf, columnOf, curveOptions, refuseFormula, statedModel } from "./stated.ts";

type RobustFlags = Pick<RobustOptions, "errors" | "df"> & { variance: boolean; varianceK: number };

const givenFlag = ({ flags }: Request<RobustFlags>): string | undefined =>
  (["errors", "df", "variance", "varianceK"] as const).find((key) => flags[key] !== undefined);

export const robustFitter: Fitter<RobustFlags> = {
  title: "a robust curve",
  takes: ["x", "y", "weights", "lambda", "edf", ...CURVE_FLAGS.filter((key) => key !== "period")],
  flags: () =>
    group("Outliers and changing noise", [
      choice("--errors <law>", "t lets outliers lose their pull; the flags below imply it", ["t", "normal"]),
      flag("--df <value>", "of the t errors; estimated by default", number),
      flag("--variance", "let the scale of the errors change along x"),
      flag("--variance-k <count>", "basis functions for that; implies --variance", number),
    ]),
  claims: (request) => givenFlag(request) !== undefined,

  async plan(request) {
    refuseFormula(request, spelt(givenFlag(request) as string));
    const { robustSmooth } = await import("../../methods/robust/index.ts");
    const [x, y] = axesOf(request);
    const { lambda, edf, weights, errors, df, varianceK } = request.flags;
    const term = curveOptions(request.flags) as RobustOptions;
    const variance = varianceK === undefined ? request.flags.variance : { k: varianceK };
    const options = { ...term, lambda, edf, errors, df, variance, names: { x, y } };
    return {
      ...statedModel(request),
      fit: (table, run) => robustSmooth(table[x], table[y], { ...options, weights: columnOf(table, weights), ...run }),
    };
  },
};
