// The partial likelihood as the likelihood of a chain. Twin of shaders/cox-chain.wgsl.
import shader from "../../../../shaders/cox-chain.wgsl";
import { arrowChain, type ChainKernel } from "../../../kernels/arrow-chain.ts";
import { passesOf } from "../../../kernels/arrow-solve.ts";
import { IMPOSSIBLE } from "../../../kernels/chain-likelihood.ts";
import { fixedGroups, RISK_SHADER, type RiskLanes, riskLanes, riskWorkspace } from "./lanes.ts";
import { RiskPass, type RiskViews } from "./risk-pass.ts";

export const coxChain: ChainKernel = arrowChain<RiskViews, RiskLanes>({
  name: "cox",
  shader: [RISK_SHADER, shader].join("\n"),
  workspace: (shape) => ({ ...riskWorkspace(shape), partial: 4 * fixedGroups(shape) * shape.tile_parts, lost: 1 }),
  passes: (shape) =>
    passesOf({ ...riskLanes(shape), sum_residuals: fixedGroups(shape) * shape.tile_parts, gather_score: shape.border }),
  twin(views, shape) {
    const pass = new RiskPass(views, shape);
    const atOrigin = pass.weigh(new Float64Array(shape.border));
    return (trial, _, change, score) => {
      change[0] = pass.weigh(trial) - atOrigin;
      score.set(pass.score);
      if (Math.abs(change[0]) < IMPOSSIBLE) return;
      change[0] = IMPOSSIBLE;
      score.fill(0);
    };
  },
});
