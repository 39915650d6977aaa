import shader from "../../shaders/additive-solve.wgsl";
import { type Kernel, Status } from "../engine/job.ts";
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

export const additiveSolve: Kernel<ArrowSolveViews & { gram: Float64Array }, ArrowSolveShape> = {
  name: "additive-solve",
  shader: [ARROW_SOLVE_SHADER, shader].join("\n"),
  workspace: (shape) => scratchOf(solveWorkspace(shape)),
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
