import { gam } from "../../index.ts";
import { CURVE_FLAGS, RESPONSE_FLAGS, SMOOTHNESS_FLAGS } from "../flags/model.ts";
import type { Fitter } from "./fitter.ts";
import { fitOptions, statedModel } from "./stated.ts";

export const gamFitter: Fitter = {
  title: "an additive model",
  takes: ["x", "y", "weights", ...RESPONSE_FLAGS, ...CURVE_FLAGS, ...SMOOTHNESS_FLAGS],
  claims: ({ formula, flags }) => formula !== undefined || !!flags.select || !!flags.optimizer,
  plan(request) {
    const { flags } = request;
    const { select, optimizer } = flags;
    const { model, ...stated } = statedModel(request);
    return {
      ...stated,
      fit: (columns, run) => gam(model, columns, { ...fitOptions(flags, columns), select, optimizer, ...run }),
    };
  },
};
