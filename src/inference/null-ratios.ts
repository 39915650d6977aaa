// The null distribution of the restricted likelihood ratio, from the spectrum of the term under test.
import { output, scratch, shared, step } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import { nullRatio } from "../kernels/null-ratio.ts";
import worker from "../kernels/null-ratio.worker.ts";
import { meanOf, sum } from "../math/vector.ts";
import type { TermSpectrum } from "./problem.ts";

type Modes = [value: number, count: number][];

/** The largest eigenvalues shape the null, so each is a mode of its own. Past these, neighbours share their mean. */
const SINGLE_MODES = 48;
const POOLED_MODES = 32;
const LOG_SPACING = 0.35;

function poolModes(descending: number[]): Modes {
  const modes: Modes = [];
  const growth = Math.max(1, descending.length / SINGLE_MODES) ** (1 / POOLED_MODES);
  for (let from = 0; from < descending.length; ) {
    const pool = descending.slice(from, from < SINGLE_MODES ? from + 1 : Math.ceil(from * growth + 1e-9));
    modes.push([meanOf(pool) / descending[0], pool.length]);
    from += pool.length;
  }
  return modes;
}

/** From where the ratio has no effect, up to where no draw can make up for its determinant. */
function ratioGrid(modes: Modes, df: number): number[] {
  const total = (of: (value: number) => number): number => sum(modes.map(([value, count]) => count * of(value)));
  const grid: number[] = [];
  const [least] = modes[modes.length - 1];
  for (let t = 1e-3 / Math.sqrt(total((value) => value * value)); t * least < 1e4; t *= Math.exp(LOG_SPACING)) {
    const logDeterminant = total((value) => Math.log1p(t * value));
    const edf = total((value) => (t * value) / (1 + t * value));
    grid.push(t, logDeterminant);
    if (edf < df / 2 && logDeterminant > 30 + 2 * edf) break;
  }
  return grid;
}

export async function drawNullRatios(
  run: Run,
  { eigenvalues, df }: TermSpectrum,
  scaleIsKnown: boolean,
  draws: number,
  seed: number,
): Promise<Float64Array> {
  const descending = [...eigenvalues].sort((a, b) => b - a).slice(0, df);
  const kept = descending.filter((value) => value > 1e-12 * descending[0]);
  const modes = poolModes(kept);
  const ratios = Float64Array.from(ratioGrid(modes, df));
  const shape = { count: modes.length + 1, points: ratios.length / 2, df: scaleIsKnown ? 0 : df };
  const statistic = output(1);
  const blocks = {
    modes: shared(Float64Array.from([...modes.flat(), 0, df - kept.length])),
    ratios: shared(ratios),
    squares: scratch(shape.count),
    statistic,
  };
  const statistics = new Float64Array(draws);
  await run.execute({
    items: draws,
    steps: [step(nullRatio, blocks, shape)],
    cost: 40 * shape.count + shape.points * (20 + 2 * shape.count),
    seed,
    worker,
    store(item) {
      statistics[item] = statistic.view[0];
    },
    // A thousandth moves p by far less than its Monte Carlo error.
    compare: (onGpu) => Math.abs(onGpu(statistic)[0] - statistic.view[0]) / (1e-3 * (1 + statistic.view[0])),
  });
  return statistics;
}
