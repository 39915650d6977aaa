import { serve } from "../engine/cpu/serve.ts";
import { additivePass } from "./additive-pass.ts";
import { additiveRefit } from "./additive-refit.ts";
import { additiveSolve } from "./additive-solve.ts";
import { perturb } from "./perturb.ts";
import { reweight } from "./reweight.ts";

export default serve([additivePass, additiveRefit, additiveSolve, perturb, reweight]);
