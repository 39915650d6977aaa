// Bands from draws, as two batches: quantiles with an item for each point, and maxima with an item for each draw.
import { InputError } from "../data/errors.ts";
import { indexInput, input, output, Status, scratch, shared, step } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import { SHARE_OF_STANDARD_ERROR } from "../fit/contract.ts";
import { rowsWhere } from "../fit/rows.ts";
import { curves } from "../kernels/curves.ts";
import worker from "../kernels/kernels.worker.ts";
import { lanesFor } from "../kernels/lanes.ts";
import { largest } from "../kernels/largest.ts";
import { quantiles } from "../kernels/quantiles.ts";
import { quantile, quantileRanks } from "../math/quantile.ts";
import { createRows, type SparseRows } from "../math/sparse-rows.ts";
import { type Design, evaluateLinear, type Model } from "../model/model.ts";
import { type Band, createBand } from "./band.ts";
import type { Replicates } from "./problem.ts";

/** The draws that were fitted. */
interface Sample {
  departures: Float64Array;
  size: number;
  members: Uint32Array;
  /** What float32 may lose in a row whose entries add up to 1. */
  rounding: number;
}

/** Departures from the estimate, in the units of the rows. */
type Spread = Record<"lower" | "upper" | "sd", Float64Array>;

function sampleOf({ departures, status }: Replicates): Sample {
  const size = departures.length / status.length;
  const members = rowsWhere(status.length, (item) => status[item] === Status.fitted);
  if (members.length < 2) {
    throw new InputError(`${members.length} of the ${status.length} draws could be fitted; a band needs at least 2`);
  }
  let most = 0;
  for (const item of members.subarray(0, 1000)) {
    for (let j = 0; j < size; j++) most = Math.max(most, Math.abs(departures[item * size + j]));
  }
  return { departures, size, members, rounding: 1e-5 * most };
}

function rowSizes({ count, width, values }: SparseRows): Float64Array {
  const sizes = new Float64Array(count);
  for (let at = 0; at < values.length; at++) sizes[Math.floor(at / width)] += Math.abs(values[at]);
  return sizes;
}

/** Splits points into runs that each need at most `room` columns, or those of one point. */
function groupPoints({ width, columns }: SparseRows, points: Uint32Array, room: number) {
  const groups: { points: number[]; columns: Map<number, number> }[] = [];
  for (const point of points.slice().sort((a, b) => columns[a * width] - columns[b * width])) {
    const own = columns.subarray(point * width, (point + 1) * width);
    let group = groups.at(-1);
    const fresh = own.filter((column) => !group?.columns.has(column)).length;
    if (!group || (fresh > 0 && group.columns.size + fresh > room)) {
      group = { points: [], columns: new Map() };
      groups.push(group);
    }
    group.points.push(point);
    for (const column of own) if (!group.columns.has(column)) group.columns.set(column, group.columns.size);
  }
  return groups;
}

async function byColumn(run: Run, { departures, size, members }: Sample, columns: number[]): Promise<Float64Array> {
  const sets = members.length;
  const table = new Float64Array(columns.length * sets);
  for (let first = 0; first < sets; first += 4096) {
    const end = Math.min(first + 4096, sets);
    for (let c = 0; c < columns.length; c++) {
      for (let set = first; set < end; set++) table[c * sets + set] = departures[members[set] * size + columns[c]];
    }
    await run.breathe();
  }
  return table;
}

async function findSpread(run: Run, sample: Sample, rows: SparseRows, level: number): Promise<Spread> {
  const { width } = rows;
  const sets = sample.members.length;
  const sizes = rowSizes(rows);
  const [low, high] = [(1 - level) / 2, (1 + level) / 2].map((probability) => quantileRanks(sets, probability));
  const ranks = shared(Uint32Array.of(low.below, low.above, high.below, high.above));
  const spread = { lower: sizes.slice(), upper: sizes.slice(), sd: sizes.slice() };
  const points = rowsWhere(rows.count, (point) => sizes[point] > 0);
  const cost = sets * (15 + width);
  let left = points.length;
  for (const group of groupPoints(rows, points, (await run.capacity(left * cost)) / sets)) {
    const coefficients = shared(await byColumn(run, sample, [...group.columns.keys()]));
    const blocks = { columns: indexInput(width), values: input(width), coefficients, curve: scratch(sets) };
    const summary = output(5);
    const { view } = summary;
    await run.part(group.points.length / left, () =>
      run.execute({
        items: group.points.length,
        steps: [
          step(curves, blocks, { points: 1, sets, width }),
          step(quantiles, { curve: blocks.curve, ranks, summary }, { count: sets, parts: lanesFor(sets / 4) }),
        ],
        cost,
        worker,
        load(item) {
          const point = group.points[item];
          for (let l = 0; l < width; l++) {
            blocks.columns.view[l] = group.columns.get(rows.columns[point * width + l]) as number;
            blocks.values.view[l] = rows.values[point * width + l] / sizes[point];
          }
          return Status.fitted;
        },
        store(item) {
          const point = group.points[item];
          spread.lower[point] = sizes[point] * (view[0] + low.share * (view[1] - view[0]));
          spread.upper[point] = sizes[point] * (view[2] + high.share * (view[3] - view[2]));
          spread.sd[point] = sizes[point] * view[4];
        },
        compare(onGpu) {
          const worst = Math.max(...onGpu(summary).map((value, i) => Math.abs(value - view[i])));
          return worst && worst / (SHARE_OF_STANDARD_ERROR * view[4] + sample.rounding);
        },
      }),
    );
    left -= group.points.length;
  }
  return spread;
}

/** At most this many entries of rows go into one job. */
const ENTRIES_A_JOB = 2 ** 16;

/** Each draw's largest departure over the points, in standard deviations. */
async function findMaxima(run: Run, sample: Sample, rows: SparseRows, sd: Float64Array): Promise<Float64Array> {
  const { departures, size, members } = sample;
  const { width } = rows;
  const points = rowsWhere(rows.count, (point) => sd[point] > 0);
  const maxima = new Float64Array(members.length);
  const room = Math.min(ENTRIES_A_JOB, (await run.capacity(members.length * points.length * width)) / 2);
  const together = Math.max(1, Math.floor(room / width));
  for (let first = 0; first < points.length; first += together) {
    const some = points.subarray(first, first + together);
    const scaled = createRows(some.length, width);
    for (let at = 0; at < scaled.values.length; at++) {
      const point = some[Math.floor(at / width)];
      scaled.columns[at] = rows.columns[point * width + (at % width)];
      scaled.values[at] = rows.values[point * width + (at % width)] / sd[point];
    }
    const tolerance = SHARE_OF_STANDARD_ERROR + sample.rounding * rowSizes(scaled).reduce((a, b) => Math.max(a, b));
    const blocks = {
      columns: shared(scaled.columns),
      values: shared(scaled.values),
      coefficients: input(size),
      curve: scratch(some.length),
    };
    const maximum = output(1);
    const earlier = maxima.slice();
    await run.part(some.length / (points.length - first), () =>
      run.execute({
        items: members.length,
        steps: [
          step(curves, blocks, { points: some.length, sets: 1, width }),
          step(largest, { curve: blocks.curve, maximum }, { count: some.length }),
        ],
        cost: 2 * some.length * width,
        worker,
        load(item) {
          for (let j = 0; j < size; j++) blocks.coefficients.view[j] = departures[members[item] * size + j];
          return Status.fitted;
        },
        store(item) {
          maxima[item] = Math.max(earlier[item], maximum.view[0]);
        },
        compare: (onGpu) => Math.abs(onGpu(maximum)[0] - maximum.view[0]) / tolerance,
      }),
    );
  }
  return maxima;
}

/** Pointwise: percentiles of the draws. Simultaneous: the estimate ± a multiple of their standard deviation. */
export async function drawsBand(
  run: Run,
  model: Model,
  replicates: Replicates,
  design: Design,
  level: number,
  kind: "pointwise" | "simultaneous",
): Promise<Band> {
  const sample = sampleOf(replicates);
  // Coefficients that never move add nothing to the spread.
  const { columns, values } = design.rows;
  const rows = {
    ...design.rows,
    columns: columns.map((column) => (column < sample.size ? column : 0)),
    values: values.map((value, at) => (columns[at] < sample.size ? value : 0)),
  };
  const spread = await run.part(kind === "pointwise" ? 1 : 0.7, () => findSpread(run, sample, rows, level));
  if (kind === "simultaneous") {
    const multiplier = quantile(await findMaxima(run, sample, rows, spread.sd), level);
    spread.sd.forEach((sd, i) => {
      spread.lower[i] = Math.min(spread.lower[i], -multiplier * sd);
      spread.upper[i] = Math.max(spread.upper[i], multiplier * sd);
    });
  }
  const estimate = evaluateLinear(design, model.coefficients);
  const [lower, upper] = [spread.lower, spread.upper].map((side) =>
    side.map((gap, i) => estimate[i] + design.unit * gap),
  );
  const se = spread.sd.map((sd) => design.unit * sd);
  return createBand({ at: design.at, estimate, se, lower, upper, level, kind }, design);
}
