import { Status } from "../../engine/job.ts";
import type { Run } from "../../engine/run.ts";
import type { Groups } from "../../fit/folds.ts";
import { createItems, type SweepPlan, type SweepScores } from "../../inference/problem.ts";
import { criteriaOf, type Path, type SparseCriterion } from "./path.ts";
import { scorePath } from "./search.ts";

export interface Sweepable {
  criterion: SparseCriterion;
  /** The quadratic penalties. A path serves only the values of these that it was made for. */
  quadratic: number[];
  pathAt(run: Run, lambda: number[]): Promise<Path>;
  /** Present if there is to be a `cv`. */
  folds?: Groups;
}

export async function sweepSparse(
  run: Run,
  { axes, lambda }: SweepPlan,
  { criterion, quadratic, pathAt, folds }: Sweepable,
): Promise<SweepScores> {
  const count = lambda.length / axes.length;
  const lambdaOf = (item: number): number[] =>
    Array.from(lambda.subarray(item * axes.length, (item + 1) * axes.length));

  async function eachPath(
    own: Run,
    start: number,
    end: number,
    visit: (path: Path, items: number[]) => Promise<void>,
  ): Promise<void> {
    const groups = new Map<string, number[]>();
    for (let item = start; item < end; item++) {
      const key = quadratic.map((penalty) => lambda[item * axes.length + penalty]).join();
      if (!groups.get(key)?.push(item)) groups.set(key, [item]);
    }
    let left = groups.size;
    for (const items of groups.values())
      await own.part(1 / left--, async () => visit(await pathAt(own, lambdaOf(items[0])), items));
  }

  const column = (): Float64Array => new Float64Array(count).fill(Number.NaN);
  const { status } = createItems(count, 0);
  const scores = { edf: column(), deviance: column(), gcv: column(), aic: column(), aicc: column() };
  const cv = folds && column();
  await eachPath(run, 0, count, async (path, items) => {
    const lambdas = items.map(lambdaOf);
    await run.part(1 / (1 + (folds?.count ?? 0)), () =>
      path.solveAll(run, lambdas, (i, solved) => {
        status[items[i]] = solved ? Status.fitted : Status.noSolution;
        const figures = solved && { ...solved, ...criteriaOf(path.sample, solved) };
        for (const name of Object.keys(scores) as (keyof typeof scores)[])
          scores[name][items[i]] = figures?.[name] ?? Number.NaN;
      }),
    );
    if (!cv) return;
    for (const [i, score] of (await scorePath(run, path, lambdas, "cv", folds)).entries()) cv[items[i]] = score;
  });
  return {
    ...{ ...scores, lambda, status, cv, reml: column() },
    aicc: criterion === "aicc" ? scores.aicc : undefined,
    criterion: cv ? "cv" : criterion,
    solve: (later, start, end, receive) =>
      eachPath(later, start, end, (path, items) =>
        path.solveAll(later, items.map(lambdaOf), (i, solved) => solved && receive(items[i], solved.coefficients())),
      ),
  };
}
