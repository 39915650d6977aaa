// A loss with kinks has no likelihood, and cross-validation cannot search many λ at once. So REML on a least-squares
// stand-in settles each k and gamma and the balance of the penalties, and leaves one common factor to be found.
import type { Run } from "../../../engine/run.ts";
import type { AdditiveFit, AdditiveRequest } from "../../../fit/additive/additive-fit.ts";
import { countingRows, type Rows } from "../../../fit/additive/rows.ts";
import { clamp } from "../../../math/minimize.ts";
import { quantile } from "../../../math/quantile.ts";
import { gather } from "../../../math/vector.ts";
import type { LossRequest } from "../options.ts";
import { inTurns } from "../steps.ts";
import { curvaturesAt, type Loss, spreadOf } from "./losses.ts";
import { stageOf } from "./stage.ts";

export interface Pilot {
  fit: AdditiveFit;
  loss: Loss;
  /** The robust standard deviation of the residuals. */
  unit: number;
  /** The stand-in's λ, on the scale of the loss. */
  lambda: number[];
}

/** The first stand-in takes y no further than this many robust standard deviations from its median. */
const FURTHEST = 5;

export function lossAt({ name, tau = 0.5, epsilon, delta }: LossRequest, unit: number): Loss {
  if (name === "epsilon") return { name, epsilon: epsilon ?? unit / 2 };
  if (name === "huber") return { name, delta: delta ?? 1.345 * unit };
  return name === "quantile" ? { name, tau } : { name };
}

/**
 * Classes stand in as −1 and 1. In a regression y first stands for itself, and then as the working response of the
 * loss at that fit: so outliers do not count, and a quantile's own shape does.
 */
export async function fitPilot(
  run: Run,
  request: AdditiveRequest,
  wanted: LossRequest,
  fitSquares: (request: AdditiveRequest) => Promise<AdditiveFit>,
): Promise<Pilot> {
  const { data } = request;
  const fitTo = (y: Float64Array): Promise<AdditiveFit> =>
    run.part(0.5, () => fitSquares({ ...request, data: { ...data, y } }));
  if (wanted.name === "hinge") {
    const fit = await fitTo(data.y);
    return { fit, loss: { name: "hinge" }, unit: 1, lambda: fit.record.lambda };
  }
  const rows = countingRows(data);
  const offsetAt = (row: number): number => data.offset?.[row] ?? 0;
  const target = Float64Array.from(rows, (row) => data.y[row] - offsetAt(row));
  const [middle, spread] = [quantile(target.slice(), 0.5), spreadOf(target)];
  const first = await fitTo(
    data.y.map(
      (y, row) => offsetAt(row) + middle + clamp(y - offsetAt(row) - middle, -FURTHEST * spread, FURTHEST * spread),
    ),
  );
  const predicted = (first.instance.rows as Rows).predictor(first.model.coefficients);
  const unitOf = (residuals: Float64Array): number => Math.max(spreadOf(residuals), 1e-6 * spread);
  const rough = unitOf(gather(data.y, rows).map((y, i) => y - predicted[i]));
  const stage = stageOf(first.setup, first.instance.layout, data, lossAt(wanted, rough), rough);
  const { solver } = stage;
  const { losses } = solver;
  const shift = stage.ranges.map(({ middle: own }, j) => own - first.setup.ranges[j].middle);
  const logLambda = shift.map((own, j) => own + first.x[j]);
  const { beta, slopes, free } = await inTurns(run, solver.solve(logLambda, losses.weights, { precision: "fine" }));
  const fitted = solver.products.times(beta);
  const residuals = target.map((y, i) => y - fitted[i]);
  const loose = losses.softness > 0 ? residuals : residuals.filter((_, i) => !free[i]);
  const unit = unitOf(loose.length > residuals.length / 2 ? loose : residuals);
  const [curvature] = curvaturesAt({ ...losses, unit }, fitted, free, true);
  const working = data.y.slice();
  rows.forEach((row, i) => {
    working[row] = offsetAt(row) + fitted[i] + slopes[i] / (losses.weights[i] * curvature);
  });
  const fit = await fitTo(working);
  return { fit, loss: lossAt(wanted, unit), unit, lambda: fit.record.lambda.map((value) => (value * curvature) / 2) };
}
