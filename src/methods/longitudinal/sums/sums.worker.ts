import { serve } from "../../../engine/cpu/serve.ts";
import { reweight } from "../../../kernels/reweight.ts";
import { subjectHeldOut } from "./held-out-kernel.ts";
import { groupSolve } from "./solve-kernel.ts";
import { subjectSums } from "./sums-kernel.ts";

export default serve([reweight, subjectSums, groupSolve, subjectHeldOut]);
