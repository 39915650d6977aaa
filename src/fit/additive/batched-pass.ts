// A pass over the rows as a job, with a run of rows an item. In float32 it serves the early steps of a large fit.
import { indexInput, input, output, Status, shared, step } from "../../engine/job.ts";
import type { Run } from "../../engine/run.ts";
import worker from "../../kernels/additive.worker.ts";
import { additivePass, rowCost, rowPassShape } from "../../kernels/additive-pass.ts";
import { BLOCK_ROWS, devianceOf, gramLength, inBlocks } from "../../kernels/row-pass.ts";
import { addAt } from "../../math/runs.ts";
import type { Rows } from "./rows.ts";

const ROWS_AN_ITEM = 16 * BLOCK_ROWS;
/** The items' grams are kept until the job ends, since an item may be stored twice. */
const MOST_NUMBERS = 2 ** 24;

export const passCost = ({ chosen, slots }: Rows): number => chosen.length * rowCost(slots[slots.length - 1]);

export function canBatch({ chosen, layout: { shape } }: Rows): boolean {
  return shape.levels === 0 && Math.ceil(chosen.length / ROWS_AN_ITEM) * gramLength(shape) <= MOST_NUMBERS;
}

/** Early steps need only a few digits: each entry is judged beside its row's and its column's diagonal. */
function gramGap(onGpu: Float64Array, exact: Float64Array, border: number): number {
  const stride = border + 1;
  const deviance = devianceOf(exact);
  const sizes = Array.from({ length: border }, (_, j) => exact[j * (stride + 1)]);
  const floor = 1e-6 * Math.max(...sizes);
  let worst = Math.abs(devianceOf(onGpu) - deviance) / (0.01 * deviance + floor);
  for (let at = 0; at < border * stride; at++) {
    const other = at % stride === border ? deviance + 1e3 * floor : sizes[at % stride];
    worst = Math.max(
      worst,
      Math.abs(onGpu[at] - exact[at]) / (0.01 * Math.sqrt((sizes[Math.floor(at / stride)] + floor) * (other + floor))),
    );
  }
  return Number.isFinite(deviance) ? worst : Infinity;
}

export async function batchedGram(run: Run, rows: Rows, beta: Float64Array): Promise<Float64Array> {
  const { chosen, slots, edges, layout, family } = rows;
  const { shape } = layout;
  const count = Math.min(ROWS_AN_ITEM, chosen.length);
  const items = Math.ceil(chosen.length / count);
  const segments = slots.length - 1;
  const inputs = {
    starts: indexInput(count * segments),
    values: input(count * slots[segments]),
    response: input(count),
    weights: input(count),
    offset: input(count),
  };
  const { starts, values, response, weights, offset } = inputs;
  const views = {
    starts: starts.view,
    values: values.view,
    response: response.view,
    weights: weights.view,
    offset: offset.view,
  };
  const blocks = inBlocks({ ...views, shape, slots, count, level: new Uint32Array(count) });
  const gram = output(gramLength(shape));
  const { length } = gram.view;
  const grams = new Float64Array(items * length);
  const constants = {
    slots: shared(slots),
    edges: shared(edges),
    coefficients: shared(beta),
    settings: shared(Float64Array.of(family.theta)),
  };
  await run.part(0.05, () =>
    run.execute({
      items,
      steps: [
        step(additivePass, { ...inputs, ...constants, gram }, rowPassShape(family, count, segments, shape.border, 0)),
      ],
      cost: passCost(rows) / items,
      worker,
      load(item) {
        weights.view.fill(0);
        blocks.forEach((block, b) => {
          const first = item * count + b * BLOCK_ROWS;
          rows.write(chosen.subarray(first, Math.min(first + BLOCK_ROWS, (item + 1) * count)), block);
        });
        return Status.fitted;
      },
      store: (item) => grams.set(gram.view, item * length),
      compare: (onGpu) => gramGap(onGpu(gram), gram.view, shape.border),
    }),
  );
  const total = new Float64Array(length);
  for (let item = 0; item < items; item++) addAt(total, 0, 1, grams, item * length, length);
  return total;
}
