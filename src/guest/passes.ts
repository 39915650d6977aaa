// The dispatches of a recording, in order, as plain data.
import type { Basis } from "../basis/basis.ts";
import { latticeSize } from "../fit/lambda-range.ts";
import { type Choice, isGiven } from "../fit/options.ts";
import { Goal } from "../kernels/choose.ts";
import { BLOCK, chunksFor, DENSITY, FAN_IN, runsFor } from "./blocks.ts";
import type { Rows } from "./columns.ts";
import type { Settings } from "./options.ts";
import type { Entry, ShapeValues } from "./programs.ts";

export interface Pass {
  entry: Entry;
  shape: ShapeValues & { lanes: number };
}

const pass = (entry: Entry, lanes: number, shape: ShapeValues = {}): Pass => ({ entry, shape: { ...shape, lanes } });

/** The shader clamps a λ of 0 to the end of its range. */
const logOf = (lambda: number | null = null): number => Math.max(Math.log(lambda ?? 1), -1e4);

function choosing(basis: Basis, choice: Choice, role: ShapeValues): Pass[] {
  const { lambda, edf } = choice;
  const goal = edf !== undefined ? Goal.edf : isGiven(choice) ? Goal.given : Goal.minimum;
  const [points_u, points_v] = latticeSize(basis, choice, DENSITY);
  const shape = {
    ...role,
    goal,
    edf,
    points_u,
    points_v,
    given: lambda.reduce<number>((bits, value, p) => bits | (+(value !== null) << p), 0),
    log_lambda_u: logOf(lambda[0]),
    log_lambda_v: logOf(lambda[1]),
  };
  return [...(goal === Goal.minimum ? [pass("scan", points_u * points_v, shape)] : []), pass("decide", 1, shape)];
}

/** From the app's columns to a system of k rows. Nothing here depends on how λ will be settled. */
export function rowPasses({ basis, choice }: Settings, { columns, count }: Rows, partialHalf: number): Pass[] {
  const { intervals } = basis;
  const [x, y, weights] = columns;
  const chunks = chunksFor(count);
  const rows = {
    count,
    chunks,
    x_start: x.start,
    x_stride: x.stride,
    y_start: y.start,
    y_stride: y.stride,
    weight_start: weights.start,
    weight_stride: weights.stride,
  };
  const census = { ...rows, always: 1 };
  let runs = runsFor(count, basis);
  const passes = [
    pass("count", chunks, census),
    pass("sum_lanes", (intervals + 1) * Math.ceil(chunks / BLOCK), census),
    pass("sum_blocks", intervals + 1, census),
    pass("sum_intervals", 1, census),
    pass("scatter", chunks, rows),
    pass("rotate_rows", intervals, { ...rows, runs: 1, sampling: 1 }),
    pass("combine", 1, { runs: 1 }),
    pass("detrend", 1),
    ...choosing(basis, choice, { sampling: 1 }),
    pass("solve", 1),
    pass("adopt", 1),
    pass("rotate_rows", intervals * runs, { ...rows, runs }),
  ];
  let partial_from = 0;
  for (; runs > 1; runs = Math.ceil(runs / FAN_IN)) {
    const partial_to = partialHalf - partial_from;
    passes.push(pass("fold", intervals * Math.ceil(runs / FAN_IN), { runs, partial_from, partial_to }));
    partial_from = partial_to;
  }
  return [...passes, pass("combine", 1, { runs, partial_from })];
}

/** From that system to the app's buffers. Nothing here depends on the number of rows. */
export function fitPasses({ basis, points }: Settings, choice: Choice): Pass[] {
  return [
    ...choosing(basis, choice, { strict: 1 }),
    pass("solve", 1),
    pass("recentre", 1),
    pass("solve", 1, { record: 1, strict: 1 }),
    pass("report", 1, { always: 1 }),
    pass("evaluate", points, { always: 1 }),
  ];
}
