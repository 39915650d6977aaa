import { chooser, type GamOptions, withTable } from "../../api/fit-model.ts";
import { checkBoolean, checkChoice, checkOptionNames, reject } from "../../data/checks.ts";
import { named } from "../../data/errors.ts";
import { checkTable, snapshot, type Table } from "../../data/table.ts";
import { RUN_OPTIONS, Run, type RunOptions } from "../../engine/run.ts";
import { fitGrowing } from "../../fit/additive/grow.ts";
import { OPTIMIZER_NAMES } from "../../fit/additive/optimizers.ts";
import { VariableReader } from "../../fit/additive/variable-reader.ts";
import { readFamily } from "../../model/families.ts";
import { followUpOf, readCoxData } from "./cox-data.ts";
import { type CoxRequest, fitCoxLayout } from "./cox-fit.ts";
import { describeCox } from "./cox-formula.ts";
import { type COX_CRITERIA, checkCoxChoice, finishCox, poissonRows } from "./cox-problem.ts";
import { bindCoxTerms, resolveCoxTerms } from "./cox-terms.ts";
import { findRiskSets, TIES, type Ties } from "./risk-sets.ts";
import { SurvivalFit } from "./survival-fit.ts";

const SHARED_OPTIONS = ["weights", "offset", "lambda", "edf", "select", "optimizer"] as const;

export interface CoxOptions extends Pick<GamOptions, (typeof SHARED_OPTIONS)[number]>, RunOptions {
  /**
   * The rule for failures at the same time. Breslow's, which mgcv uses, pulls effects toward 0 when ties are many.
   * Efron's, the default of R's `coxph`, does so far less. Without ties they are the same. @default "efron"
   */
  ties?: Ties;
  /** What λ minimizes. @default "reml", or "aic" with optimizer "aic-grid" */
  criterion?: (typeof COX_CRITERIA)[number];
}

/**
 * Fits a Cox model with linear, smooth and time-varying effects. A prediction is a hazard ratio, or on the scale "link"
 * its logarithm.
 * @param formula As for `gam`, with `Surv(time, event)` or `Surv(start, stop, event)` on the left. `tv(x)` is an effect of
 * x that varies smoothly with time, and `strata(g)` gives each group its own baseline hazard.
 * @example
 * const fit = await cox("Surv(time, status == 2) ~ age + s(bili) + tv(edema)", pbc);
 * const edema = fit.band([0, 1000, 3000], { include: "tv(edema)" });
 */
export function cox(formula: string, data: Table, options: CoxOptions = {}): Promise<SurvivalFit> {
  return named("cox", async () => {
    checkOptionNames(options, ["ties", "criterion", ...SHARED_OPTIONS, ...RUN_OPTIONS]);
    checkCoxChoice(options);
    const ties = checkChoice("ties", options.ties ?? "efron", TIES);
    const select = checkBoolean("select", options.select ?? false);
    const optimizer = checkChoice("optimizer", options.optimizer ?? "newton", OPTIMIZER_NAMES);
    if (typeof formula !== "string") reject("formula", formula, 'a string such as "Surv(time, death) ~ s(age)"');
    const run = new Run(options);
    const description = describeCox(formula);
    const table = checkTable(data);
    const reader = new VariableReader(table, formula);
    const terms = bindCoxTerms(description, reader);
    const family = readFamily({ family: "poisson" });
    const choose = chooser(options, terms, family, optimizer);
    const rows = readCoxData(reader, description, options);
    const sets = findRiskSets(followUpOf(rows), ties);
    const request: CoxRequest = { data: rows, sets, family, select, optimizer, choose, response: description.label };
    await run.breathe();
    const fit = await fitGrowing(run, request, {
      resolve: (sizes) => resolveCoxTerms(terms, rows, formula, sizes),
      fit: fitCoxLayout,
      working: (own) => poissonRows(request, own),
    });
    const fitted = await finishCox(run, request, fit);
    run.finish();
    return new SurvivalFit(withTable(fitted, snapshot(table)));
  });
}
