// Curves that are smooth through a small basis, and selection among them by group SCAD (Wang, Li and Huang 2008; Noh and
// Park 2010; Zhao and Xue 2012). Cross-validation chooses both k and λ.
import { rangeOf } from "../../../basis/basis.ts";
import { hasFixedSize, type Term } from "../../../basis/options.ts";
import type { Run } from "../../../engine/run.ts";
import { arrowRightSide, multiplyArrow } from "../../../math/arrow.ts";
import { extent } from "../../../math/vector.ts";
import { crossValidator, type Scored } from "../sums/cross-validation.ts";
import { sizeOf } from "../sums/design.ts";
import type { GroupSolver } from "../sums/group-solver.ts";
import { sandwichOf } from "../sums/sandwich.ts";
import { anchorSystem, denseFactor, solveExactly } from "../sums/system.ts";
import type { Sample } from "./data.ts";
import { type Estimate, finishSquares, lowest, type Squares, TIE, type Tuning } from "./estimate.ts";
import { type Setting, settingOf, undetermined } from "./setting.ts";

const SIZES = [2, 3, 4, 5, 6, 8, 10, 13, 17, 22, 30, 40];
/** From this k on, the search stops once two sizes in a row have gained nothing. */
const SURELY_TRIED = 10;
/** Neighbouring thresholds on a path differ by this factor, or by more if there would be too many. */
const PATH = { ratio: 1.3, most: 60 };

interface Selector extends Squares {
  /** The covariates that may be dropped. */
  open: number[];
  /** For each covariate, what turns the length of its working coefficients into the size that λ goes by. */
  scales: number[];
  /** The λ at which a covariate's threshold is 1. */
  lambdaUnits: number[];
}

const lengthOf = ({ edges }: Setting, v: Float64Array, g: number): number =>
  Math.hypot(...v.subarray(edges[g], edges[g + 1]));

/** Or the coefficient that is not determined. */
function selectorOn(setting: Setting): Selector | number {
  const { plan, covariates, unit } = setting.sample;
  const [low, high] = rangeOf(setting.spec);
  const open = [...covariates.keys()].filter((g) => plan.rule && g > 0 && !plan.keep.includes(covariates[g].name));
  const scales = covariates.map(({ varies, spread }) =>
    plan.standardize ? unit : (unit / spread) * Math.sqrt(varies ? high - low : 1),
  );
  const gains = Float64Array.from(scales, (scale) => (scale / unit) ** 2);
  const system = anchorSystem(setting.design, { edges: setting.edges, gains, rule: plan.rule });
  if (typeof system === "number") return system;
  const lambdaUnits = scales.map((scale, g) =>
    plan.adaptive ? scale ** 2 * Math.max(lengthOf(setting, system.anchor, g), 1e-12) : scale,
  );
  const ridge = new Float64Array(system.anchor.length);
  const penaltyAt = (lambda: ArrayLike<number>) => ({
    ridge,
    thresholds: gains.map((_, g) => (open.includes(g) ? Math.min(lambda[0] / lambdaUnits[g], 1e15) : 0)),
  });
  return { setting, system, open, scales, lambdaUnits, penaltyAt };
}

/** From a λ that drops every term down to one that shrinks none. */
function pathOf({ setting, system, open, lambdaUnits, penaltyAt }: Selector): number[] {
  if (open.length === 0) return [0];
  const { departure } = solveExactly(system, penaltyAt([Infinity])) as GroupSolver;
  const { shape } = denseFactor(departure.length);
  const side = arrowRightSide(shape, system.gram);
  const pull = multiplyArrow(shape, system.gram, departure).map((value, j) => side[j] - value);
  // Sizes far below a standard error are rounding, or as good as that.
  const floor = Math.max(0.1 * Math.sqrt(system.noise), 1e-10);
  const ends = open.flatMap((g) => {
    const size = Math.max(lengthOf(setting, system.anchor, g), floor);
    const drops = Math.max(size, (2 * lengthOf(setting, pull, g)) / system.gains[g]);
    return [1.05 * drops * lambdaUnits[g], (size / 4) * lambdaUnits[g]];
  });
  const [low, high] = extent(ends);
  const ratio = PATH.ratio ** (setting.sample.plan.adaptive ? 2 : 1);
  const steps = Math.min(PATH.most, Math.ceil(Math.log(high / low) / Math.log(ratio)));
  return Array.from({ length: steps + 1 }, (_, i) => high * (low / high) ** (i / steps));
}

/**
 * What each term must take off the cross-validated error to be kept. Without it, the best of many idle terms often gets in
 * by luck. It is the extended BIC's log(subjects · terms), in units of the variance of the term's own scores.
 */
async function pricesOf(run: Run, { setting, system, open, penaltyAt }: Selector): Promise<number[]> {
  const { edges, sample } = setting;
  if (open.length === 0) return sample.covariates.map(() => 0);
  const { dispersion } = await sandwichOf(run, system, solveExactly(system, penaltyAt([0])) as GroupSolver);
  const rows = sample.places.length;
  const factor = (Math.log(sample.subjects.count * open.length) * rows) / Math.max(1, rows - system.anchor.length);
  return sample.covariates.map((_, g) =>
    open.includes(g) ? factor * Math.max(dispersion(edges[g], edges[g + 1]), 0.1 * system.noise) : 0,
  );
}

interface Trial {
  selector: Selector;
  lambda: number[];
  scored: Scored[];
  best: number;
  score: number;
}

/**
 * Goes down the path `stretch` values at a time. The fits at its foot keep every term and cost the most, so it stops
 * where further terms have come in and made the score clearly worse.
 */
async function descend(
  run: Run,
  selector: Selector,
  lambda: number[],
  prices: number[],
  { folds }: Tuning,
  stretch: number,
): Promise<Trial> {
  const validate = crossValidator(selector.system, folds);
  const billOf = ({ norms }: Scored): number => norms.reduce((total, norm, g) => total + (norm > 0 ? prices[g] : 0), 0);
  const scored: Scored[] = [];
  for (;;) {
    const next = lambda.slice(scored.length, scored.length + stretch).map((own) => selector.penaltyAt([own]));
    scored.push(...(await run.part(next.length / (lambda.length - scored.length), () => validate(run, next))));
    const scores = scored.map((own) => own.cv + billOf(own));
    const [best, last] = [lowest(scores, TIE * selector.system.noise), scored.length - 1];
    const isPast = billOf(scored[last]) > billOf(scored[best]) && scores[last] > scores[best] + Math.max(...prices);
    if (isPast || scored.length === lambda.length) return { selector, lambda, scored, best, score: scores[best] };
  }
}

/** No more functions than distinct times, down to a straight line, and no more coefficients than half the rows. */
function termsToTry({ plan: { term }, times, places, curves, constants }: Sample): Term[] {
  if (hasFixedSize(term)) return [term];
  const degree = Math.min(term.degree, times.length - 1);
  const sizes = [...new Set(SIZES.map((k) => Math.min(k, times.length)))].filter((k) => k > degree);
  const fits = (k: number): boolean => sizeOf({ k, curves, constants }) <= Math.min(places.length / 2, 1000);
  return sizes.filter((k, i) => i === 0 || fits(k)).map((k) => ({ ...term, k, degree, orders: [1] }));
}

/**
 * Each k gets every third λ of its path, and those next to the best so far. The k that predicts best leaves a bias that
 * the sandwich does not see, so the fit gets one function more.
 */
async function chooseBasis(run: Run, sample: Sample, tuning: Tuning): Promise<Selector> {
  const terms = termsToTry(sample);
  let best: Trial | undefined;
  let prices: number[] | undefined;
  let misses = 0;
  for (const term of terms) {
    const setting = settingOf(sample, term);
    const selector = selectorOn(setting);
    if (typeof selector === "number") {
      if (best) break;
      throw undetermined(setting, selector);
    }
    if (terms.length === 1) return selector;
    prices ??= await run.part(0.05, () => pricesOf(run, selector));
    const path = pathOf(selector);
    const chosen = best?.lambda[best.best] ?? 0;
    const isNear = (own: number): boolean => Math.abs(Math.log(own / chosen)) < 1.5 * Math.log(path[0] / path[1]);
    const lambda = path.filter((own, i) => !best || (path.length - 1 - i) % 3 === 0 || isNear(own));
    const trial = await run.part(0.15, () => descend(run, selector, lambda, prices as number[], tuning, 2));
    const gains: boolean = !best || trial.score < best.score - TIE * selector.system.noise;
    [best, misses] = gains ? [trial, 0] : [best, misses + 1];
    if (misses >= 2 && setting.design.k >= SURELY_TRIED) break;
  }
  const { selector } = best as Trial;
  const k = selector.setting.design.k + 1;
  const larger = k <= (terms.at(-1)?.k as number) ? selectorOn(settingOf(sample, { ...terms[0], k })) : selector;
  return typeof larger === "number" ? selector : larger;
}

export async function fitOnBasis(run: Run, sample: Sample, tuning: Tuning): Promise<Estimate> {
  const selector = await run.part(0.7, () => chooseBasis(run, sample, tuning));
  const [given = null] = tuning.lambda;
  const prices = await run.part(0.1, () => pricesOf(run, selector));
  const tried = given === null ? pathOf(selector) : [given];
  const { scored, best } = await run.part(0.8, () => descend(run, selector, tried, prices, tuning, Infinity));
  const { open, scales } = selector;
  const path = {
    lambda: tried,
    cv: scored.map(({ cv }) => cv * sample.unit ** 2),
    terms: open.map((g) => ({
      name: sample.covariates[g].name,
      norms: scored.map(({ norms }) => scales[g] * norms[g]),
    })),
  };
  const lambda = sample.plan.rule ? [tried[best]] : [];
  return finishSquares(run, selector, { lambda, cv: scored[best].cv, ...(tried.length > 1 && { path }) });
}
