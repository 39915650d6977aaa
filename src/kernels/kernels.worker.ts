// The kernels of one curve and of bands. Every app ships this, so other kernels have lists of their own.
import { serve } from "../engine/cpu/serve.ts";
import { choose } from "./choose.ts";
import { curves } from "./curves.ts";
import { heldOut } from "./held-out.ts";
import { largest } from "./largest.ts";
import { leaveOneOut } from "./leave-one-out.ts";
import { penaltyNoise } from "./penalty-noise.ts";
import { perturb } from "./perturb.ts";
import { quantiles } from "./quantiles.ts";
import { reduce } from "./reduce.ts";
import { reweight } from "./reweight.ts";
import { score } from "./score.ts";
import { solve } from "./solve.ts";

export default serve([
  choose,
  curves,
  heldOut,
  largest,
  leaveOneOut,
  penaltyNoise,
  perturb,
  quantiles,
  reduce,
  reweight,
  score,
  solve,
]);
