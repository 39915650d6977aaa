import shader from "../../shaders/additive-solve.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
import { ArrowFactor, type ArrowShape, arrowSize, diagonalAt, rowStart } from "../math/arrow.ts";
import { addAt } from "../math/runs.ts";
import {
  ARROW_SOLVE_SHADER,
  type ArrowSolveShape,
  type ArrowSolveViews,
  passesOf,
  scratchOf,
  solvePasses,
  solverFor,
  solveWorkspace,
  vectorLanes,
  writeAdditiveScores,
} from "./arrow-solve.ts";

/** S₀ as a share of H: enough to bound C where a level has too few rows for its effects. */
const LEAST_PENALTY = 1e-5;

/** The shader's block `within`. The twin has no need of it. */
export function withinLevels(shape: ArrowShape, gram: Float64Array): Float64Array {
  const { border, block } = shape;
  const least = new Float64Array(arrowSize(shape)).map((_, a) => LEAST_PENALTY * gram[diagonalAt(shape, a)]);
  const factor = new ArrowFactor(shape);
  factor.factorize(gram, least, 0, true);
  const { values } = factor;
  const within = gram.slice();
  for (let row = least.length - 1; row >= border; row--) {
    const at = rowStart(shape, row);
    const diagonal = diagonalAt(shape, row);
    for (let j = 0; j < border; j++) addAt(within, j * (border + 2), -values[at + j], values, at + j, border - j);
    within.set(values.subarray(at, at + border), at);
    for (let b = 1; b < block - ((row - border) % block); b++)
      addAt(within, at, -values[diagonal + b], within, rowStart(shape, row + b), border);
    for (let j = 0; j < border; j++) within[at + j] /= values[diagonal] || 1;
    within[diagonal] = least[row];
  }
  return within;
}

export const additiveSolve: Kernel<ArrowSolveViews & Record<"gram" | "within", Float64Array>, ArrowSolveShape> = {
  name: "additive-solve",
  shader: [ARROW_SOLVE_SHADER, shader].join("\n"),
  workspace: (shape) => scratchOf({ ...solveWorkspace(shape), relief: shape.levels * shape.block * shape.border }),
  passes: (shape) => [
    ...passesOf({ start_item: vectorLanes(shape), take_gram: vectorLanes(shape) }),
    ...solvePasses(shape),
  ],
  twin(views, shape) {
    const solver = solverFor(views, shape);
    return () => {
      views.log_lambda.set(views.first_lambda);
      if (!solver.setLambda(views.log_lambda).factorize(views.gram)) return Status.noSolution;
      writeAdditiveScores(solver.solve(views.gram, views.anchor), views.scores);
      views.departure.set(solver.step);
      return Status.fitted;
    };
  },
};
