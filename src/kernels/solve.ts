import inverseLibrary from "../../shaders/lib/inverse.wgsl";
import scoresLibrary from "../../shaders/lib/scores.wgsl";
import shader from "../../shaders/solve.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
import { MERGE_SHADER, Merger, type MergeShape, writeScores } from "./merger.ts";
import { NormalEquations } from "./normal-equations.ts";
import type { ScoreViews } from "./score.ts";
import { systemLength } from "./system.ts";

export interface SolveViews extends ScoreViews {
  saturation: Float64Array;
  factor: Float64Array;
  departure: Float64Array;
  least: Float64Array;
}

/** Stricter than in a search, since these numbers are reported. */
const STRICTNESS = 1e4;

export const solve: Kernel<SolveViews, MergeShape> = {
  name: "solve",
  shader: [MERGE_SHADER, scoresLibrary, inverseLibrary, shader].join("\n"),
  passes: () => [{ entry: "solve", lanes: 1 }],
  twin(views, shape) {
    const merger = new Merger(views, shape, views.factor);
    const { k, W, P, M, RESTRICT } = shape;
    const isPlain = P === 1 && W === 4 && !RESTRICT && views.system.length === systemLength(shape);
    const quick = isPlain ? new NormalEquations(views, k, M, true, STRICTNESS) : undefined;
    return () => {
      quick?.prepare();
      if (quick?.score(views.log_lambda[0])) {
        writeScores(quick, views.scores);
        quick.writeRoot(views.factor);
        views.departure.set(quick.coefficients);
      } else {
        writeScores(merger.merge(views.log_lambda[0], views.log_lambda[1]), views.scores);
        merger.solve(views.departure);
      }
      views.least[0] = views.system[(views.which[0] + 1) * systemLength(shape) - 2];
      return Number.isFinite(views.scores[0]) ? Status.fitted : Status.noSolution;
    };
  },
};
