import { fitModel, withTable } from "../../api/fit-model.ts";
import { named } from "../../data/errors.ts";
import { checkTable, snapshot, type Table } from "../../data/table.ts";
import { Run } from "../../engine/run.ts";
import { describeSpec, type ModelSpec } from "../../model/formula/description.ts";
import { describeFormula } from "../../model/formula/formula.ts";
import { approximate } from "./approximate.ts";
import { readSettings, type VariationalOptions } from "./options.ts";
import { VariationalFit } from "./variational-fit.ts";

/**
 * Fits a model of `gam` under the priors of `mcmc`, by the nearest posterior that splits into a normal for the
 * coefficients and a gamma for each precision.
 * @example
 * const fit = await variational("sick ~ s(age) + re(child)", visits, { family: "binomial", refine: true });
 * const { estimate, lower, upper } = fit.marginal("sd of re(child)");
 */
export function variational(
  model: string | ModelSpec,
  data: Table,
  options: VariationalOptions = {},
): Promise<VariationalFit> {
  return named("variational", async () => {
    const settings = readSettings(options);
    const run = new Run(options);
    const description = typeof model === "string" ? describeFormula(model) : describeSpec(model);
    const table = checkTable(data);
    const criterion = settings.method === "bayes" ? "reml" : "ml";
    const first = await run.part(0.3, () => fitModel(run, description, table, { ...options, criterion }));
    const fitted = await approximate(run, first, settings);
    run.finish();
    return new VariationalFit(withTable(fitted, snapshot(table)));
  });
}
