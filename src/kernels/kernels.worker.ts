import { serve } from "../engine/cpu/serve.ts";
import { additivePass } from "./additive-pass.ts";
import { additiveRefit } from "./additive-refit.ts";
import { additiveSolve } from "./additive-solve.ts";
import { arrowPosterior } from "./arrow-posterior.ts";
import { choose } from "./choose.ts";
import { curves } from "./curves.ts";
import { heldOut } from "./held-out.ts";
import { largest } from "./largest.ts";
import { leaveOneOut } from "./leave-one-out.ts";
import { nullRatio } from "./null-ratio.ts";
import { penaltyNoise } from "./penalty-noise.ts";
import { perturb } from "./perturb.ts";
import { posteriorDraw } from "./posterior.ts";
import { quantiles } from "./quantiles.ts";
import { reduce } from "./reduce.ts";
import { reweight } from "./reweight.ts";
import { score } from "./score.ts";
import { solve } from "./solve.ts";
import { spectral } from "./spectral.ts";

export default serve([
  additivePass,
  additiveRefit,
  additiveSolve,
  arrowPosterior,
  choose,
  curves,
  heldOut,
  largest,
  leaveOneOut,
  nullRatio,
  penaltyNoise,
  perturb,
  posteriorDraw,
  quantiles,
  reduce,
  reweight,
  score,
  solve,
  spectral,
]);
