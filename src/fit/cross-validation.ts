// Cross-validation of one curve as a batch: an item is a λ, or a λ and a fold. The basis is that of all the rows.
import { writeRows } from "../basis/basis.ts";
import { InputError } from "../data/errors.ts";
import { checkLimit } from "../data/limits.ts";
import type { Observations } from "../data/observations.ts";
import { bindTwins } from "../engine/cpu/replay.ts";
import { type Block, indexInput, input, output, Status, type Step, scratch, shared, step } from "../engine/job.ts";
import type { Run } from "../engine/run.ts";
import { determinedTest } from "../kernels/choose.ts";
import { EXACT_FIT } from "../kernels/float32-rule.ts";
import { heldOut } from "../kernels/held-out.ts";
import worker from "../kernels/kernels.worker.ts";
import { leaveOneOut, leaveOneOutShape } from "../kernels/leave-one-out.ts";
import { closeSystem, leastRss, rootOf, rowCount, type SystemShape } from "../kernels/system.ts";
import { absorbRow } from "../math/band.ts";
import { createRows } from "../math/sparse-rows.ts";
import { concatenate, groupBy } from "../math/vector.ts";
import { DECADE, inFours, mergerFor } from "../model/penalties.ts";
import { type LogLambdas, mergeCost } from "./anchors.ts";
import { relativeGap } from "./contract.ts";
import type { Folds } from "./folds.ts";
import { type Reduction, systemAround, systemByRotations, tensionAt } from "./reduction.ts";
import { residualsOf, type SortedRows, sortRows, weightedRows } from "./rows.ts";
import { penaltyBlocks, type Solving, solving } from "./solving.ts";

/** Mean weighted squared errors of prediction, unit-free. NaN where a λ leaves some row with no prediction. */
export interface CrossValidation {
  /** Nanoseconds for one λ. */
  cost: number;
  over(run: Run, lambdas: LogLambdas): Promise<Float64Array>;
  at(u: number, v: number): number;
}

/** The systems to fit, and the step that measures a solved one's loss. */
interface Scheme {
  training: Float64Array[];
  cost: number;
  measure(solved: Solving, which: Block<Uint32Array>, loss: Block): Step;
}

function leaveOneOutScheme({ penalties }: Reduction, rows: SortedRows, system: Float64Array): Scheme {
  const { basis, shape } = penalties;
  const design = createRows(rows.position.length, basis.span);
  writeRows(basis, rows, 0, design);
  const roots = rows.weights.map(Math.sqrt);
  const blocks = {
    columns: shared(design.columns),
    values: shared(design.values.map((value, at) => value * roots[Math.floor(at / basis.span)])),
    response: shared(rows.response.map((value, i) => value * roots[i])),
  };
  return {
    training: [system],
    cost: 25 * design.count + 3 * mergeCost(shape),
    measure: ({ factor, departure }, _, loss) =>
      step(leaveOneOut, { ...blocks, factor, departure, loss }, leaveOneOutShape(shape, basis.span, design.count)),
  };
}

/** The system of the rows of both. */
function joinSystems(a: Float64Array, b: Float64Array, shape: SystemShape): Float64Array {
  const joined = new Float64Array(a.length);
  const root = rootOf(joined, shape);
  let rss = leastRss(a) + leastRss(b);
  for (let j = 0; j < shape.k; j++) {
    for (const part of [a, b]) rss += absorbRow(root, j, part.slice(j * root.stride, (j + 1) * root.stride)) ** 2;
  }
  closeSystem(joined, rss, rowCount(a) + rowCount(b));
  return joined;
}

function foldScheme({ penalties }: Reduction, held: Float64Array[]): Scheme {
  const { shape, nullSpace } = penalties;
  // Each training set is the folds before it joined to the folds after it, so the work is linear in the folds.
  const empty: Float64Array = new Float64Array(held[0].length);
  const after = [empty];
  for (let f = held.length - 1; f > 0; f--) after.push(joinSystems(after[after.length - 1], held[f], shape));
  let before = empty;
  const training = held.map((own) => {
    const others = joinSystems(before, after.pop() as Float64Array, shape);
    before = joinSystems(before, own, shape);
    return others;
  });
  const isDetermined = determinedTest(shape);
  const free = inFours(nullSpace);
  if (!training.every((system) => isDetermined(system, free))) {
    throw new InputError("without one of the folds, too few distinct points are left to fit; use more folds");
  }
  const heldBlock = shared(concatenate(held));
  return {
    training,
    cost: mergeCost(shape),
    measure: ({ departure }, which, loss) =>
      step(heldOut, { held: heldBlock, which, departure, loss }, { k: shape.k, W: shape.W }),
  };
}

function schemeFor(reduction: Reduction, data: Observations, folds: Folds, anchor: Float64Array): Scheme {
  const { penalties, units, system } = reduction;
  const { basis } = penalties;
  const fitted = weightedRows(data);
  const residualRows = (chosen: Uint32Array): SortedRows => {
    const rows = sortRows(basis, data, units, chosen);
    return { ...rows, response: residualsOf(basis, anchor, rows) };
  };
  if (folds === "leave-one-out") {
    return leaveOneOutScheme(reduction, residualRows(fitted), systemAround(penalties, system, anchor));
  }
  checkLimit("numbers in one result", 4 * folds.count * system.length);
  const { order, starts } = groupBy(folds.group, folds.count);
  const held = Array.from({ length: folds.count }, (_, f) =>
    systemByRotations(basis, residualRows(order.subarray(starts[f], starts[f + 1]).map((i) => fitted[i]))),
  );
  return foldScheme(reduction, held);
}

const ROWS_TO_AVERAGE = 200;

export function crossValidation(reduction: Reduction, data: Observations, folds: Folds): CrossValidation {
  const { penalties, units, system } = reduction;
  // Everything is a departure from a lightly smoothed fit, which is close to the data at any noise level.
  const [u, v = 0] = penalties.landmarks.map(({ bottom }) => bottom + 6 * DECADE + Math.log(units.n));
  const anchor = mergerFor(penalties, system).merge(u, v).solve();
  const { training, cost, measure } = schemeFor(reduction, data, folds, anchor);
  const count = training.length;
  const tension = tensionAt(penalties, anchor);
  const inputs = {
    ...penaltyBlocks(penalties),
    system: shared(concatenate(training)),
    tension: shared(concatenate(training.map(() => tension))),
    which: indexInput(1),
    log_lambda: input(2),
  };
  // An error in the curve averages out of the loss only over many rows.
  inputs.saturation.view[2] *= Math.min(1, units.n / ROWS_TO_AVERAGE);
  // Where the null space fits exactly, the errors are float64's own rounding.
  const [topU, topV = 0] = penalties.landmarks.map(({ top }) => top + Math.log(units.n));
  const isExact = leastRss(system) + mergerFor(penalties, system).merge(topU, topV).rss < EXACT_FIT * units.n;
  const loss = output(1);
  const solved = solving(inputs, penalties.shape, scratch);
  const steps = [solved.step, measure(solved, inputs.which, loss)];
  const runOnHost = bindTwins(steps);
  const select = (fold: number, atU: number, atV: number): number => {
    inputs.which.view[0] = fold;
    inputs.log_lambda.view[0] = atU;
    inputs.log_lambda.view[1] = atV;
    return Status.fitted;
  };
  const trusted = inputs.trusted.view.map((perRow) => perRow + Math.log(units.n));

  return {
    cost: count * cost,
    at(atU, atV) {
      let total = 0;
      for (let fold = 0; fold < count; fold++)
        total += select(fold, atU, atV) || runOnHost(0) ? Number.NaN : loss.view[0];
      return total / units.n;
    },
    async over(run, lambdas) {
      checkLimit("numbers in one result", lambdas.count * count);
      const losses = new Float64Array(lambdas.count * count);
      await run.execute({
        items: losses.length,
        steps,
        cost,
        worker,
        load(item) {
          const index = Math.floor(item / count);
          select(item % count, lambdas.u(index), lambdas.v(index));
          const isTrusted = !isExact && lambdas.u(index) <= trusted[0] && lambdas.v(index) <= trusted[1];
          return isTrusted ? Status.fitted : Status.needsFloat64;
        },
        store(item, status) {
          losses[item] = status === Status.fitted ? loss.view[0] : Number.NaN;
        },
        compare(onGpu) {
          // A fold of a row or two may have next to no loss, so it is judged beside an average one.
          const typical = count === 1 ? 0 : (leastRss(training[0]) + solved.scores.view[1]) / (count - 1);
          return relativeGap(onGpu(loss)[0] + typical, loss.view[0] + typical) / 4;
        },
      });
      const totals = new Float64Array(lambdas.count);
      for (let item = 0; item < losses.length; item++) totals[Math.floor(item / count)] += losses[item] / units.n;
      return totals;
    },
  };
}
