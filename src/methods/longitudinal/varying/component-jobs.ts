// The componentwise splines as batches: of folds, for the choice of λ, and of resampled subjects.
import { checkLimit } from "../../../data/limits.ts";
import { type Block, input, type Job, output, Status, scratch, shared, step, unused } from "../../../engine/job.ts";
import type { Run } from "../../../engine/run.ts";
import { SHARE_OF_STANDARD_ERROR } from "../../../fit/contract.ts";
import type { Folds } from "../../../fit/folds.ts";
import { asGroups } from "../../../fit/folds.ts";
import type { BootstrapPlan, Replicates } from "../../../inference/problem.ts";
import { addAt, dotAt } from "../../../math/runs.ts";
import { concatenate, sum } from "../../../math/vector.ts";
import { rowWriter, type SubjectDesign, subjectCount } from "../sums/design.ts";
import { drawSubjects, type Reported, replicateStore } from "../sums/resample.ts";
import { gramLength, sumsCost, sumsStep } from "../sums/sums-kernel.ts";
import worker from "./component.worker.ts";
import { componentSolve } from "./component-kernel.ts";

export interface Components {
  /** Of the model, and of the sums that its estimates need. */
  design: SubjectDesign;
  products: SubjectDesign;
  covariates: Float64Array;
  /** B'WB, with the stride of the gram of `products`. */
  gram: Float64Array;
  /** The least variance that a row's weighted pseudo-response has. */
  noise: number;
}

/** With `spread`, the items are replicates. */
function solving(
  { design, products, covariates, gram, noise }: Components,
  drawn: Block,
  ridges: Float64Array,
  spread?: Float64Array,
) {
  const { k, curves } = design;
  const [sums, coefficients, edf] = [scratch(gramLength(products)), output(ridges.length), output(spread ? curves : 1)];
  const blocks = { gram: sums, drawn, covariates: shared(covariates), ridges: shared(ridges), coefficients, edf };
  const allowed = SHARE_OF_STANDARD_ERROR * Math.sqrt(noise);
  const shape = {
    REPLICATE: +!!spread,
    k,
    curves,
    subjects: subjectCount(design),
    sets: ridges.length / (k * curves),
    suits_float32: +(allowed > 2e-5),
  };
  const job: Pick<Job, "steps" | "cost" | "worker" | "compare"> = {
    steps: [
      sumsStep(products, drawn, sums),
      step(componentSolve, { ...blocks, spread: spread ? shared(spread) : unused() }, shape),
    ],
    cost: sumsCost(products) + (ridges.length * k * (k + 20)) / 3,
    worker,
    compare(onGpu) {
      const errors = onGpu(coefficients).map((value, j) => value - coefficients.view[j]);
      let worst = 0;
      for (let at = 0; at < errors.length; at += k) {
        let squares = 0;
        for (let c = 0; c < k; c++) squares += errors[at + c] * dotAt(gram, c * (k + curves + 1), errors, at, k);
        worst = Math.max(worst, Math.abs(squares));
      }
      return Math.sqrt(worst) / allowed;
    },
  };
  return { job, coefficients: coefficients.view, edf: edf.view };
}

/**
 * Gives the cross-validated error when each curve takes its λ from a set of its own. The error is on y, and so does not
 * separate by curve; but it is a quadratic in the curves' held-out contributions, whose inner products are kept.
 */
export async function validateComponents(
  run: Run,
  components: Components,
  sets: Float64Array[],
  folds: Folds,
): Promise<(chosen: number[]) => number> {
  const { design, covariates, products } = components;
  const { k, curves, starts, response } = design;
  const subjects = subjectCount(design);
  const { group, count } = asGroups(folds, subjects);
  const splines = sets.length * curves;
  checkLimit("numbers in one result", count * splines * k + splines ** 2);
  const drawn = input(subjects);
  const { job, coefficients } = solving(components, drawn, concatenate(sets));
  const fits: (Float64Array | undefined)[] = [];
  await run.part(0.7, () =>
    run.execute({
      ...job,
      items: count,
      load(fold) {
        for (let i = 0; i < subjects; i++) drawn.view[i] = +(group[i] !== fold);
        return Status.fitted;
      },
      store(fold, status) {
        fits[fold] = status === Status.fitted ? coefficients.slice() : undefined;
      },
    }),
  );
  const failed = fits.filter((fit) => !fit).length;
  if (failed > 0)
    run.warn(
      `the coefficients are not determined without ${failed} of the ${count} folds, which cross-validation leaves out`,
    );

  const rowAt = rowWriter(products);
  const shares = new Float64Array(splines + 1);
  const inner = new Float64Array(shares.length ** 2);
  await run.loop(subjects, (subject) => {
    const fit = fits[group[subject]];
    for (let row = starts[subject]; fit && row < starts[subject + 1]; row++) {
      const basis = rowAt(row);
      for (let s = 0; s < splines; s++)
        shares[s] = covariates[subject * curves + (s % curves)] * dotAt(basis, 0, fit, s * k, k);
      shares[splines] = -response[row];
      for (let s = 0; s <= splines; s++) addAt(inner, s * shares.length, shares[s], shares, 0, s + 1);
    }
  });
  return (chosen) => {
    const taken = [...chosen.map((set, curve) => set * curves + curve), splines];
    return sum(taken.flatMap((a) => taken.map((b) => inner[Math.max(a, b) * shares.length + Math.min(a, b)])));
  };
}

/** `reported` is handed the coefficients themselves. */
export async function resampleComponents(
  run: Run,
  components: Components,
  ridge: Float64Array,
  spread: Float64Array,
  plan: BootstrapPlan,
  reported: Reported,
): Promise<Replicates> {
  const drawn = drawSubjects(run, subjectCount(components.design), plan);
  const { job, coefficients, edf } = solving(
    components,
    drawn.weights,
    ridge,
    spread.map((own) => (plan.biasAware ? own : 0)),
  );
  const { replicates, store } = replicateStore(plan.replicates, reported.departureOf(coefficients).length, reported);
  await run.execute({
    ...job,
    items: plan.replicates,
    steps: [drawn.step, ...job.steps],
    seed: plan.seed,
    store: (item, status) => store(item, status, coefficients, sum(edf)),
  });
  return replicates;
}
