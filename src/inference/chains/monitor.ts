// Whether the chains have mixed, judged on each λ, the scale, the linear terms and points along the curves.
import type { Run } from "../../engine/run.ts";
import type { FitRecord } from "../../fit/record.ts";
import { convergenceOf } from "../../math/convergence.ts";
import { clamp } from "../../math/minimize.ts";
import type { SparseRows } from "../../math/sparse-rows.ts";
import type { Model } from "../../model/model.ts";
import type { Sample } from "./sample.ts";

export interface Convergence {
  name: string;
  /** Split R-hat, on ranks. Near 1 when the chains agree. */
  rhat: number;
  /** Effective sizes over all chains: for a mean or median, and for the 5% and 95% quantiles. */
  ess: number;
  essTail: number;
}

const MIXED = { rhat: 1.01, ess: 400 };
const MOST_WATCHED = 40;

/** Row i times each draw's departure. */
export function seriesOf({ width, columns, values }: SparseRows, i: number, sample: Sample): Float64Array {
  const { departures, mean, status } = sample;
  const series = new Float64Array(status.length);
  for (let item = 0; item < series.length; item++) {
    let total = 0;
    for (let at = i * width; at < (i + 1) * width; at++)
      total += values[at] * departures[item * mean.length + columns[at]];
    series[item] = total;
  }
  return series;
}

export function lambdaNames({ terms }: FitRecord): string[] {
  return terms.flatMap(({ label, lambda }) => lambda.map((_, p) => `λ${lambda.length > 1 ? p + 1 : ""} of ${label}`));
}

export function lambdaSeries({ lambda, status }: Pick<Sample, "lambda" | "status">, j: number): Float64Array {
  const penalties = lambda.length / status.length;
  const series = new Float64Array(status.length);
  for (let item = 0; item < series.length; item++) series[item] = lambda[item * penalties + j];
  return series;
}

function spreadOver(count: number, most: number): number[] {
  const length = Math.min(count, most);
  return Array.from({ length }, (_, i) => Math.floor(((i + 0.5) * count) / length));
}

/** `isSampled` has a place for each λ, and then one for the scale. */
export async function monitor(
  run: Run,
  sample: Sample,
  model: Model,
  record: FitRecord,
  isSampled: boolean[],
): Promise<Convergence[]> {
  const parametric = model.published.parametric();
  const probes = model.probes();
  const points = spreadOver(probes.count, clamp(5 * record.terms.length, 0, MOST_WATCHED));
  const watched = [
    ...[
      ...lambdaNames(record).map((name, j) => ({ name, series: () => lambdaSeries(sample, j).map(Math.log) })),
      { name: "scale", series: () => sample.scale },
    ].filter((_, j) => isSampled[j]),
    ...Object.entries(sample.extras).map(([name, values]) => ({ name, series: () => values })),
    ...spreadOver(parametric.length, MOST_WATCHED).map((i) => ({
      name: parametric[i].name,
      series: () => seriesOf(parametric[i].design.rows, 0, sample),
    })),
    ...points.map((i) => ({ name: "curve", series: () => seriesOf(probes, i, sample) })),
  ];
  const figures: Convergence[] = [];
  await run.loop(watched.length, (i) => {
    figures.push({ name: watched[i].name, ...convergenceOf(watched[i].series(), sample.chains) });
  });
  const named = figures.slice(0, figures.length - points.length);
  return points.length > 0 ? [...named, { name: "curves", ...worstOf(figures.slice(named.length)) }] : named;
}

/** A quantity that cannot vary, such as an aliased coefficient, has no figures and is passed over. */
export function worstOf(figures: Convergence[]): Omit<Convergence, "name"> {
  const worst = (name: "rhat" | "ess" | "essTail", pick: (...values: number[]) => number): number => {
    const known = figures.map((own) => own[name]).filter((value) => !Number.isNaN(value));
    return known.length > 0 ? pick(...known) : Number.NaN;
  };
  return { rhat: worst("rhat", Math.max), ess: worst("ess", Math.min), essTail: worst("essTail", Math.min) };
}

/** Empty if the chains have mixed. The thresholds are those of Vehtari et al. (2021). */
export function mixingWarnings(figures: Convergence[], acceptance: Record<string, number>): string[] {
  const { rhat, ess, essTail } = worstOf(figures);
  const least = Math.min(ess, essTail);
  const stuck = Object.keys(acceptance).filter((move) => acceptance[move] === 0);
  if (Number.isNaN(rhat + least) || stuck.length > 0) {
    const cause =
      stuck.length > 0 ? `no move of ${stuck.join(" or ")} was accepted` : "there are too few draws to tell";
    return [`the chains may not have mixed: ${cause}; ask for more draws and warmup`];
  }
  const where = (holds: (own: Convergence) => boolean): string => (figures.find(holds) as Convergence).name;
  if (rhat > MIXED.rhat) {
    return [
      `the chains have not mixed: R-hat is ${rhat.toFixed(3)} for ${where((own) => own.rhat === rhat)}, and should be at most ${MIXED.rhat}; ask for more draws, warmup or thinning`,
    ];
  }
  if (least >= MIXED.ess) return [];
  return [
    `the chains have not mixed enough: the ${ess <= essTail ? "bulk" : "tail"} effective size is ${Math.round(least)} for ${where((own) => own.ess === least || own.essTail === least)}, and should be at least ${MIXED.ess}; ask for more draws or chains`,
  ];
}
