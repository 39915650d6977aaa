// A normal prior on what no penalty reaches. It enters the quadratic as one further row for each such direction.
import type { Run } from "../../engine/run.ts";
import { irls, type Source } from "../../fit/additive/irls.ts";
import { arrowSize } from "../../math/arrow.ts";
import { addAt } from "../../math/runs.ts";
import { dot, orthonormalize } from "../../math/vector.ts";
import type { Model } from "../../model/model.ts";
import type { Posterior } from "./posterior.ts";
import type { Target } from "./target.ts";

/** The prior adds (shift + row · β)² to the deviance. */
interface PriorRow {
  row: Float64Array;
  shift: number;
}

/** Along orthonormal directions among the coefficients as users know them. */
function priorRows({ space, scaleUnit }: Posterior, { published }: Model, sd: number): PriorRow[] {
  const { shape, penalized, transform } = space;
  const columns = Array.from({ length: shape.border }, (_, a) =>
    published.publish(transform.expand(new Float64Array(arrowSize(shape)).fill(1, a, a + 1))),
  );
  const directions = columns.slice(penalized).map((column) => column.slice());
  orthonormalize(directions);
  const unit = sd * Math.sqrt(scaleUnit);
  return directions.map((direction) => ({
    row: Float64Array.from(columns, (column) => dot(direction, column) / unit),
    shift: dot(direction, published.shift) / unit,
  }));
}

function withRows(gram: Float64Array, origin: Float64Array, rows: PriorRow[]): Float64Array {
  const total = gram.slice();
  for (const { row, shift } of rows) {
    const residual = -shift - dot(row, origin);
    const stride = row.length + 1;
    row.forEach((entry, a) => {
      addAt(total, a * stride, entry, row, 0, row.length);
      total[a * stride + row.length] += entry * residual;
    });
    total[total.length - 2] += residual * residual;
  }
  return total;
}

/** The quadratic with the prior in it. If the deviance is not quadratic, it is taken again at the new mode. */
export async function withFreePrior(
  run: Run,
  posterior: Posterior,
  model: Model,
  sd: number,
): Promise<Pick<Target, "gram" | "origin" | "priorGram">> {
  const { space, source, logLambda, scale } = posterior;
  const rows = priorRows(posterior, model, sd);
  let { origin } = posterior;
  let gram = withRows(posterior.gram, origin, rows);
  if (source) {
    const shrunk: Source = {
      ...source,
      gram: async (own, beta, kind) => withRows(await source.gram(own, beta, kind), beta, rows),
    };
    const context = { run, space, leastDeviance: 0, knownScale: scale };
    const solved = await irls(context, shrunk, { source: shrunk, origin, gram, kind: "fisher" }, logLambda, "fisher");
    if (solved) ({ gram, origin } = solved.expansion);
  }
  return { gram, origin, priorGram: withRows(new Float64Array(gram.length), origin, rows) };
}
