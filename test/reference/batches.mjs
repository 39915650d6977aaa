// A Fit is finished in float64 on the host, so only batches prove anything about the kernels.
import { bootstrap, createEngine, sweep } from "splinery";
import { absolute, eachRelative, fieldOf, relative } from "./compare.mjs";

/** The accuracy contract of the GPU. A likelihood is in its own units. */
export const SWEEP_CONTRACT = {
  edf: absolute(2e-3),
  deviance: eachRelative(5e-4),
  rss: eachRelative(5e-4),
  gcv: eachRelative(5e-4),
  loocv: eachRelative(5e-4),
  reml: absolute(0.05),
  ml: absolute(0.05),
};
const SHARE_OF_STANDARD_ERROR = 0.02;
/** The most of a batch that the CPU may take over. */
const SHARE_REDONE = 0.01;
const LINK = { scale: "link" };

/** `smooth` takes no θ unless its family has one. */
export const givenOptions = ({ lambda, theta }, engine) => ({ engine, lambda, ...(theta && { theta }) });

const cpu = await createEngine({ backend: "cpu", threads: 1 });

/** The fit as a batch of one item. The kernels work in departures, so from another λ they have the whole way to go. */
export async function solvedFromElsewhere(fit) {
  const elsewhere = await fit.refit({ lambda: fit.lambda.map((value) => 10 * value) });
  return sweep(elsewhere, { lambda: fit.lambda.map((value) => [value]) });
}

/** About `count` points in all, and at least three on each of the first three axes. */
function axesAround(lambda, count, decades) {
  const points = Math.max(3, 2 * Math.floor(count ** (1 / lambda.length) / 2) + 1);
  return lambda.map((centre, j) =>
    j > 2
      ? [centre]
      : Array.from({ length: points }, (_, i) => centre * 10 ** (decades * ((2 * i) / (points - 1) - 1))),
  );
}

function withinErrors(se) {
  const inErrors = (values) => values.map((value, i) => value / se[i]);
  return (actual, wanted) => absolute(SHARE_OF_STANDARD_ERROR)(inErrors(actual), inErrors(wanted));
}

class Batches {
  /** By kind of batch, how many items the CPU took over. */
  takeovers = {};

  constructor(verdict, engine) {
    Object.assign(this, { verdict, engine, onGpu: engine.backend === "gpu" });
  }

  count(kind, { diagnostics: { backend, redone }, length }, share = SHARE_REDONE) {
    this.verdict.demand(backend === this.engine.backend, `${kind}: ran on the ${backend}`);
    this.verdict.demand(redone <= share * length, `${kind}: the CPU took over ${redone} of ${length}`);
    const { redone: before = 0, items = 0 } = this.takeovers[kind] ?? {};
    this.takeovers[kind] = { redone: before + redone, items: items + length };
  }

  /** The middle of the sweep is the expected fit, and on the GPU all of it is held to the CPU's. */
  async sweep(fit, expected, count, decades, kind = "swept", share = SHARE_REDONE) {
    const { verdict, engine, onGpu } = this;
    const rules = (path) => (onGpu ? SWEEP_CONTRACT[fieldOf(path)] : relative(1e-8));
    const lambda = axesAround(expected.lambda, count, decades);
    const scores = await sweep(fit, { lambda, engine });
    const what = `a sweep of ${scores.length}`;
    const exact = onGpu ? await sweep(fit, { lambda, engine: cpu }) : scores;
    // By rule the kernels hand over a fit with at most two residual degrees of freedom, as a basis of full rank can have.
    const interpolating = exact.edf.filter((own) => fit.n - own <= 2).length;
    this.count(kind, scores, share + interpolating / scores.length);
    const [edf, deviance] = [scores.edf, scores.deviance].map((values) => values[(scores.length - 1) / 2]);
    await verdict.compare(what, { edf, deviance }, { edf: expected.edf, deviance: expected.deviance }, rules);
    if (!onGpu) return;
    // A Cox model has none.
    const hasGcv = !exact.gcv.every(Number.isNaN);
    const names = ["edf", "deviance", "reml", ...(hasGcv ? ["gcv"] : [])];
    const columns = Object.fromEntries(names.map((name) => [name, [...exact[name]]]));
    await verdict.compare(what, scores, columns, rules);
  }

  /** Far below its λ a model's terms are all but confounded, so there the rule may turn any share away. */
  async sweepModel(fit, expected) {
    await this.sweep(fit, expected, 3, 2);
    await this.sweep(fit, expected, 3, 4, "far", 1);
  }

  async unitWeights(batch, at, { fit, se }, options) {
    this.count("replicates", batch);
    const [curve] = await batch.predict(at, options);
    await this.verdict.compare("replicate", curve, fit, () => (this.onGpu ? withinErrors(se) : relative(1e-8)));
  }

  async fromElsewhere(fit, at) {
    const replicate = await solvedFromElsewhere(fit);
    const rules = (path) => (this.onGpu ? SWEEP_CONTRACT[fieldOf(path)] : relative(1e-8));
    await this.verdict.compare("replicate", replicate, { edf: [fit.edf], deviance: [fit.deviance] }, rules);
    const { estimate, se } = fit.band(at, LINK);
    await this.unitWeights(replicate, at, { fit: [...estimate], se }, LINK);
  }

  /** A linear model's sweep starts from cross-products. Replicates start from the rows. */
  async resampled(fit, at, options) {
    if (!this.onGpu) return;
    const plan = { replicates: 2, method: "bayesian", reselect: false };
    const draws = await bootstrap(fit, { ...plan, engine: this.engine });
    this.count("replicates", draws);
    const exact = await (await bootstrap(fit, { ...plan, engine: cpu })).predict(at, options);
    const rule = withinErrors(fit.band(at, options).se);
    const wanted = exact.map((curve) => [...curve]);
    await this.verdict.compare("resampled", await draws.predict(at, options), wanted, () => rule);
  }
}

export async function checkBatches(verdict, fit, { reference, data, recipe, engine }) {
  const { model, grid, expected } = reference;
  const batches = new Batches(verdict, engine);
  if (recipe.isAdditive) {
    await batches.sweepModel(fit, { deviance: -2 * expected.logPartialLikelihood, ...expected });
    await batches.resampled(fit, grid, LINK);
  } else {
    // A short sweep and a long one may take different forms.
    for (const count of [17, 2001]) await batches.sweep(fit, expected, count, 4);
  }
  const replicate = await recipe.replicate(model, data, givenOptions(expected, engine));
  await batches.unitWeights(replicate, grid, expected, LINK);
  return batches.takeovers;
}

/** Against the fit itself, at its own rows. A model too dear to sweep names `others`, each reached from another λ. */
export async function checkOwnBatches(verdict, fit, data, engine, others = []) {
  const batches = new Batches(verdict, engine);
  if (fit.lambda.length > 0 && others.length === 0) await batches.sweepModel(fit, fit);
  for (const other of others) await batches.fromElsewhere(other, data);
  await batches.resampled(fit, data, LINK);
  return batches.takeovers;
}
