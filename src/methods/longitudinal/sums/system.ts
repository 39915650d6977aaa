// A design as departures from a float64 fit, and the step that solves it under a penalty.
import { type Block, output, type Step, scratch, shared, step, unused } from "../../../engine/job.ts";
import { SHARE_OF_STANDARD_ERROR } from "../../../fit/contract.ts";
import { ArrowFactor, arrowRightSide, multiplyArrow } from "../../../math/arrow.ts";
import { dot } from "../../../math/vector.ts";
import { lessFit, type SubjectDesign, sizeOf } from "./design.ts";
import { type GroupProblem, GroupSolver, type Penalty, RULES, type Rule } from "./group-solver.ts";
import { groupSolve } from "./solve-kernel.ts";
import { gramMaker } from "./sums-kernel.ts";

export interface Grouping extends Pick<GroupProblem, "edges" | "gains"> {
  /** Absent if no group has a threshold. */
  rule?: Rule;
}

export interface System extends GroupProblem, Grouping {
  /** Its response is the residuals at the anchor, and `rss` their sum of squares. */
  design: SubjectDesign;
  rss: number;
  /** The variance of a row's weighted error: a change in the sum of squares of this size is one standard error. */
  noise: number;
}

const shapeOf = (border: number) => ({ border, levels: 0, block: 0 });
export const denseFactor = (size: number): ArrowFactor => new ArrowFactor(shapeOf(size));

/** Anchors a design at its fit under `ridge`. If that is not determined, gives the first coefficient that the earlier ones span. */
export function anchorSystem(given: SubjectDesign, grouping: Grouping, ridge?: Float64Array): System | number {
  const size = sizeOf(given);
  const gram = gramMaker(given)();
  const factor = denseFactor(size);
  factor.factorize(gram, ridge ?? new Float64Array(size), 1e-10, true);
  for (let j = 0; j < size; j++) if (factor.pivot(j) === 0) return j;
  const anchor = factor.solve(arrowRightSide(factor.shape, gram));
  multiplyArrow(factor.shape, gram, anchor).forEach((value, j) => {
    gram[j * (size + 1) + size] -= value;
  });
  const design = lessFit(given, anchor);
  const rss = dot(design.response, design.response);
  const noise = Math.max(rss, 1e-20 * dot(given.response, given.response), 1e-30) / design.response.length;
  return { ...grouping, design, gram, anchor, rss, noise };
}

/** How much a departure adds to the sum of squares of the rows behind a gram. */
export function addedSquares(gram: Float64Array, departure: Float64Array): number {
  const shape = shapeOf(departure.length);
  return dot(departure, multiplyArrow(shape, gram, departure)) - 2 * dot(departure, arrowRightSide(shape, gram));
}

/** The fit that is reported, to the last digits. Undefined if it is not determined. */
export function solveExactly(system: System, penalty: Penalty): GroupSolver | undefined {
  const solver = new GroupSolver(system, system.rule ?? "scad");
  return solver.solve(penalty, { absolute: 1e-14 * system.noise, relative: 1e-20, steps: 2000 }) ? solver : undefined;
}

export interface Solving extends Record<"departure" | "norms" | "edf" | "kept" | "root", Block> {
  step: Step;
  /** Rough nanoseconds an item. */
  cost: number;
  /** The spot check: no function of the coefficients may be off by more than the contract's share of its standard error. */
  gap(onGpu: (block: Block) => Float64Array): number;
}

/** `spread` adds noise to the right-hand sides, and `rootLength` leaves room for a later step. */
export function solving(
  system: System,
  given: Record<"gram" | keyof Penalty, Block> & { counts_edf?: Block },
  { spread, rootLength }: { spread?: Float64Array; rootLength?: number } = {},
): Solving {
  const { anchor, edges, gains, rule, noise, gram } = system;
  const [size, groups] = [anchor.length, gains.length];
  const results = {
    departure: output(size),
    norms: output(groups),
    edf: output(1),
    kept: scratch(size + 1),
    root: scratch(rootLength ?? gram.length),
  };
  const blocks = {
    counts_edf: shared(Float64Array.of(1)),
    ...given,
    ...results,
    anchor: shared(anchor),
    edges: shared(edges),
    gains: shared(gains),
    tolerance: shared(Float64Array.of(1e-6 * noise, 1e-10)),
    spread: spread ? shared(spread) : unused(),
  };
  const shape = { NOISE: +!!spread, rule: RULES.indexOf(rule ?? "scad"), size, groups, steps: rule ? 300 : 0 };
  const lengthOf = (v: Float64Array): number => Math.sqrt(Math.abs(dot(v, multiplyArrow(shapeOf(size), gram, v))));
  return {
    ...results,
    step: step(groupSolve, blocks, shape),
    cost: (rule ? 4 : 1) * (2000 + 20 * size ** 2 + size ** 3 / 2),
    gap(onGpu) {
      const exact = results.departure.view;
      // A fit that drops a strong term lies thousands of standard errors from the anchor, and is held to a share of that.
      const allowed = Math.max(SHARE_OF_STANDARD_ERROR * Math.sqrt(noise), 2e-3 * lengthOf(exact));
      return lengthOf(onGpu(results.departure).map((value, j) => value - exact[j])) / allowed;
    },
  };
}
