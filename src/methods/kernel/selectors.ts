// The PIC and CIC selectors (Pearce 2010, §7.3): the largest λ at which the residuals r show no more signal. Signal is
// r'Kr over what noise alone would give, for the kernel K with the unpenalized columns projected out.
import { InputError } from "../../data/errors.ts";
import type { Run } from "../../engine/run.ts";
import type { AdditiveFit } from "../../fit/additive/additive-fit.ts";
import type { Rows } from "../../fit/additive/rows.ts";
import { PenalizedSolver } from "../../kernels/penalized-solver.ts";
import { type DataBlock, predictBlock } from "../../kernels/row-pass.ts";
import { addColumnSums } from "../../kernels/row-products.ts";
import { ArrowFactor, rowStart } from "../../math/arrow.ts";
import { dotAt } from "../../math/runs.ts";
import { dot, sum } from "../../math/vector.ts";
import type { Space } from "../../model/additive/space.ts";
import { DECADE } from "../../model/penalties.ts";
import { denseRows } from "./dense-rows.ts";

export const SELECTORS = ["pic", "cic"] as const;
export type Selector = (typeof SELECTORS)[number];

function kernelDiagonal(all: DataBlock, space: Space, gram: Float64Array): Float64Array {
  const { shape, penalized, diagonals } = space;
  const free = shape.border - penalized;
  const freeEntries = (row: number): Float64Array =>
    gram.slice(rowStart(shape, row) + penalized, rowStart(shape, row + 1));
  const factor = new ArrowFactor({ border: free, levels: 0, block: 0 });
  const own = new Float64Array(free * (free + 1));
  for (let j = 0; j < free; j++) own.set(freeEntries(penalized + j), j * (free + 1));
  factor.factorize(own, new Float64Array(free));
  const slopes = Array.from({ length: penalized }, (_, j) => factor.solve(freeEntries(j)));
  const rowAt = denseRows(all, space.transform);
  return all.weights.map((weight, i) => {
    const row = rowAt(i);
    let total = 0;
    for (let j = 0; j < penalized; j++)
      total += (row[j] - dotAt(slopes[j], 0, row, penalized, free)) ** 2 / diagonals[j];
    return weight * total;
  });
}

/** As a function of log λ. With a known scale the noise is that; without, each row's own squared residual. */
function signalOf({ setup: { space, knownScale }, instance, stage }: AdditiveFit): (logLambda: number) => number {
  const { gram, origin } = stage.expansion;
  const { transform, diagonals, penalized } = space;
  const all = (instance.rows as Rows).all();
  const diagonal = kernelDiagonal(all, space, gram);
  const solver = new PenalizedSolver(space);
  return (logLambda) => {
    if (!solver.setLambda([logLambda]).factorize(gram)) return Number.NaN;
    const fitted = predictBlock(all, transform.expand(solver.solve(gram, origin).beta), new Float64Array(all.count));
    const residuals = fitted.map((value, i) => all.response[i] - value);
    const weighted = residuals.map((value, i) => value * all.weights[i]);
    const sums = new Float64Array(transform.raw.border);
    addColumnSums(all, all.count, weighted, sums);
    const squares = transform.project(sums).map((value, j) => (j < penalized ? (value * value) / diagonals[j] : 0));
    const variances = residuals.map((value, i) => knownScale ?? value * weighted[i]);
    return sum(squares) / dot(diagonal, variances);
  };
}

/** In the user's units. `fit` is the same model at any λ. */
export async function selectLambda(run: Run, fit: AdditiveFit, selector: Selector): Promise<number> {
  const { space, ranges } = fit.setup;
  if (ranges.length !== 1 || space.shape.levels > 0)
    throw new InputError(`selector "${selector}" needs a model of one smooth or kernel with one λ, and no random term`);
  const [{ bottom, top }] = ranges;
  const signalAt = signalOf(fit);
  const whole = signalAt(top);
  const wanted = selector === "pic" ? 1 : 1 / whole;
  const showsSignal = async (logLambda: number): Promise<boolean> => {
    await run.breathe();
    return signalAt(logLambda) > wanted;
  };
  let above = top;
  if (whole > 1) {
    // The signal need not rise with λ everywhere, so the first crossing is found by a scan.
    let step = DECADE / 2;
    while (above > bottom && (await showsSignal(above - step))) above -= step;
    for (step /= 2; above > bottom && step > 1e-9; step /= 2) if (await showsSignal(above - step)) above -= step;
  }
  return Math.exp(above) / space.units[0];
}
