// `bootstrap` of a local fit. An item is a replicate: its rows are drawn, gathered into sites, and fitted at every node.
// To choose the bandwidth anew, it is fitted at a ladder of bandwidths, and at the sites too.
import { readGroups } from "../../../data/column.ts";
import { InputError } from "../../../data/errors.ts";
import { inputRowsOf } from "../../../data/observations.ts";
import { type Block, output, Status, type Step, scratch, shared, step } from "../../../engine/job.ts";
import type { Run } from "../../../engine/run.ts";
import { SHARE_OF_STANDARD_ERROR } from "../../../fit/contract.ts";
import { twinOf } from "../../../inference/loop-bootstrap.ts";
import { type BootstrapPlan, createItems, type Replicates } from "../../../inference/problem.ts";
import { type ResampledRows, resampling, reweights, warnOfFewClusters } from "../../../inference/resampling.ts";
import { RandomStream, Stream } from "../../../math/random.ts";
import { firstIndices, gather, groupBy } from "../../../math/vector.ts";
import { biasOfCoefficients } from "../bands.ts";
import type { Estimate } from "../estimate.ts";
import type { LocalModel } from "../model.ts";
import { atRows, eachShare } from "../sites.ts";
import type { WidthsAt } from "../widths.ts";
import { type FitsStep, fitsStep } from "./fits.ts";
import { localGather } from "./kernels.ts";
import worker from "./local.worker.ts";
import { LEAST_NOISE } from "./score-widths.ts";

/** What `reselect` may multiply the bandwidth by. */
const LADDER = Array.from({ length: 9 }, (_, rung) => 2 ** ((rung - 4) / 4));

/** On the model's scale. A family's rows are all `level`. */
function resampledRows(run: Run, found: Estimate, { frame }: LocalModel, plan: BootstrapPlan) {
  const { prior, sites, robust } = found;
  const { isLinear } = found.smoother.form.family;
  if (!isLinear && !reweights(plan.method))
    throw new InputError(
      `method "${plan.method}" is for a Gaussian fit; a local likelihood takes "case" or "bayesian"`,
    );
  const all = firstIndices(prior.y.length);
  const inputRows = prior.input.y.length;
  const clusters =
    plan.cluster === undefined ? undefined : readGroups("cluster", plan.cluster, inputRows, inputRowsOf(prior, all));
  warnOfFewClusters(run, plan, clusters?.count ?? 0);
  const fitted = isLinear ? atRows(prior, sites, found.eta) : prior.y;
  const errors = robust?.pseudoResiduals ?? prior.y.map((value, row) => value - fitted[row]);
  const rows: ResampledRows = {
    weights: fitted.map((_, row) => (prior.weights?.[row] ?? 1) / frame.meanWeight),
    residuals: errors.map((value) => value / frame.unit),
    leverages: () => atRows(prior, sites, found.own).map((own, row) => own * (found.rows.weights?.[row] ?? 1)),
    unit: clusters?.group ?? all,
    units: clusters?.count ?? all.length,
    sd: Math.sqrt(found.scale / frame.meanWeight) / frame.unit,
  };
  return { rows, level: shared(frame.response(fitted)) };
}

/** Site by site, the rows that have a share in it. */
function membership({ prior, sites }: Estimate) {
  const most = prior.y.length * (sites.bins ? 2 ** sites.bins.length : 1);
  const [rows, places, shares] = [new Uint32Array(most), new Uint32Array(most), new Float64Array(most)];
  let count = 0;
  eachShare(prior, sites, (row, site, share) => {
    rows[count] = row;
    places[count] = site;
    shares[count++] = share;
  });
  const { order, starts } = groupBy(places.subarray(0, count), sites.mass.length);
  return { starts: shared(starts), rows: shared(order.map((at) => rows[at])), shares: shared(gather(shares, order)) };
}

/** The rung whose fits at the sites predict best when each site is left out, and its edf. */
function bestRung({ smoother }: Estimate, atSites: FitsStep, mass: Float64Array, mean: Float64Array) {
  const { family } = smoother.form;
  const { stride, fits } = atSites;
  let best = { rung: LADDER.length - 1, edf: Number.NaN, error: Infinity };
  for (let rung = LADDER.length - 1; rung >= 0; rung--) {
    let [error, edf] = [0, 0];
    for (let s = 0, at = rung * mass.length * stride; s < mass.length; s++, at += stride) {
      const mu = family.meanAt(fits.view[at]);
      const precision = mass[s] / family.variance(mu[0]);
      const leverage = precision * mu[1] ** 2 * fits.view[at + stride - 1];
      const growth = 1 / Math.max(1 - leverage, 0.1) ** 2 - 1;
      edf += leverage;
      error += mass[s] * family.deviance(mean[s], mu[0]) + growth * precision * (mean[s] - mu[0]) ** 2;
    }
    if (error < best.error) best = { rung, edf, error };
  }
  return best;
}

export async function resampleLocally(
  run: Run,
  found: Estimate,
  model: LocalModel,
  plan: BootstrapPlan,
): Promise<Replicates> {
  const { frame, nodes, smoother, coefficients } = model;
  const { sites, form, solver } = smoother;
  const { rows, level } = resampledRows(run, found, model, plan);
  const drawn = resampling(rows, plan);
  const factors = plan.reselect ? LADDER : [1];
  const siteBlock = (): Block => (plan.reselect ? output : scratch)(sites.mass.length);
  const data = { mass: siteBlock(), mean: siteBlock() };
  const members = membership(found);
  const gathering = (weights: Block, response: Block): Step =>
    step(localGather, { ...members, ...data, level, weights, response }, { sites: sites.mass.length });
  /** The fit's own windows, as they were widened. */
  const widthsTimes =
    (factor: number): WidthsAt =>
    (point, out) => {
      smoother.moveTo(
        Array.from(point, (value) => [value]),
        0,
      );
      for (let axis = 0; axis < out.length; axis++) out[axis] = factor * solver.widening * smoother.widths[axis];
    };
  let cost = 20 * rows.weights.length;
  const fitsAt = (points: Float64Array[], starts: Float64Array): FitsStep => {
    const layout = { sites, form, frame, points, bandwidths: factors.length, isPerItem: false };
    const fits = fitsStep({ ...layout, starts: frame.response(starts) }, data);
    for (const [rung, factor] of factors.entries()) cost += fits.aim(rung, widthsTimes(factor));
    return fits;
  };
  const atNodes = fitsAt(nodes.points, smoother.values(nodes.points, [0]));
  const atSites = plan.reselect ? fitsAt(sites.axes, found.eta) : undefined;
  const [size, terms] = [coefficients.length, atNodes.stride - 1];
  const read = (values: Float64Array, rung: number, j: number): number =>
    values[rung * (size / terms) * (terms + 1) + j + Math.floor(j / terms)];

  // Replicates are measured from the fit to what they are drawn about, so that smoothing twice shifts none of them.
  const expected = shared(reweights(plan.method) ? rows.residuals : new Float64Array(rows.residuals.length));
  for (const own of [gathering(shared(rows.weights), expected), atNodes.step]) twinOf(own, 0)(0);
  const centre = coefficients.map((_, j) => read(atNodes.fits.view, factors.length >> 1, j));
  const pilot = plan.biasAware ? model.pilot : undefined;
  if (plan.biasAware && !pilot)
    run.warn("the distinct x are too few to estimate the bias, so the replicates leave it out");
  if (nodes.isCoarse)
    run.warn("the bandwidth is finer than the nodes at which replicates are kept, so their bands are rough");
  const bias = pilot ? biasOfCoefficients(model, pilot) : new Float64Array(size);
  const errors = smoother
    .variances(nodes.points, [0])
    .map((variance) => Math.sqrt(found.scale * variance) / frame.unit);
  const isClean =
    form.family.isLinear && !(rows.sd > 10 * LEAST_NOISE * Math.sqrt(rows.weights.length / found.scores.edf / 1e4));

  const { lambda } = found.rule;
  const replicates = {
    ...createItems(plan.replicates, lambda.length),
    departures: new Float64Array(plan.replicates * size),
  };
  const random = new RandomStream();
  await run.execute({
    items: plan.replicates,
    steps: [drawn.step, gathering(drawn.weights, drawn.response), atNodes.step, ...(atSites ? [atSites.step] : [])],
    cost,
    seed: plan.seed,
    worker,
    load: () => (isClean ? Status.needsFloat64 : Status.fitted),
    store(item, status) {
      const isFitted = status === Status.fitted;
      const { rung, edf } =
        atSites && isFitted
          ? bestRung(found, atSites, data.mass.view, data.mean.view)
          : { rung: 0, edf: found.scores.edf };
      const share = isFitted ? random.select(plan.seed, item, Stream.penaltyNoise).normal(0) : Number.NaN;
      for (let j = 0; j < size; j++)
        replicates.departures[item * size + j] = read(atNodes.fits.view, rung, j) - centre[j] + share * bias[j];
      replicates.status[item] = status;
      replicates.edf[item] = isFitted ? edf : Number.NaN;
      replicates.lambda.set(
        lambda.map((value) => (isFitted ? value * factors[rung] : Number.NaN)),
        item * lambda.length,
      );
    },
    compare(onGpu) {
      const [rough, exact] = [onGpu(atNodes.fits), atNodes.fits.view];
      let worst = 0;
      for (let at = 0, lane = 0; at < exact.length; at += terms + 1, lane++)
        worst = Math.max(worst, Math.abs(rough[at] - exact[at]) / errors[lane % errors.length] || 0);
      return worst / SHARE_OF_STANDARD_ERROR;
    },
  });
  return replicates;
}
