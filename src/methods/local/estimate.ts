// One local fit: its sites and windows, the robust iterations, and its figures.
import { InputError } from "../../data/errors.ts";
import { countDistinct } from "../../data/observations.ts";
import type { Run } from "../../engine/run.ts";
import { LOCAL_KERNELS } from "../../math/local/kernels.ts";
import { findRoot } from "../../math/minimize.ts";
import { extent, sum } from "../../math/vector.ts";
import { applyLink } from "../../model/model.ts";
import { binned, binsFor, type Chosen, chooseWidths, type Task } from "./choice/choose.ts";
import { evenLines, suitsEvenLines } from "./even-lines.ts";
import type { Settings } from "./options.ts";
import { type Robustness, robustness } from "./robust.ts";
import type { LocalRows } from "./rows.ts";
import { type AtSites, devianceOf, Scorer, type Scores } from "./scores.ts";
import { atRows, mergeRows, type Placed } from "./sites.ts";
import { Smoother } from "./smoother.ts";
import { slideOver } from "./solver.ts";
import { typicalWidths, widthFamily } from "./widths.ts";
import type { LocalForm } from "./window.ts";

/** With more distinct x than this the rows are binned: for least squares on a line with a set bandwidth, and for the rest. */
const MOST_EXACT = { plain: 10_000, other: 3000 };

interface Survey extends AtSites {
  /** tr LL′, for the smoother matrix L. */
  spread: number;
  /** Sites whose window was widened, and sites where the likelihood has no maximum. */
  widened: number;
  unbounded: number;
}

export interface Estimate extends Chosen, Survey {
  /** With the robust weights, if any. `prior` has the user's. */
  rows: LocalRows;
  prior: LocalRows;
  settings: Settings;
  sites: Placed;
  smoother: Smoother;
  scorer: Scorer;
  scores: Scores;
  scale: number;
  residualDf: number;
  robust?: Robustness;
}

async function survey(run: Run, smoother: Smoother, { rule }: Chosen): Promise<Survey> {
  const { sites, form, solver } = smoother;
  const { axes, mass } = sites;
  const { family } = form;
  const isPlain = family.isLinear && axes.length === 1 && rule.kind === "constant" && !mass.includes(0);
  const lines = isPlain && suitsEvenLines(sites, form) && evenLines(sites, form, rule.lambda[0], true);
  if (lines) return { eta: lines.values, own: lines.own, spread: lines.spread, widened: 0, unbounded: 0 };
  const slid = isPlain && !sites.bins && mass.length > MOST_EXACT.plain && slideOver(sites, form, rule.lambda[0]);
  const [eta, own] = slid ? [slid.values, slid.own] : [mass.slice(), mass.slice()];
  const found = { eta, own, spread: 0, widened: slid ? slid.widened : 0, unbounded: 0 };
  const level = smoother.functional([0]);
  // Beside running sums, tr LL′ comes from some of the sites: it is a small part of n.
  const stride = slid ? Math.ceil(mass.length / 500) : 1;
  let sampled = 0;
  await run.loop(Math.ceil(mass.length / stride), (i) => {
    const s = i * stride;
    smoother.moveTo(axes, s);
    const mean = family.meanAt(solver.taylor[0]);
    const precision = (mass[s] * mean[1] ** 2) / family.variance(mean[0]);
    const spread = precision * solver.variance(level);
    // With no maximum the weights mean little, and the row counts as fitted by its leverage alone.
    found.spread += solver.converged ? spread : Math.min(spread, precision * solver.own, 1) || 0;
    sampled += mass[s] * own[s];
    if (slid) return;
    eta[s] = solver.taylor[0];
    own[s] = solver.own;
    found.widened += +(solver.widening > 1);
    found.unbounded += +!solver.converged;
  });
  if (slid) found.spread *= sum(own.map((value, s) => value * mass[s])) / sampled;
  return found;
}

/** On bins the curve is straight between the nodes, which the sites alone do not tell. */
function devianceOfRows(rows: LocalRows, sites: Placed, { family }: LocalForm, eta: Float64Array): number {
  const means = applyLink(family.link, atRows(rows, sites, eta));
  return devianceOf(family, rows.y, rows.weights, (row) => means[row]);
}

function sitesFor(task: Task, { rule }: Chosen): Placed {
  if (task.exact) return task.exact;
  if (task.settings.bins) return binned(task, task.settings.bins);
  const isPlane = task.rows.axes.length > 1;
  const fewest = isPlane ? 65 : 401;
  const coarse = (): Placed =>
    binned(
      task,
      task.rows.axes.map(() => (isPlane ? fewest : 20_001)),
    );
  const narrowest = rule.profile ? Math.min(...rule.profile.ratio) : 1;
  const widths = rule.kind === "constant" ? rule.lambda : typicalWidths(rule, coarse()).map((h) => h * narrowest);
  return binned(task, binsFor(task, widths, isPlane ? 2 : 8, fewest));
}

function checkRows({ axes, ranges, y, columns }: LocalRows, { degree, family }: Settings): void {
  axes.forEach((values, axis) => {
    const needed = Math.max(2, degree + 1);
    const distinct = ranges[axis][0] === ranges[axis][1] ? 1 : countDistinct(values, undefined, needed);
    if (distinct >= needed) return;
    const { name } = columns.covariates[axis];
    throw new InputError(
      `${name} has ${distinct} distinct value${distinct > 1 ? "s" : ""}; degree ${degree} needs ${needed}`,
    );
  });
  if (family.name === "gaussian") return;
  const [low, high] = extent(y);
  if (low === high && family.rows().variance(low) === 0)
    throw new InputError(`${columns.response} is ${low} in every row, so the likelihood has no maximum`);
}

function taskFor(rows: LocalRows, settings: Settings, theta: number | undefined): Task {
  const { bins, degree, kernel, wanted, iterations } = settings;
  const form = { kernel: LOCAL_KERNELS[kernel], degree, family: settings.family.rows(theta) };
  const { kind } = "given" in wanted ? wanted.given : wanted;
  const isPlain = form.family.isLinear && rows.axes.length === 1 && kind !== "span" && iterations === 0;
  const most = isPlain ? MOST_EXACT.plain : MOST_EXACT.other;
  const mayBeFew = (): boolean =>
    rows.y.length <= most || rows.axes.every((values) => countDistinct(values, undefined, most + 1) <= most);
  const merged = bins === false || (bins === undefined && mayBeFew()) ? mergeRows(rows) : undefined;
  return { rows, settings, form, exact: bins === false || (merged && merged.mass.length <= most) ? merged : undefined };
}

async function fitChosen(run: Run, task: Task, chosen: Chosen): Promise<Estimate> {
  const { rows: prior, settings, form } = task;
  let [rows, sites] = [prior, sitesFor(task, chosen)];
  const widthsAt = widthFamily(chosen.rule, sites)(chosen.rule.lambda);
  let robust: Robustness | undefined;
  for (let left = settings.iterations; ; left--) {
    const smoother = new Smoother(sites, form, widthsAt);
    const found = await run.part(1 / (left + 1), () => survey(run, smoother, chosen));
    const next = settings.iterations > 0 ? robustness(prior, atRows(prior, sites, found.eta)) : undefined;
    if (next && left > 0) {
      robust = next;
      rows = { ...prior, weights: next.weights.map((weight, row) => weight * (prior.weights?.[row] ?? 1)) };
      sites = sites.bins ? binned({ ...task, rows }, sites.bins) : mergeRows(rows);
      continue;
    }
    const scorer = new Scorer(rows, sites, form.family, settings);
    if (sites.bins && !scorer.straddling)
      scorer.floor += devianceOfRows(rows, sites, form, found.eta) - scorer.score(found).deviance;
    const scores = scorer.score(found);
    const residualDf = Math.max(prior.y.length - 2 * scores.edf + found.spread, 1e-9);
    const scale = settings.scale ?? (robust && next ? next.squares : scores.pearson) / residualDf;
    robust &&= { ...(next ?? robust), weights: robust.weights };
    return { ...chosen, ...found, rows, prior, settings, sites, smoother, scorer, scores, scale, residualDf, robust };
  }
}

/** The θ at which the Pearson statistic equals its degrees of freedom. */
function thetaFrom({ rows, sites, eta, smoother, residualDf }: Estimate): number {
  const means = applyLink(smoother.form.family.link, atRows(rows, sites, eta));
  const excess = (logTheta: number): number => {
    const inverse = Math.exp(-logTheta);
    const terms = means.map((mu, i) => ((rows.weights?.[i] ?? 1) * (rows.y[i] - mu) ** 2) / (mu + inverse * mu * mu));
    return sum(terms) - residualDf;
  };
  return Math.exp(findRoot(excess, Math.log(1e-3), Math.log(1e6)));
}

export async function estimate(run: Run, rows: LocalRows, settings: Settings): Promise<Estimate> {
  checkRows(rows, settings);
  const { family } = settings;
  const fitAt = async (theta: number | undefined, known?: Chosen): Promise<Estimate> => {
    const task = taskFor(rows, settings, theta);
    return fitChosen(run, task, known ?? (await run.part(0.8, () => chooseWidths(run, task))));
  };
  if (family.name !== "negative-binomial" || family.theta !== undefined) return fitAt(family.theta);
  const rough = await run.part(0.4, () => fitAt(1));
  const { rule, pilot, selector, ...better } = await run.part(0.8, () => fitAt(thetaFrom(rough)));
  return fitAt(thetaFrom({ rule, selector, ...better }), { rule, pilot, selector });
}
