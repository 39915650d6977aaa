import shader from "../../shaders/additive-solve.wgsl";
import { type Kernel, type Pass, Status } from "../engine/job.ts";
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

function withinLevels(shape: ArrowShape, gram: Float64Array): Float64Array {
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

/** As in the shader. A penalty only lowers the inflation, so with an H below this Cholesky holds at every λ. */
const MOST_INFLATION = 2500;
/** This share of its diagonal gives a singular H a root, and is far below what float32 can see. */
const RIDGE = 1e-12;

/** The shader's block `within`, and which of its two forms that is for. The twin has no need of them. */
export function shaderForm(shape: ArrowShape, gram: Float64Array): { within: Float64Array; rooted: number } {
  if (shape.levels > 0) return { within: withinLevels(shape, gram), rooted: 0 };
  const diagonal = new Float64Array(shape.border).map((_, a) => gram[diagonalAt(shape, a)]);
  const root = new ArrowFactor(shape);
  const ridge = diagonal.map((value) => RIDGE * value);
  // A gram that was summed in float32 may have no root.
  if (!root.factorize(gram, ridge, 0)) return { within: gram, rooted: 0 };
  const inverse = root.invert();
  const isMild = diagonal.every((value, a) => value * inverse[diagonalAt(shape, a)] <= MOST_INFLATION);
  return isMild ? { within: gram, rooted: 0 } : { within: root.values, rooted: 1 };
}

function rootedPasses({ border }: ArrowShape): Pass[] {
  return passesOf({
    copy_root: border,
    rotate_penalty: 1,
    invert: border,
    apply_root: border,
    advance_by_root: border,
    update_by_root: 1,
  });
}

export const additiveSolve: Kernel<
  ArrowSolveViews & Record<"gram" | "within", Float64Array>,
  ArrowSolveShape & { rooted: number }
> = {
  name: "additive-solve",
  shader: [ARROW_SOLVE_SHADER, shader].join("\n"),
  workspace: (shape) =>
    scratchOf({ ...solveWorkspace(shape), relief: shape.levels * shape.block * shape.border, spare: shape.border }),
  passes: (shape) => [
    ...passesOf({ start_item: vectorLanes(shape), take_gram: vectorLanes(shape) }),
    ...(shape.rooted ? rootedPasses(shape) : solvePasses(shape)),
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
