import { namedColumn, withTable } from "../../../api/fit-model.ts";
import { named } from "../../../data/errors.ts";
import { checkTable, snapshot, type Table } from "../../../data/table.ts";
import { Run } from "../../../engine/run.ts";
import { readVaryingRows, sampleOf } from "./data.ts";
import { VaryingFit } from "./fit.ts";
import { readPlan, type VaryingOptions } from "./options.ts";
import { fitSample } from "./problem.ts";

/**
 * Fits y = β₀(t) + Σ xⱼβⱼ(t) + Σ zⱼδⱼ to subjects measured over time. A subject's errors may be correlated in any way:
 * smoothness is chosen by leaving subjects out, and bands come from the sandwich covariance.
 * @example
 * const fit = await varyingCoefficients(visits, { response: "cd4", time: "years", subject: "id", covariates: ["age", "smokes"], select: true });
 * fit.selected;
 * const age = fit.coefficient("age");
 */
export function varyingCoefficients(data: Table, options: VaryingOptions): Promise<VaryingFit> {
  return named("varyingCoefficients", async () => {
    const plan = readPlan(options);
    const run = new Run(options);
    const table = checkTable(data);
    const sample = sampleOf(readVaryingRows(table, plan, options.weights), plan);
    const { lambda, folds, seed } = options;
    const kept = snapshot(table);
    const fitted = await fitSample(run, sample, { lambda, seed, folds: namedColumn(table, folds) });
    run.finish();
    return new VaryingFit(withTable(fitted, kept));
  });
}
