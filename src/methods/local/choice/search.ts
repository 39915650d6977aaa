// The bandwidth, count of neighbours or span that minimizes a criterion: a coarse ladder in one batch, then finer steps.
import type { Run } from "../../../engine/run.ts";
import { neighbourDistance } from "../../../math/local/window.ts";
import { clamp } from "../../../math/minimize.ts";
import { quantile, standardDeviation } from "../../../math/quantile.ts";
import { evenlySpaced, extent, sum } from "../../../math/vector.ts";
import { scoreWidths } from "../batch/score-widths.ts";
import type { Criterion } from "../options.ts";
import type { Scorer } from "../scores.ts";
import type { WidthRule } from "../widths.ts";
import { type LocalForm, termPowers } from "../window.ts";
import { kernelSpread } from "./constants.ts";

export interface Search {
  scorer: Scorer;
  form: LocalForm;
  kind: WidthRule["kind"];
  criterion: Criterion;
  /** What each degree of freedom costs on top of the criterion. */
  surcharge: number;
  /** Bounds on a constant bandwidth along each axis, beside those that the sites set. */
  least: number[];
  most?: number[];
}

export interface Candidate {
  lambda: number[];
  value: number;
}

const RUNG = 1.25;
const HALVINGS = 4;

function boundsOf({ scorer: { sites }, form, kind, least, most }: Search): [number, number][] {
  const n = Math.round(sum(sites.count));
  const terms = termPowers(form.degree, sites.axes.length).length;
  if (kind === "neighbours") return [[1, Math.max(1, n - 1)]];
  if (kind === "span") return [[Math.min((terms + 1) / n, 1), 1]];
  // An Epanechnikov window of this half-width smooths as the kernel does at 1.
  const reach = Math.sqrt(5) * kernelSpread(form.kernel);
  return sites.axes.map((x, axis) => {
    const [low, high] = extent(x);
    const some = evenlySpaced(0, x.length - 1, 21).map((rank) => x[Math.round(rank)]);
    const need =
      sites.axes.length > 1
        ? standardDeviation(x) * Math.sqrt(terms / x.length)
        : quantile(
            some.map((at) => neighbourDistance(x, at, Math.min(Math.max(terms, 2), x.length))),
            0.5,
          );
    const top = Math.min((2 * (high - low)) / reach, most?.[axis] ?? Infinity);
    return [Math.min(Math.max(need / reach, least[axis]), top), top];
  });
}

/** The criterion of each, or Infinity for one that all but interpolates. */
export async function judge(
  run: Run,
  { scorer, form, kind, criterion, surcharge }: Search,
  all: number[][],
): Promise<Candidate[]> {
  const n = sum(scorer.sites.count);
  const candidates = all.map((lambda) => ({ lambda, value: Infinity }));
  await scoreWidths(run, scorer, form, { kind, lambda: all[0] }, Float64Array.from(all.flat()), (item, scores) => {
    // Where only rounding is left of the deviance, the smoothest fit wins.
    const value =
      scores.deviance <= 1e-20 * scorer.nullDeviance ? -Infinity : scores[criterion] + surcharge * scores.edf;
    candidates[item].value = scores.edf <= 0.6 * n && !Number.isNaN(value) ? value : Infinity;
  });
  return candidates;
}

export async function searchWidths(run: Run, search: Search): Promise<Candidate> {
  const bounds = boundsOf(search);
  const tidy = (lambda: number[]): number[] =>
    lambda.map((value, axis) => clamp(search.kind === "neighbours" ? Math.round(value) : value, ...bounds[axis]));
  const seen = new Set<string>();
  let best: Candidate = { lambda: bounds.map(([, high]) => high), value: Infinity };
  /** Whether one of them is the new best. */
  const improves = async (share: number, all: number[][]): Promise<boolean> => {
    const fresh = all.map(tidy).filter((lambda) => {
      const key = String(lambda.map((value) => value.toPrecision(9)));
      return !seen.has(key) && seen.add(key);
    });
    const before = best;
    if (fresh.length === 0) return false;
    for (const own of await run.part(share, () => judge(run, search, fresh))) if (own.value < best.value) best = own;
    return best !== before;
  };
  const rung = RUNG ** bounds.length;
  const rungs = 1 + Math.ceil(Math.max(...bounds.map(([low, high]) => Math.log(high / low))) / Math.log(rung));
  await improves(
    0.6,
    Array.from({ length: rungs }, (_, j) => bounds.map(([, high]) => high / rung ** j)),
  );
  for (let halving = bounds.length > 1 ? 0 : 1; halving <= HALVINGS; halving++) {
    const ratio = rung ** (2 ** -halving);
    const around = (): number[][] =>
      bounds.flatMap((_, axis) =>
        [ratio, 1 / ratio].map((factor) => best.lambda.map((value, own) => (own === axis ? value * factor : value))),
      );
    while (await improves(0.2, around()));
  }
  return best;
}
