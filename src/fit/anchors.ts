// A batch over λ by the banded form. On a GPU each λ is computed as a departure from the float64 fit of its own
// decade, so that rounding scales with the noise and not with the signal.
import { type Block, indexInput, input, type Job, Status, shared } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import { EXACT_FIT, MOST_PENALTY } from "../kernels/float32-rule.ts";
import worker from "../kernels/kernels.worker.ts";
import type { MergeShape } from "../kernels/merger.ts";
import { leastRss, rowCount } from "../kernels/system.ts";
import { concatenate, groupBy } from "../math/vector.ts";
import { admitsFloat32, DECADE, mergerFor } from "../model/penalties.ts";
import { type Reduction, systemAround, tensionAt } from "./reduction.ts";

/** Points in log λ. With one penalty, v is idle. */
export interface LogLambdas {
  count: number;
  u(index: number): number;
  v(index: number): number;
}

export function someOf(lambdas: LogLambdas, members: ArrayLike<number>): LogLambdas {
  return { count: members.length, u: (i) => lambdas.u(members[i]), v: (i) => lambdas.v(members[i]) };
}

export const decadeOf = (logLambda: number): number => Math.round(logLambda / DECADE);

/** Nanoseconds for one merge. */
export const mergeCost = ({ k, W, P }: MergeShape): number => 4 * k * W * W * (P + 1);

interface Anchor {
  system: Float64Array;
  tension: Float64Array;
  coefficients: Float64Array;
  admitted: boolean;
}

function anchorAt({ penalties, system }: Reduction, logLambda: number[]): Anchor {
  const merger = mergerFor(penalties, system).merge(logLambda[0], logLambda[1]);
  const coefficients = merger.solve();
  const admitted =
    rowCount(system) - merger.edf > 2 &&
    leastRss(system) + merger.rss > EXACT_FIT * rowCount(system) &&
    merger.prss <= MOST_PENALTY * (leastRss(system) + merger.rss) &&
    admitsFloat32(penalties, system, merger.factor, logLambda);
  const tension = tensionAt(penalties, coefficients);
  return { system: systemAround(penalties, system, coefficients), tension, coefficients, admitted };
}

export interface AnchoredBlocks {
  system: Block;
  tension: Block;
  which: Block<Uint32Array>;
  roots: Block;
  log_lambda: Block;
}

export interface AnchoredWork extends Pick<Job, "steps" | "compare"> {
  /** `anchor` is what this item's departure is from. */
  store(index: number, status: number, anchor: Float64Array): void;
}

/** Numbers the distinct decades, and gives each λ's number. */
function findDecades(lambdas: LogLambdas): { decades: number[][]; numberOf: Uint32Array } {
  const numbers = new Map<number, number>();
  const decades: number[][] = [];
  const numberOf = new Uint32Array(lambdas.count).map((_, i) => {
    const pair = [decadeOf(lambdas.u(i)), decadeOf(lambdas.v(i))];
    const key = 4096 * pair[0] + pair[1];
    if (!numbers.has(key)) numbers.set(key, decades.push(pair.map((decade) => decade * DECADE)) - 1);
    return numbers.get(key) as number;
  });
  return { decades, numberOf };
}

export async function runAnchored(
  run: Run,
  reduction: Reduction,
  lambdas: LogLambdas,
  define: (blocks: AnchoredBlocks) => AnchoredWork,
): Promise<void> {
  const { penalties, system } = reduction;
  const { k, P } = penalties.shape;
  const cost = mergeCost(penalties.shape);

  function execute(
    anchors: Anchor[],
    items: number,
    indexOf: (item: number) => number,
    anchorOf: (index: number) => number,
  ) {
    const blocks = {
      system: shared(concatenate(anchors.map((anchor) => anchor.system))),
      tension: shared(concatenate(anchors.map((anchor) => anchor.tension))),
      which: indexInput(1),
      roots: shared(penalties.roots),
      log_lambda: input(2),
    };
    const { steps, store, compare } = define(blocks);
    return run.execute({
      items,
      steps,
      cost,
      worker,
      compare,
      load(item) {
        const index = indexOf(item);
        blocks.which.view[0] = anchorOf(index);
        blocks.log_lambda.view[0] = lambdas.u(index);
        blocks.log_lambda.view[1] = lambdas.v(index);
        return anchors[anchorOf(index)].admitted ? Status.fitted : Status.needsFloat64;
      },
      store: (item, status) => store(indexOf(item), status, anchors[anchorOf(indexOf(item))].coefficients),
    });
  }

  if (!(await run.gpuFor(lambdas.count * cost))) {
    const origin = { system, tension: new Float64Array(P * k), coefficients: new Float64Array(k), admitted: false };
    return execute(
      [origin],
      lambdas.count,
      (item) => item,
      () => 0,
    );
  }
  const { decades, numberOf } = findDecades(lambdas);
  const { order, starts } = groupBy(numberOf, decades.length);
  const room = (await run.capacity(lambdas.count * cost)) - penalties.roots.length - 4 * k;
  const together = Math.max(1, Math.floor(room / (system.length + P * k)));
  for (let first = 0; first < decades.length; first += together) {
    const anchors: Anchor[] = [];
    for (const decade of decades.slice(first, first + together)) {
      anchors.push(anchorAt(reduction, decade));
      await run.breathe();
    }
    const start = starts[first];
    const items = starts[first + anchors.length] - start;
    await run.part(items / (lambdas.count - start), () =>
      execute(
        anchors,
        items,
        (item) => order[start + item],
        (index) => numberOf[index] - first,
      ),
    );
  }
}
