// Cross-validation of an additive model: the mean deviance of rows under fits that left them out. It runs on the host.
import { BLOCK_ROWS, predictBlock } from "../../kernels/row-pass.ts";
import { writeQuadraticForms } from "../../kernels/row-products.ts";
import type { Space } from "../../model/additive/space.ts";
import type { Folds } from "../folds.ts";
import type { Stage } from "./gradient.ts";
import { type Expansion, type IrlsContext, irls, sourceOf } from "./irls.ts";
import { Rows } from "./rows.ts";

/** NaN if some row has no prediction. `fit` is the fit to all the rows at that λ, with Fisher's weights. */
export type CrossValidate = (fit: Stage, logLambda: Float64Array) => Promise<number>;

type Context = IrlsContext & { space: Space };

/** Exact for a linear model, and otherwise one Newton step away from the full fit. */
function leaveOneOut({ run, space: { transform } }: Context, rows: Rows): CrossValidate {
  const [eta, forms, curvatures, scores] = Array.from({ length: 4 }, () => new Float64Array(BLOCK_ROWS));
  return async ({ solver }) => {
    const beta = transform.expand(solver.beta);
    const inverse = transform.expandMatrix(solver.inverted());
    let total = 0;
    await rows.each(run, (block) => {
      const { count, response, weights } = block;
      const values = { eta: predictBlock(block, beta, eta), response, weights };
      rows.family.weigh(values, count, "fisher", curvatures, scores);
      writeQuadraticForms(block, count, inverse, forms);
      for (let i = 0; i < count; i++) {
        const rest = 1 - curvatures[i] * forms[i];
        eta[i] -= rest > 1e-10 ? (forms[i] * scores[i]) / rest : Number.NaN;
      }
      total += rows.family.weigh(values, count, "fisher", curvatures, scores);
    });
    return total / rows.chosen.length;
  };
}

export function crossValidator(context: Context, rows: Rows, folds: Folds): CrossValidate {
  if (folds === "leave-one-out") return leaveOneOut(context, rows);
  const { run, space } = context;
  const { data, layout, family, chosen, rho } = rows;
  const among = (isIn: (fold: number) => boolean): Rows =>
    new Rows(
      data,
      layout,
      family,
      chosen.filter((_, i) => isIn(folds.group[i])),
      rho,
    );
  const splits = Array.from({ length: folds.count }, (_, f) => ({
    training: sourceOf(
      among((fold) => fold !== f),
      space.transform,
    ),
    held: among((fold) => fold === f),
    latest: undefined as Expansion | undefined,
  }));
  const [eta, curvatures, scores] = Array.from({ length: 3 }, () => new Float64Array(BLOCK_ROWS));
  return async ({ expansion }, logLambda) => {
    let total = 0;
    for (const split of splits) {
      const solved = await irls(context, split.training, split.latest ?? expansion, logLambda, "observed");
      if (!solved) return Number.NaN;
      split.latest = solved.expansion;
      const beta = space.transform.expand(solved.solver.beta);
      await split.held.each(run, (block) => {
        total += family.weigh(
          { eta: predictBlock(block, beta, eta), response: block.response, weights: block.weights },
          block.count,
          "fisher",
          curvatures,
          scores,
        );
      });
    }
    return total / chosen.length;
  };
}
