import { type Column, smooth, smoothMany } from "../../index.ts";
import { CURVE_FLAGS, RESPONSE_FLAGS, SMOOTHNESS_FLAGS } from "../flags/model.ts";
import type { Fitter, ModelPlan } from "./fitter.ts";
import { axesOf, curveOptions, fitOptions, statedModel } from "./stated.ts";

export const smoothFitter: Fitter = {
  title: "one curve",
  takes: ["x", "y", "weights", ...RESPONSE_FLAGS, ...CURVE_FLAGS, ...SMOOTHNESS_FLAGS],
  claims: () => true,
  plan(request) {
    const { flags } = request;
    const [x, y] = axesOf(request);
    const options = { ...curveOptions(flags), names: { x, y } };
    const { description, columns } = statedModel(request);

    const fitMany: ModelPlan["fitMany"] = (tables, run) => {
      const each = (name: string): Column[] => tables.map((table) => table[name]);
      const { criterion, lambda, edf, scale, seed } = flags;
      const weights = flags.weights === undefined ? undefined : each(flags.weights);
      const xs = tables.every((table) => table[x] === tables[0][x]) ? tables[0][x] : each(x);
      return smoothMany(xs, each(y), { ...options, criterion, lambda, edf, scale, seed, weights, ...run });
    };
    // With any of these the library too would fit the series one by one.
    const isPlain = [...RESPONSE_FLAGS, "folds" as const].every((key) => flags[key] === undefined);
    return {
      description,
      columns,
      fit: (table, run) => smooth(table[x], table[y], { ...options, ...fitOptions(flags, table), ...run }),
      fitMany: isPlain ? fitMany : undefined,
    };
  },
};
