// Scores many bandwidths: an item is one of them, and fits every site.
import { Status, shared } from "../../../engine/job.ts";
import type { Run } from "../../../engine/run.ts";
import { edfGap, relativeGap } from "../../../fit/contract.ts";
import { Frame } from "../frame.ts";
import type { AtSites, Scorer, Scores } from "../scores.ts";
import { type WidthRule, widthFamily } from "../widths.ts";
import type { LocalForm } from "../window.ts";
import { fitsStep } from "./fits.ts";
import worker from "./local.worker.ts";

/** From this many sites, running sums beat a sum over each window. */
const SLIDING_SITES = 200;

/** Float32 cannot hold residuals below this share of the response's spread to the contract. */
export const LEAST_NOISE = 2e-3;

/** `lambda` has the values of the rule for each item in turn. An item that fails is not received. */
export async function scoreWidths(
  run: Run,
  scorer: Scorer,
  form: LocalForm,
  rule: WidthRule,
  lambda: Float64Array,
  receive: (item: number, scores: Scores) => void,
): Promise<void> {
  const { sites } = scorer;
  const { axes, mass, mean } = sites;
  const frame = new Frame(sites, form);
  const isPlain = rule.kind === "constant" && axes.length === 1 && form.family.isLinear && !mass.includes(0);
  const { step, fits, stride, aim } = fitsStep(
    {
      sites,
      form,
      frame,
      points: axes,
      bandwidths: 1,
      isPerItem: true,
      slides: isPlain && mass.length >= SLIDING_SITES,
    },
    { mass: shared(mass.map((value) => value / frame.meanWeight)), mean: shared(frame.response(mean)) },
  );
  const widthsFor = widthFamily(rule, sites);
  const { length } = rule.lambda;
  const items = lambda.length / length;
  const aimAt = (item: number): number => aim(0, widthsFor(lambda.subarray(item * length, (item + 1) * length)));
  const found: AtSites = { eta: new Float64Array(mass.length), own: new Float64Array(mass.length) };
  const scoresOf = (values: Float64Array): Scores => {
    for (let s = 0; s < mass.length; s++) {
      found.eta[s] = frame.centre + frame.unit * values[s * stride];
      found.own[s] = values[(s + 1) * stride - 1] / frame.meanWeight;
    }
    return scorer.score(found);
  };
  // The noise is judged by differences of neighbours, before there is any fit.
  const roughness = mean.reduce((total, value, s) => total + mass[s] * (value - (mean[s - 1] ?? value)) ** 2, 0);
  const isClean = form.family.isLinear && roughness / 2 + scorer.floor < LEAST_NOISE ** 2 * scorer.nullDeviance;
  const leastDeviance = LEAST_NOISE ** 2 * scorer.nullDeviance;
  await run.execute({
    items,
    steps: [step],
    cost: (aimAt(0) + aimAt(items >> 1) + aimAt(items - 1)) / 3,
    worker,
    load(item) {
      aimAt(item);
      return isClean ? Status.needsFloat64 : Status.fitted;
    },
    store(item, status) {
      if (status === Status.fitted) receive(item, scoresOf(fits.view));
    },
    compare(onGpu) {
      const [rough, exact] = [scoresOf(onGpu(fits)), scoresOf(fits.view)];
      const floor = leastDeviance + Number.MIN_VALUE;
      return Math.max(edfGap(rough.edf, exact.edf), relativeGap(floor + rough.deviance, floor + exact.deviance));
    },
  });
}
