import { openSaved } from "../../api/saved.ts";
import { InputError } from "../../data/errors.ts";
import type { ForwardOptions } from "../../methods/variational/selection/options.ts";
import { choice, flag, group, number } from "../flags/parsers.ts";
import type { Fitter } from "./fitter.ts";
import { columnsOfModel } from "./stated.ts";

interface ForwardFlags {
  forward: boolean;
  forwardRule: ForwardOptions["rule"];
  forwardKeep: string;
  forwardLines: boolean;
  forwardK: number;
  forwardPatience: number;
  forwardSteps: number;
}

export const forwardFitter: Fitter<ForwardFlags> = {
  title: "forward selection",
  takes: ["weights", "family", "link", "theta", "trials", "offset"],
  flags: () =>
    group("Forward selection, by one of these", [
      flag("--forward", 'choose lines and curves among the terms of the formula; "y ~ ." offers every column'),
      choice("--forward-rule <name>", "what a term must gain; ric by default", ["ric", "aic", "bic"]),
      flag("--forward-keep <terms>", 'in every model, such as "age + re(site)"'),
      flag("--forward-lines", "no curves"),
      flag("--forward-k <count>", "basis functions of each curve; 19 by default", number),
      flag("--forward-patience <count>", "further steps after one that did not help; 2 by default", number),
      flag("--forward-steps <count>", "the most steps; 100 by default", number),
    ]),
  claims: ({ flags }) => Object.keys(flags).some((key) => key.startsWith("forward")),

  async plan({ formula, flags, names }) {
    if (formula === undefined) throw new InputError('--forward needs a formula of candidates, such as "y ~ . - id"');
    const [{ selectFrom }, { readPool }] = await Promise.all([
      import("../../methods/variational/selection/forward-select.ts"),
      import("../../methods/variational/selection/pool.ts"),
    ]);
    const { family, link, theta, weights, trials, offset } = flags;
    const options = {
      ...{ family, link, theta, weights, trials, offset },
      rule: flags.forwardRule,
      keep: flags.forwardKeep,
      curves: !flags.forwardLines,
      k: flags.forwardK,
      patience: flags.forwardPatience,
      maxSteps: flags.forwardSteps,
    };
    const pool = readPool(formula, names, options);
    const { base, offered } = pool;
    const description = { ...base, terms: [...base.terms, ...offered], formula };
    return {
      description,
      columns: columnsOfModel(description, flags),
      fit: (columns, run) => selectFrom(pool, columns, { ...options, ...run }),
    };
  },

  async load(saved) {
    if (!("selection" in saved)) return undefined;
    const { openForward } = await import("../../methods/variational/selection/forward-fit.ts");
    return openForward(openSaved(saved));
  },
};
