import inverseLibrary from "../../shaders/lib/inverse.wgsl";
import scoresLibrary from "../../shaders/lib/scores.wgsl";
import shader from "../../shaders/solve.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
import { MERGE_SHADER, Merger, type MergeShape, writeScores } from "./merger.ts";
import type { ScoreViews } from "./score.ts";
import { systemLength } from "./system.ts";

export interface SolveViews extends ScoreViews {
  saturation: Float64Array;
  factor: Float64Array;
  departure: Float64Array;
  least: Float64Array;
}

export const solve: Kernel<SolveViews, MergeShape> = {
  name: "solve",
  shader: [MERGE_SHADER, scoresLibrary, inverseLibrary, shader].join("\n"),
  passes: () => [{ entry: "solve", lanes: 1 }],
  twin(views, shape) {
    const merger = new Merger(views, shape, views.factor);
    return () => {
      writeScores(merger.merge(views.log_lambda[0], views.log_lambda[1]), views.scores);
      merger.solve(views.departure);
      views.least[0] = views.system[(views.which[0] + 1) * systemLength(shape) - 2];
      return Number.isFinite(merger.edf) ? Status.fitted : Status.noSolution;
    };
  },
};
