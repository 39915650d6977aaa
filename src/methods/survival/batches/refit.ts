// The partial likelihood as the likelihood of a refit. Twin of shaders/cox-refit.wgsl.
import shader from "../../../../shaders/cox-refit.wgsl";
import logLibrary from "../../../../shaders/lib/log.wgsl";
import { readAdditiveScores } from "../../../kernels/penalized-solver.ts";
import { type RefitKernel, refitKernel } from "../../../kernels/refit.ts";
import { RISK_SHADER, type RiskLanes, riskLanes, riskWorkspace } from "./lanes.ts";
import { RiskPass, type RiskViews } from "./risk-pass.ts";

export type CoxRefitViews = RiskViews & Record<"level" | "change", Float64Array>;

/** The numbers in one of the shader's tiles. */
const TILE = 24;

export const coxRefit: RefitKernel<CoxRefitViews, RiskLanes> = refitKernel<CoxRefitViews, RiskLanes>({
  name: "cox-refit",
  shader: [logLibrary, RISK_SHADER, shader].join("\n"),
  workspace: (shape) => ({
    ...riskWorkspace(shape),
    tilt: riskWorkspace(shape).held,
    tiles: TILE * shape.tile_parts * shape.pairs,
  }),
  lanes: (shape) => ({
    ...riskLanes(shape),
    accumulate: shape.tile_parts * shape.pairs,
    assemble: shape.border * (shape.border + 1),
  }),
  closing: ({ border }) => ({ report_change: border }),
  twin(views, shape) {
    const pass = new RiskPass(views, shape);
    return {
      writeGram: (departure, _, gram) => void pass.weigh(departure, gram),
      close: () => views.change.set([readAdditiveScores(views.scores).deviance - views.level[0]]),
    };
  },
});
