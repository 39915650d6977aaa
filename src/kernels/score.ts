import scoresLibrary from "../../shaders/lib/scores.wgsl";
import shader from "../../shaders/score.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
import { MERGE_SHADER, Merger, type MergeShape, type MergeViews, writeScores } from "./merger.ts";

export interface ScoreViews extends MergeViews {
  log_lambda: Float64Array;
  scores: Float64Array;
}

export const score: Kernel<ScoreViews, MergeShape> = {
  name: "score",
  shader: [MERGE_SHADER, scoresLibrary, shader].join("\n"),
  passes: () => [{ entry: "score", lanes: 1 }],
  twin(views, shape) {
    const merger = new Merger(views, shape);
    return () => {
      writeScores(merger.merge(views.log_lambda[0], views.log_lambda[1]), views.scores);
      return Number.isFinite(merger.edf) ? Status.fitted : Status.noSolution;
    };
  },
};
