// Settles the windows of a fit. Many sites are binned for the choice, and binned finer until the bins resolve it.
import type { Run } from "../../../engine/run.ts";
import { plugInBandwidth } from "../../../math/local/plug-in.ts";
import { clamp } from "../../../math/minimize.ts";
import { extent } from "../../../math/vector.ts";
import { CRITERIA, type Criterion, type Selector, type Settings } from "../options.ts";
import type { LocalRows } from "../rows.ts";
import { Scorer, usualCriterion } from "../scores.ts";
import { binRows, type Placed } from "../sites.ts";
import { typicalWidths, type WidthRule } from "../widths.ts";
import type { LocalForm } from "../window.ts";
import { kernelSpread } from "./constants.ts";
import { refine, residualSquares, type Target } from "./ladder.ts";
import { ruleOfThumb } from "./rule-of-thumb.ts";
import { judge, type Search, searchWidths } from "./search.ts";

export interface Chosen {
  rule: WidthRule;
  pilot?: WidthRule;
  /** What made the choice in the end. */
  selector: Exclude<Selector, "auto"> | "given";
}

export interface Task {
  rows: LocalRows;
  settings: Settings;
  form: LocalForm;
  /** Absent if the fit itself is binned. */
  exact?: Placed;
}

/** Along each axis, by the number of axes. */
const MOST_BINS = [100_000, 301];
/** "auto" leaves the plug-in bandwidth for one whose AICc is lower by this much. A narrower one is more often chance. */
const CLEAR_GAIN = { narrower: 6, wider: 1 };

/** AIC undersmooths a local likelihood, so "auto" counts each degree of freedom 1.4 times. */
const FAMILY_SURCHARGE = 0.8;

export const isCriterion = (selector: string): selector is Criterion => CRITERIA.includes(selector as Criterion);

export const binned = ({ rows, form }: Task, bins: number[]): Placed =>
  binRows(rows, bins, form.family.isLinear ? rows.y[0] : 0);

/** Enough bins to put `steps` of them in a standard deviation of the kernel, but at least `fewest`. */
export function binsFor({ rows, form }: Task, widths: number[], steps: number, fewest: number): number[] {
  return rows.ranges.map(([low, high], axis) => {
    const needed = Math.ceil((steps * (high - low)) / (widths[axis] * kernelSpread(form.kernel))) + 1;
    return clamp(needed, fewest, MOST_BINS[widths.length - 1]);
  });
}

const constant = (width: number | undefined): WidthRule | undefined =>
  width === undefined ? undefined : { kind: "constant", lambda: [width] };

function plugIn({ rows, form }: Task): WidthRule | undefined {
  const [lightest, heaviest] = rows.weights ? extent(rows.weights) : [1, 1];
  return lightest === heaviest ? constant(plugInBandwidth(rows.axes[0], rows.y, form.kernel)) : undefined;
}

async function byFormula(run: Run, selector: Selector, target: Target): Promise<Omit<Chosen, "selector"> | undefined> {
  if (selector === "refined") return refine(run, target);
  const rule = selector === "rsc" ? await residualSquares(run, target) : constant(ruleOfThumb(target));
  return rule && { rule };
}

interface Round {
  sites: Placed;
  kind: WidthRule["kind"];
  selector: Selector;
  most?: number[];
  /** The plug-in bandwidth, if "auto" has one to offer. */
  offer?: WidthRule;
}

async function chooseOn(run: Run, { rows, settings, form }: Task, round: Round): Promise<Chosen> {
  const { sites, kind, selector, most, offer } = round;
  const { derivative, interval, scale } = settings;
  const least = rows.ranges.map(([low, high], axis) =>
    sites.bins ? (0.7 * (high - low)) / (sites.bins[axis] - 1) / kernelSpread(form.kernel) : 0,
  );
  if (selector === "rule-of-thumb" || selector === "rsc" || selector === "refined") {
    // An even degree has the bias and variance of the odd one above it, away from the ends.
    const odd = { ...form, degree: form.degree + 1 - ((form.degree - derivative) % 2) };
    const target = { sites, form: odd, derivative, interval, scale, least: least[0], isVariable: kind === "variable" };
    const found = await byFormula(run, selector, target);
    if (found) return { ...found, selector };
  }
  const criterion = isCriterion(selector) ? selector : usualCriterion(settings);
  const scorer = new Scorer(rows, sites, form.family, settings);
  const surcharge = selector === "auto" && criterion === "aic" && !form.family.isLinear ? FAMILY_SURCHARGE : 0;
  const search: Search = {
    scorer,
    form,
    kind: kind === "variable" ? "constant" : kind,
    criterion,
    surcharge,
    least,
    most,
  };
  const best = await run.part(0.9, () => searchWidths(run, search));
  if (offer) {
    const [{ value }] = await judge(run, search, [offer.lambda]);
    const gain = CLEAR_GAIN[best.lambda[0] < offer.lambda[0] ? "narrower" : "wider"];
    if (value <= best.value + gain && best.value > -Infinity) return { rule: offer, selector: "plug-in" };
  }
  return { rule: { kind: search.kind, lambda: best.lambda }, selector: criterion };
}

async function chooseOnBins(run: Run, task: Task, round: Omit<Round, "sites">): Promise<Chosen> {
  const { rows, settings, form, exact } = task;
  if (settings.bins) return chooseOn(run, task, { ...round, sites: binned(task, settings.bins) });
  const isPlane = rows.axes.length > 1;
  const first = isPlane ? (form.family.isLinear ? 33 : 21) : form.family.isLinear ? 401 : 161;
  let most: number[] | undefined;
  for (let count = round.kind === "variable" ? 5 * first : first; ; count = (count - 1) * (isPlane ? 2 : 6) + 1) {
    const bins = rows.axes.map(() => Math.min(count, MOST_BINS[rows.axes.length - 1]));
    const isFinest = bins[0] < count;
    if (exact && (isFinest || exact.mass.length <= (isPlane ? count * count : 1.5 * count)))
      return chooseOn(run, task, { ...round, sites: exact, most });
    const sites = binned(task, bins);
    if (!isFinest && sites.mass.length < 4 * (form.degree + 4)) continue;
    const chosen = await run.part(0.7, () => chooseOn(run, task, { ...round, sites, most }));
    const widths = typicalWidths(chosen.rule, sites);
    if (isFinest || binsFor(task, widths, isPlane ? 1 : 2, 0).every((needed) => needed <= count)) return chosen;
    most = widths.map((width) => 4 * width);
  }
}

export async function chooseWidths(run: Run, task: Task): Promise<Chosen> {
  const { wanted, derivative, degree } = task.settings;
  if ("given" in wanted) return { rule: wanted.given, selector: "given" };
  const { kind } = wanted;
  const selector = wanted.selector === "auto" && derivative > 0 ? "refined" : wanted.selector;
  const isLine = kind === "constant" && degree === 1 && task.rows.axes.length === 1 && task.form.family.isLinear;
  const offer = selector === "plug-in" || (selector === "auto" && isLine) ? plugIn(task) : undefined;
  if (offer && selector === "plug-in") return { rule: offer, selector };
  const chosen = await chooseOnBins(run, task, { kind, selector, offer });
  if (wanted.selector !== "auto" && chosen.selector !== selector) {
    const need = selector === "plug-in" ? "equal weights, " : "";
    run.warn(`"${selector}" needs ${need}some noise and more distinct x, so ${chosen.selector} chose the bandwidth`);
  }
  return chosen;
}
