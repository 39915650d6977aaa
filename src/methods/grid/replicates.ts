// The bootstrap of a sandwich smoother. The batch draws each replicate's errors and takes them to the modes. What is left
// costs nothing in the number of cells, and is done on the host: its λ, and its coefficients.
import { InputError } from "../../data/errors.ts";
import { output, Status } from "../../engine/job.ts";
import type { Run } from "../../engine/run.ts";
import { SHARE_OF_STANDARD_ERROR } from "../../fit/contract.ts";
import { isGiven } from "../../fit/options.ts";
import { toError, toHeldOut } from "../../inference/error-source.ts";
import { type BootstrapPlan, createItems, type Replicates } from "../../inference/problem.ts";
import { RandomStream, Stream } from "../../math/random.ts";
import { dot, groupBy, meanOf, sum } from "../../math/vector.ts";
import { outer } from "../../model/grid/axis.ts";
import { biasVariances, fromModes } from "../../model/grid/covariance.ts";
import { type CellErrors, drawStep, suitsFloat32 } from "../../model/grid/draw-step.ts";
import worker from "./grid.worker.ts";
import type { GridFit } from "./grid-fit.ts";
import { Search } from "./search.ts";

/** Of a complete grid, in line with the input. */
export function leveragesOf({ data: { cellOf }, model }: GridFit): Float64Array {
  const { axes, lambda } = model.parts;
  const cells = outer(axes.map((axis, a) => axis.leverages(lambda[a])));
  return cellOf ? Float64Array.from(cellOf, (cell) => cells[cell] ?? Number.NaN) : cells;
}

/** In standard deviations, so that float32 has the range for them. */
function cellErrors(fit: GridFit, method: BootstrapPlan["method"]): CellErrors {
  const { data, model, record, projection } = fit;
  const { means, cellOf, weights, unit } = data;
  if (method === "parametric") return { spread: means?.weights.map(Math.sqrt) ?? Float64Array.of(1) };
  const leverages = means ? undefined : leveragesOf(fit);
  const inflation = method === "wild" ? toHeldOut : toError;
  const sd = unit * Math.sqrt(model.parts.scale);
  const [errors, fitted] = [data.observed(), data.fitted(model)];
  for (let row = 0; row < errors.length; row++) {
    const factor = inflation(leverages?.[row] ?? record.edf / record.n) * Math.sqrt(weights?.[row] ?? 1);
    errors[row] = ((errors[row] - fitted[row]) / sd) * factor;
  }
  if (method === "wild") {
    if (!cellOf) return { spread: errors };
    // A sum of residuals times normal numbers is itself normal.
    const variances = new Float64Array(projection.cells);
    cellOf.forEach((cell, row) => {
      if (cell >= 0) variances[cell] += (weights?.[row] ?? 1) * errors[row] ** 2;
    });
    return { spread: variances.map(Math.sqrt) };
  }
  const pool = cellOf ? errors.filter((_, row) => cellOf[row] >= 0) : errors;
  const mean = meanOf(pool);
  for (let i = 0; i < pool.length; i++) pool[i] -= mean;
  if (!means || !cellOf) return { pool, spread: Float64Array.of(1) };
  const { starts } = groupBy(
    cellOf.filter((cell) => cell >= 0),
    projection.cells,
  );
  const spread = means.weights.map((weight, cell) => weight && Math.sqrt(weight / (starts[cell + 1] - starts[cell])));
  return { pool, starts, spread };
}

export async function bootstrapGrid(run: Run, fit: GridFit, plan: BootstrapPlan): Promise<Replicates> {
  const { replicates, method, seed, biasAware } = plan;
  if (!["wild", "residual", "parametric"].includes(method)) {
    throw new InputError(
      `method "${method}" is not for a sandwich smoother, which needs the same cells in every replicate; use "wild", "residual" or "parametric"`,
    );
  }
  if (plan.cluster !== undefined)
    throw new InputError("a sandwich smoother takes its errors to be independent, so it has no cluster");
  const { data, projection, choice, model } = fit;
  const { axes, lambda, scale, binning } = model.parts;
  const size = model.coefficients.length;
  const keptAt = (own: number[]): Float64Array => outer(axes.map((axis, a) => axis.kept(own[a])));
  const kept = keptAt(lambda);
  const items = { ...createItems(replicates, 2), departures: new Float64Array(replicates * size) };
  const totals = new Float64Array(replicates);
  const [result, squares] = [output(size), output(axes[1].rows.count)];
  const { step, cost } = drawStep({ axes, means: data.means, errors: cellErrors(fit, method), result, squares });
  const status = suitsFloat32(axes, lambda) ? Status.fitted : Status.needsFloat64;
  await run.part(0.7, () =>
    run.execute({
      items: replicates,
      steps: [step],
      cost,
      seed,
      worker,
      load: () => status,
      store(item) {
        items.departures.set(result.view, item * size);
        totals[item] = sum(squares.view);
      },
      // The modes are orthonormal, so this is the gap between the surfaces over the cells, against the noise in them.
      compare(onGpu) {
        const gaps = onGpu(result).map((value, at) => kept[at] * (value - result.view[at]));
        const noise = kept.reduce((total, share, at) => total + share * share * projection.noise[at], 0);
        const totalGap = Math.abs(sum(onGpu(squares)) - sum(squares.view)) / projection.totalNoise;
        return Math.max(Math.sqrt(dot(gaps, gaps) / noise), totalGap) / SHARE_OF_STANDARD_ERROR;
      },
    }),
  );

  const wasChosen = !isGiven(choice) && choice.edf === undefined;
  const reopened = wasChosen ? choice : { ...choice, lambda: [null, null], edf: undefined };
  const search = (plan.reselect ?? wasChosen) ? new Search(projection, data.unit, reopened) : undefined;
  const pilot = projection.modes.map((value, at) => kept[at] * value);
  const [sd, cellSd] = [Math.sqrt(scale), Math.sqrt(scale * (binning?.cellVariance ?? 1))];
  const [random, response] = [new RandomStream(), new Float64Array(size)];
  const fitBias = biasVariances(axes, lambda);
  await run.loop(replicates, (item) => {
    const errors = items.departures.subarray(item * size, (item + 1) * size);
    let outside = totals[item];
    for (let at = 0; at < size; at++) {
      if (kept[at] === 0) errors[at] = 0;
      outside -= errors[at] * errors[at];
      response[at] = pilot[at] + sd * errors[at];
    }
    const own = search?.near(lambda, response, projection.leastRss && scale * Math.max(outside, 0)) ?? lambda;
    const ownKept = search ? keptAt(own) : kept;
    random.select(seed, item, Stream.penaltyNoise);
    for (let at = 0; at < size; at++) {
      errors[at] = ownKept[at] * sd * errors[at] + (ownKept[at] - kept[at]) * pilot[at];
      if (biasAware) errors[at] += cellSd * Math.sqrt(fitBias[at]) * random.normal(at);
    }
    fromModes(axes, errors);
    items.lambda.set(own, 2 * item);
    items.edf[item] = sum(ownKept);
  });
  return items;
}
