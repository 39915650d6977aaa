import { serve } from "../../../engine/cpu/serve.ts";
import { perturb } from "../../../kernels/perturb.ts";
import { reweight } from "../../../kernels/reweight.ts";
import { localFits, localGather } from "./kernels.ts";

export default serve([reweight, perturb, localGather, localFits]);
