// Scores many λ for one system, by the banded form.
import { output, shared, step, unused } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import { readScores, SCORE_COUNT, type Scores } from "../kernels/merger.ts";
import { score } from "../kernels/score.ts";
import { leastRss } from "../kernels/system.ts";
import { type LogLambdas, runAnchored } from "./anchors.ts";
import { scoreGap } from "./contract.ts";
import type { Reduction } from "./reduction.ts";

/** Takes the scores of one λ. They mean nothing unless the status is 0. */
export type Receiver = (index: number, status: number, scores: Scores) => void;

export function scoreBanded(
  run: Run,
  reduction: Reduction,
  lambdas: LogLambdas,
  forMl: boolean,
  receive: Receiver,
): Promise<void> {
  const scores = output(SCORE_COUNT);
  const restriction = forMl ? shared(reduction.centring.restriction) : unused();
  const shape = { ...reduction.penalties.shape, RESTRICT: +forMl };
  return runAnchored(run, reduction, lambdas, (blocks) => ({
    steps: [step(score, { ...blocks, restriction, scores }, shape)],
    store: (index, status) => receive(index, status, readScores(scores.view)),
    compare: (onGpu) => scoreGap(readScores(onGpu(scores)), readScores(scores.view), leastRss(reduction.system)),
  }));
}
