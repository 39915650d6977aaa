import { serve } from "../../../engine/cpu/serve.ts";
import { reweight } from "../../../kernels/reweight.ts";
import { subjectSums } from "../sums/sums-kernel.ts";
import { componentSolve } from "./component-kernel.ts";

export default serve([reweight, subjectSums, componentSolve]);
