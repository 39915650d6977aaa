import { serve } from "../../../engine/cpu/serve.ts";
import { reweight } from "../../../kernels/reweight.ts";
import { groupSolve } from "../sums/solve-kernel.ts";
import { baselineLift, localProfile } from "./profile-kernel.ts";

export default serve([reweight, localProfile, groupSolve, baselineLift]);
