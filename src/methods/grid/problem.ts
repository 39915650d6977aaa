// A sandwich smoother as the rest of the library sees it.
import { revisedChoice } from "../../api/curve-problem.ts";
import { InputError } from "../../data/errors.ts";
import type { Run } from "../../engine/run.ts";
import { createItems, type Fitted, type Problem, type SweepPlan, type SweepScores } from "../../inference/problem.ts";
import { GridCriteria, type GridCriterion } from "./criteria.ts";
import { checkCriterion, finish, type GridFit } from "./grid-fit.ts";
import { project, solve } from "./projection.ts";
import { bootstrapGrid, leveragesOf } from "./replicates.ts";
import { Scorer } from "./scoring.ts";

function refuse(what: string): never {
  throw new InputError(`a sandwich smoother has no ${what}; for that, fit te() in gam`);
}

async function sweepGrid(run: Run, { data, projection, choice }: GridFit, plan: SweepPlan): Promise<SweepScores> {
  if (plan.folds !== undefined) refuse("cross-validation by folds");
  const { lambda } = plan;
  const criterion = choice.criterion as GridCriterion;
  const count = lambda.length / 2;
  const { edf, status } = createItems(count, 0);
  const [deviance, gcv, reml, aic] = [0, 1, 2, 3].map(() => new Float64Array(count).fill(Number.NaN));
  const own = criterion === "aicc" || criterion === "ubre" ? new Float64Array(count) : undefined;
  const criteria = new GridCriteria(projection, data.unit, choice.scale);
  await new Scorer(projection, !data.means).over(run, plan.axes, (index, scores) => {
    edf[index] = scores.edf;
    deviance[index] = criteria.deviance(scores);
    gcv[index] = criteria.gcv(scores);
    // Binned cells have no likelihood of this form.
    if (data.means) return;
    reml[index] = criteria.reml(scores);
    aic[index] = criteria.aic(scores);
    if (own) own[index] = criteria[criterion](scores);
  });
  return {
    ...{ lambda, edf, status, deviance, gcv, reml, aic, criterion, ...(own && { [criterion]: own }) },
    solve(later, start, end, receive) {
      const pairs = plan.axes[1].length;
      const lambdaOf = (item: number): number[] => [plan.axes[0][Math.floor(item / pairs)], plan.axes[1][item % pairs]];
      return later.loop(end - start, (i) => receive(start + i, solve(projection, lambdaOf(start + i))));
    },
  };
}

export function fittedOf(run: Run, fit: GridFit): Fitted {
  const { data, projection, choice, model, record } = fit;
  const residuals: Problem["residuals"] = (type) => {
    const [values, fitted] = [data.observed(), data.fitted(model)];
    const weights = type === "pearson" || type === "deviance" ? data.weights : undefined;
    for (let row = 0; row < values.length; row++)
      values[row] = (values[row] - fitted[row]) * (weights ? Math.sqrt(weights[row]) : 1);
    return values;
  };
  const problem: Problem = {
    engine: run.engine,
    bootstrapMethod: "wild",
    checks: {
      givenLambda: choice.lambda,
      observed() {
        const y = data.observed();
        return { y, weights: data.weights?.slice() ?? new Float64Array(y.length).fill(1) };
      },
      leverage: () =>
        data.means
          ? refuse("leverages once cells are binned or filled")
          : { leverage: leveragesOf(fit), pearson: residuals("pearson") },
      residualPattern: () => refuse("test of its k, which by default grows with the data"),
      spectrum: () => refuse("likelihood ratio test"),
    },
    chainSource: { form: "own", posterior: () => refuse("chains, though posterior draws at its λ") },
    variable: data.variable,
    fitted: () => data.fitted(model),
    residuals,
    sweep: (later, plan) => sweepGrid(later, fit, plan),
    bootstrap: (later, plan) => bootstrapGrid(later, fit, plan),
    async refit(later, options) {
      const isSame = options.y === undefined && options.weights === undefined;
      const [own, revised] = [isSame ? data : data.revised(options.y, options.weights), revisedChoice(choice, options)];
      checkCriterion(revised, own);
      const projected = isSame ? projection : await later.part(0.7, () => project(later, own, projection.axes));
      return fittedOf(later, await finish(later, own, projected, revised));
    },
  };
  return { record, model, problem };
}
