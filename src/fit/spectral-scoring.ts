// Scores a sweep's many λ, by the spectral form where that is cheaper and accurate, and else by the banded one.
import { input, output, Status, shared, step } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import { readScores, SCORE_COUNT } from "../kernels/merger.ts";
import { spectral } from "../kernels/spectral.ts";
import worker from "../kernels/spectral.worker.ts";
import { leastRss } from "../kernels/system.ts";
import { decadeOf, type LogLambdas, someOf } from "./anchors.ts";
import { scoreGap } from "./contract.ts";
import type { Reduction } from "./reduction.ts";
import { rowsWhere } from "./rows.ts";
import { type Receiver, scoreBanded } from "./scoring.ts";
import { decompose, repaysSpectrum, type Spectrum } from "./spectrum.ts";

function scoreSpectral(
  run: Run,
  { system }: Reduction,
  { modes, reference, verdict }: Spectrum,
  lambdas: LogLambdas,
  receive: Receiver,
): Promise<void> {
  const blocks = {
    modes: shared(modes),
    reference: shared(reference),
    log_lambda: input(1),
    scores: output(SCORE_COUNT),
  };
  const { log_lambda, scores } = blocks;
  return run.execute({
    items: lambdas.count,
    steps: [step(spectral, blocks, { count: modes.length / 3 })],
    cost: 50 + modes.length / 2,
    worker,
    load(item) {
      log_lambda.view[0] = lambdas.u(item);
      return verdict(decadeOf(log_lambda.view[0])) === "accurate" ? Status.fitted : Status.needsFloat64;
    },
    store: (item, status) => receive(item, status, readScores(scores.view)),
    compare: (onGpu) => scoreGap(readScores(onGpu(scores)), readScores(scores.view), leastRss(system)),
  });
}

/** Log λ stays within a few hundred decades of 0. */
const DECADE_ZERO = 512;

function remembering(spectrum: Spectrum): Spectrum {
  const verdicts = Array<ReturnType<Spectrum["verdict"]> | undefined>(2 * DECADE_ZERO).fill(undefined);
  return { ...spectrum, verdict: (decade) => (verdicts[decade + DECADE_ZERO] ??= spectrum.verdict(decade)) };
}

export async function scoreLambdas(
  run: Run,
  reduction: Reduction,
  lambdas: LogLambdas,
  forMl: boolean,
  receive: Receiver,
): Promise<void> {
  const { k, P, M } = reduction.penalties.shape;
  if (P > 1 || forMl || k === M || !repaysSpectrum(k, lambdas.count)) {
    return scoreBanded(run, reduction, lambdas, forMl, receive);
  }
  const spectrum = remembering(decompose(reduction));
  const isSpectral = (index: number): boolean => spectrum.verdict(decadeOf(lambdas.u(index))) !== "inaccurate";
  const banded = rowsWhere(lambdas.count, (index) => !isSpectral(index));
  if (banded.length === 0) return scoreSpectral(run, reduction, spectrum, lambdas, receive);
  const rest = rowsWhere(lambdas.count, isSpectral);
  const among =
    (members: Uint32Array): Receiver =>
    (index, status, scores) =>
      receive(members[index], status, scores);
  await run.part(0.5, () => scoreSpectral(run, reduction, spectrum, someOf(lambdas, rest), among(rest)));
  await scoreBanded(run, reduction, someOf(lambdas, banded), false, among(banded));
}
