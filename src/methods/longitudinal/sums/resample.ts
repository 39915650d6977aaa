// The bootstrap of subjects: a replicate is a weight for each, and needs no copy of any row.
import { InputError, quote } from "../../../data/errors.ts";
import { type Block, Status, type Step, scratch, shared } from "../../../engine/job.ts";
import type { Run } from "../../../engine/run.ts";
import { type BootstrapPlan, createItems, type Replicates } from "../../../inference/problem.ts";
import { reweighting, reweights, warnOfFewClusters } from "../../../inference/resampling.ts";
import { firstIndices } from "../../../math/vector.ts";
import { subjectCount } from "./design.ts";
import type { Penalty } from "./group-solver.ts";
import worker from "./sums.worker.ts";
import { sumsCost, sumsStep } from "./sums-kernel.ts";
import { type System, solving } from "./system.ts";

/** The step that weighs the subjects of a replicate. It refuses a plan that is not one of subjects. */
export function drawSubjects(run: Run, subjects: number, plan: BootstrapPlan): { step: Step; weights: Block } {
  if (!reweights(plan.method))
    throw new InputError(`method is ${quote(plan.method)}; subjects are resampled by "case" or "bayesian"`);
  if (plan.cluster !== undefined) throw new InputError("this fit resamples its subjects by itself; leave cluster out");
  if (plan.reselect) throw new InputError("resampled subjects keep the fit's λ; leave reselect out");
  warnOfFewClusters(run, { ...plan, cluster: true }, subjects);
  const unit = firstIndices(subjects);
  return reweighting({ weights: new Float64Array(subjects).fill(1), unit, units: subjects }, plan);
}

/** What a fit's replicates have in common. */
export interface Reported {
  lambda: number[];
  /** From coefficients of the design to those of the model, less the fit's own. */
  departureOf(solved: Float64Array): Float64Array;
}

/** Room for the replicates, and what stores one. `size` counts the model's coefficients. */
export function replicateStore(count: number, size: number, { lambda, departureOf }: Reported) {
  const replicates: Replicates = { ...createItems(count, lambda.length), departures: new Float64Array(count * size) };
  function store(item: number, status: number, solved: Float64Array, edf: number): void {
    const orNaN = (value: number): number => (status === Status.fitted ? value : Number.NaN);
    replicates.status[item] = status;
    replicates.edf[item] = orNaN(edf);
    replicates.lambda.set(lambda.map(orNaN), item * lambda.length);
    replicates.departures.set(departureOf(solved).map(orNaN), item * size);
  }
  return { replicates, store };
}

/** Each replicate selects anew under the same penalty. `reported` is handed departures from the anchor, and `spread` is the noise that stands for the smoothing bias. */
export async function resampleSubjects(
  run: Run,
  system: System,
  { ridge, thresholds }: Penalty,
  plan: BootstrapPlan,
  reported: Reported,
  spread?: Float64Array,
): Promise<Replicates> {
  const { design, anchor } = system;
  const drawn = drawSubjects(run, subjectCount(design), plan);
  const gram = scratch(system.gram.length);
  const blocks = { gram, ridge: shared(ridge), thresholds: shared(thresholds) };
  const solved = solving(system, blocks, { spread: plan.biasAware ? spread : undefined });
  const { replicates, store } = replicateStore(plan.replicates, reported.departureOf(anchor).length, reported);
  await run.execute({
    items: plan.replicates,
    steps: [drawn.step, sumsStep(design, drawn.weights, gram), solved.step],
    cost: sumsCost(design) + solved.cost,
    seed: plan.seed,
    worker,
    store: (item, status) => store(item, status, solved.departure.view, solved.edf.view[0]),
    compare: solved.gap,
  });
  return replicates;
}
