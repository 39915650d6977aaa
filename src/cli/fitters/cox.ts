import type { CoxOptions } from "../../methods/survival/index.ts";
import { choice, group } from "../flags/parsers.ts";
import type { Fitter } from "./fitter.ts";
import { columnOf, columnsOfModel } from "./stated.ts";

export const coxFitter: Fitter<Pick<CoxOptions, "ties">> = {
  title: "a Cox model",
  takes: ["weights", "offset", "criterion", "lambda", "edf", "select", "optimizer"],
  flags: () =>
    group('A Cox model, whose formula starts with "Surv("', [
      choice("--ties <rule>", "for failures at the same time; efron by default", ["efron", "breslow"]),
    ]),
  claims: ({ formula = "" }) => /^\s*Surv\s*\(/.test(formula),

  async plan({ formula = "", flags }) {
    const { cox } = await import("../../methods/survival/index.ts");
    const { describeCox } = await import("../../methods/survival/cox-formula.ts");
    const description = describeCox(formula);
    const { start, event, strata } = description;
    const more = [start, event?.input, strata].filter((input) => !!input);
    const { ties, lambda, edf, select, optimizer } = flags;
    const options = { ties, lambda, edf, select, optimizer, criterion: flags.criterion as CoxOptions["criterion"] };
    return {
      description,
      columns: columnsOfModel(description, flags, more),
      fit(columns, run) {
        const [weights, offset] = [flags.weights, flags.offset].map((name) => columnOf(columns, name));
        return cox(formula, columns, { ...options, weights, offset, ...run });
      },
    };
  },

  load: async (saved) =>
    "baseline" in saved ? (await import("../../methods/survival/index.ts")).load(saved) : undefined,
};
