import type { ShapeOptions } from "../../methods/shape/index.ts";
import { flag, group, oneOrMore } from "../flags/parsers.ts";
import type { Fitter } from "./fitter.ts";
import { axesOf, curveOptions, fitOptions, refuseFormula, statedModel } from "./stated.ts";

export const shapeFitter: Fitter<Pick<ShapeOptions, "shape">> = {
  title: "a curve with a shape",
  takes: [
    "x",
    "y",
    "weights",
    "family",
    "link",
    "theta",
    "trials",
    "offset",
    "basis",
    "k",
    "degree",
    "order",
    "knots",
    "criterion",
    "lambda",
    "edf",
    "scale",
  ],
  flags: () =>
    group("A curve with a shape", [
      flag(
        "--shape <names>",
        "increasing, decreasing, convex, concave or non-negative; or several, with commas",
        oneOrMore(String),
      ),
    ]),
  claims: ({ flags }) => flags.shape !== undefined,

  async plan(request) {
    refuseFormula(request, "--shape");
    const { shapeSmooth } = await import("../../methods/shape/index.ts");
    const { flags } = request;
    const [x, y] = axesOf(request);
    const options = { ...curveOptions(flags), shape: flags.shape ?? [], names: { x, y } };
    return {
      ...statedModel(request),
      fit: (table, run) => shapeSmooth(table[x], table[y], { ...options, ...fitOptions(flags, table), ...run }),
    };
  },
};
