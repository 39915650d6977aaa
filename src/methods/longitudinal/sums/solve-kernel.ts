import shader from "../../../../shaders/group-solve.wgsl";
import cholesky from "../../../../shaders/lib/dense-root.wgsl";
import randomLibrary from "../../../../shaders/lib/random.wgsl";
import { type Kernel, Status } from "../../../engine/job.ts";
import { RandomStream, Stream } from "../../../math/random.ts";
import { sum } from "../../../math/vector.ts";
import { type GroupProblem, GroupSolver, type Penalty, RULES } from "./group-solver.ts";

interface SolveViews extends GroupProblem, Penalty {
  /** The absolute one, and the relative one. */
  tolerance: Float64Array;
  /** With NOISE, the standard deviation of what is added to each right-hand side of `gram`. */
  spread: Float64Array;
  /** 0 for an item whose edf is not wanted, which spares two thirds of a solve. */
  counts_edf: Float64Array;
  departure: Float64Array;
  norms: Float64Array;
  edf: Float64Array;
  /** The coefficients that were kept, with their count in the last place, and their root. */
  kept: Float64Array;
  root: Float64Array;
}

interface SolveShape {
  NOISE: number;
  rule: number;
  size: number;
  groups: number;
  /** 0 if no group has a threshold. */
  steps: number;
}

/** An item that needs more steps than this goes to the CPU. */
const DEVICE_STEPS = 48;

export const groupSolve: Kernel<SolveViews, SolveShape> = {
  name: "group-solve",
  shader: [randomLibrary, cholesky, shader].join("\n"),
  workspace: ({ size, groups }) => {
    const lengths = { side: size, work: size, pull: size, previous: size, stiffness: size, slopes: groups, settled: 1 };
    return Object.fromEntries(Object.entries(lengths).map(([name, length]) => [name, { kind: "scratch", length }]));
  },
  passes: ({ steps }) => [
    { entry: "begin", lanes: 1 },
    ...Array.from({ length: Math.min(steps, DEVICE_STEPS) }, (_, round) => ({ entry: "advance", lanes: 1, round })),
    { entry: "finish", lanes: 1 },
  ],
  twin(views, { NOISE, rule, size, steps }, seed) {
    const { gram, spread, kept } = views;
    const solver = new GroupSolver(views, RULES[rule]);
    const tolerance = { absolute: views.tolerance[0], relative: views.tolerance[1], steps };
    const random = new RandomStream();
    return (item) => {
      random.select(seed, item, Stream.penaltyNoise);
      for (let j = 0; j < size && NOISE; j++) gram[j * (size + 1) + size] += spread[j] * random.normal(j);
      if (!solver.solve(views, tolerance)) return Status.tooFewPoints;
      views.departure.set(solver.departure);
      views.norms.set(solver.norms);
      views.edf[0] = views.counts_edf[0] && sum(solver.freedoms());
      views.root.set(solver.factor.values);
      kept.set(solver.active);
      kept[size] = solver.active.length;
      return Status.fitted;
    };
  },
};
